"""The kinds of device that only a cell with rollers has."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from cellctl.chassis.cell import ChassisCell, allowed_speed_kmh
from cellctl.chassis.steps.stopping import RollerStop, stop_engine
from cellctl.sdk import CanEntry, Device, DeviceKind, Link, Port, Stage, Steps, Wires
from cellctl.sdk.safe_state import SafeAction, reach, where_it_can
from drivers.dyno import LOAD, MOTORING, Dynamometer
from drivers.elm327 import Elm327
from drivers.fan import Fan
from drivers.obd import Obd
from drivers.obd_bus import REPLY_FILTERS
from drivers.profile import STATES
from drivers.pulse_dyno import PulseDynamometer
from drivers.pulse_wheel import PulseWheel
from drivers.robot import Robot

BENCH = "chassis"
ELM327 = "elm327"
_ADAPTER_TIMEOUT_S = 2.0  # it takes a second to reset, and keeps the time for the ECUs itself


class DynoEntry(Link):
    rate_hz: Annotated[float, Field(ge=10, le=100)] = 20.0
    axles: Literal[1, 2] = 1
    max_speed_kmh: Annotated[float, Field(ge=20, le=400)] = 160.0
    unmeasured_inertia_kg: Annotated[float, Field(ge=0, le=10_000)] | None = None  # what force_n does not show
    warm_up_s: Annotated[float, Field(ge=0, le=7200)] = 600.0
    watchdog_s: Annotated[float, Field(ge=0.5, le=30)] = 2.0
    motoring_without_watchdog: Annotated[str, Field(max_length=500)] | None = None  # why that is safe in this cell
    panel_units: Literal["km/h", "m/s", "mph"] = "km/h"  # in which a person is asked to enter the load
    roller_diameter_mm: Annotated[float, Field(ge=100, le=3500)] | None = None
    pulses_per_turn: Annotated[int, Field(ge=1, le=100_000)] | None = None
    force_n_per_v: float | None = None
    force_zero_v: Annotated[float, Field(ge=-10, le=10)] = 0.0

    @property
    def metres_per_pulse(self) -> float | None:
        if not (self.roller_diameter_mm and self.pulses_per_turn):
            return None
        return math.pi * self.roller_diameter_mm / 1000 / self.pulses_per_turn

    @field_validator("force_n_per_v")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("must not be 0. Leave it out if there is no force signal")
        return scale

    @field_validator("motoring_without_watchdog", mode="before")
    @classmethod
    def _in_words(cls, waiver: object) -> object:
        if waiver is not None and not (isinstance(waiver, str) and len(waiver.split()) >= 4):
            raise ValueError("must say in a sentence what stops the rollers if cellctl fails")
        return waiver


def _dynamometer(entry: DynoEntry, wires: Wires) -> Dynamometer:
    dyno = _from_speed_or_pulses(entry, wires)
    if not dyno.holds_watchdog(entry.watchdog_s):
        raise wires.bad_key("watchdog_s", f"the profile's register cannot hold {entry.watchdog_s:g} s. Check its scale")
    return dyno


def _from_speed_or_pulses(entry: DynoEntry, wires: Wires) -> Dynamometer:
    points, waived = wires.points(), bool(entry.motoring_without_watchdog)
    allowed_kmh, readings = allowed_speed_kmh(wires.file, entry.max_speed_kmh), points.profile.readings
    wheel = {"roller_diameter_mm": entry.roller_diameter_mm, "pulses_per_turn": entry.pulses_per_turn}
    if "speed_kmh" in readings or "pulse_count" not in readings:
        unused = [key for key, value in (wheel | {"force_n_per_v": entry.force_n_per_v}).items() if value]
        if unused and "pulse_count" not in readings:
            raise wires.bad_key(unused[0], "is only for a profile that counts pulses")
        return Dynamometer(points, allowed_kmh, waived)
    if not (entry.metres_per_pulse and entry.pulses_per_turn):
        absent = next(key for key, value in wheel.items() if not value)
        raise wires.bad_key(absent, "is missing. Without it, pulses give no speed")
    force = (entry.force_n_per_v, entry.force_zero_v) if entry.force_n_per_v else None
    return PulseDynamometer(
        points, PulseWheel(entry.metres_per_pulse, entry.pulses_per_turn), force, allowed_kmh, waived
    )


def _stop_rollers(cell: ChassisCell, _: object) -> Steps:
    yield from RollerStop(cell).steps()


def _stop_engine(cell: ChassisCell, _: object) -> Steps:
    """Until then the rollers must not be braked, since whatever stands on them could drive off."""
    if cell.with_vehicle:
        yield from stop_engine(cell)


def _stand_by(cell: ChassisCell, dyno: Device[Dynamometer, DynoEntry]) -> Steps:
    def stands_by() -> bool:
        return dyno.value("mode") == STATES["standby"]

    if dyno.driver.can("standby"):
        yield from reach(cell, dyno, Dynamometer.standby, stands_by if dyno.driver.shows("mode") else None)
    elif dyno.driver.motoring:  # or it would hold 0 km/h against whoever comes next
        yield from reach(cell, dyno, Dynamometer.road_load, None)
    if dyno.driver.has_watchdog:
        yield from dyno.call(Dynamometer.set_watchdog, 0.0)  # if this is lost, it only trips at a standstill


DYNO = DeviceKind(
    "dyno",
    "Dynamometer",
    entry=DynoEntry,
    driver=_dynamometer,
    capabilities={"load": LOAD, "motoring": MOTORING},
    to_safety=[
        SafeAction(
            "see the rollers stand",
            Stage.MOTION,
            _stop_rollers,
            limit_s=600.0,
            if_controlled=False,
            doubt="the car is not known to stand",
        ),
        where_it_can("take the gradient off", Dynamometer.level, lambda dyno: dyno.sets_grade, stage=Stage.MOTION),
        SafeAction(
            "see the engine stop",
            Stage.ENGINE,
            _stop_engine,
            limit_s=300.0,
            if_controlled=False,
            waits=True,
            doubt="the engine may still be running, so it is left as it is",
        ),
        where_it_can(
            "brake the rollers",
            Dynamometer.apply_brake,
            lambda dyno: dyno.can("brake_on"),
            ("brake", 1),
            Stage.BRAKE,
            waits=True,
        ),
        SafeAction("put the dynamometer in standby", Stage.BRAKE, _stand_by, waits=True),
    ],
    essential=True,
    bench=BENCH,
    shown=("speed_kmh", "force_n"),
    written_to=True,
    leads=True,
)


class FanEntry(Link):
    full_speed_kmh: Annotated[float, Field(ge=20, le=400)] | None = None


def _fan(entry: FanEntry, wires: Wires) -> Fan:
    fan = Fan(wires.points(), entry.full_speed_kmh)
    if fan.needs_full_speed and entry.full_speed_kmh is None:
        raise wires.bad_key("full_speed_kmh", "is missing")
    return fan


FAN = DeviceKind(
    "fan",
    "Fan",
    entry=FanEntry,
    driver=_fan,
    to_safety=[
        where_it_can("stop the fan", Fan.stop, lambda fan: fan.is_switched, ("running", 0), Stage.COOLING, waits=True)
    ],
    essential=True,
    bench=BENCH,
    shown=("air_speed_kmh",),
    written_to=True,
)


class ObdEntry(CanEntry):
    timeout_s: Annotated[float, Field(ge=0.05, le=10)] = 0.1
    bitrate: Literal[250_000, 500_000] = 500_000
    addressing: Literal["auto", "11-bit", "29-bit"] = "auto"
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 38_400  # of an ELM327's serial port

    @property
    def address(self) -> str | int | None:
        return port.port if (port := self.as_port()) else self.interface

    def as_port(self) -> Port | None:
        if self.interface != ELM327:
            return None
        port = self.channel if isinstance(self.channel, str) else None
        return Port(port=port, baud=self.baud, timeout_s=max(self.timeout_s, _ADAPTER_TIMEOUT_S))

    @model_validator(mode="after")
    def _adapter_has_a_port(self) -> Self:
        if self.interface == ELM327 and isinstance(self.channel, int) and self.channel:
            raise ValueError('channel: must be the port of the adapter, such as "COM3" or "socket://HOST:PORT"')
        return self


def _obd(entry: ObdEntry, wires: Wires) -> Obd:
    link = Elm327(wires.link(), entry.bitrate) if entry.as_port() else wires.bus(REPLY_FILTERS)
    return Obd(link, entry.timeout_s, entry.addressing)


OBD = DeviceKind(
    "obd",
    "OBD",
    entry=ObdEntry,
    driver=_obd,
    bench=BENCH,
    shown=("engine_speed_rpm", "coolant_temperature_c", "pedal_pct"),
)


class RobotEntry(Link):
    rate_hz: Annotated[float, Field(ge=2, le=100)] = 5.0


ROBOT = DeviceKind(
    "robot",
    "Driving robot",
    entry=RobotEntry,
    driver=lambda entry, wires: Robot(wires.points()),
    essential=True,
    bench=BENCH,
)
