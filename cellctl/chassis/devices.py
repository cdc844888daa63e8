"""The kinds of device that only a cell with rollers has."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.chassis.cell import ChassisCell, allowed_speed_kmh
from cellctl.chassis.steps.stopping import RollerStop, stop_engine
from cellctl.sdk import CanEntry, Device, DeviceKind, Link, Stage, Steps, commanded
from cellctl.sdk.safe_state import SafeAction, reach
from drivers.dyno import Dynamometer
from drivers.fan import Fan
from drivers.obd import Obd
from drivers.obd_bus import REPLY_FILTERS
from drivers.profile import STATES
from drivers.robot import Robot

BENCH = "chassis"


class DynoEntry(Link):
    rate_hz: Annotated[float, Field(ge=10, le=100)] = 20.0
    axles: Literal[1, 2] = 1
    max_speed_kmh: Annotated[float, Field(ge=20, le=400)] = 160.0
    unmeasured_inertia_kg: Annotated[float, Field(ge=0, le=10_000)] | None = None  # what force_n does not show
    warm_up_s: Annotated[float, Field(ge=0, le=7200)] = 600.0
    watchdog_s: Annotated[float, Field(ge=0.5, le=30)] = 2.0


def _stop_rollers(cell: ChassisCell, _: object) -> Steps:
    yield from RollerStop(cell).steps()


def _stop_engine(cell: ChassisCell, _: object) -> Steps:
    """Until then the rollers must not be braked, since whatever stands on them could drive off."""
    if cell.with_vehicle:
        yield from stop_engine(cell)


def _stand_by(cell: ChassisCell, dyno: Device[Dynamometer, DynoEntry]) -> Steps:
    yield from reach(cell, dyno, Dynamometer.standby, lambda: dyno.value("mode") == STATES["standby"])
    yield from dyno.call(Dynamometer.set_watchdog, 0.0)  # if this is lost, it only trips at a standstill


DYNO = DeviceKind(
    "dyno",
    "Dynamometer",
    entry=DynoEntry,
    driver=lambda entry, wires: Dynamometer(wires.points(), allowed_speed_kmh(wires.file, entry.max_speed_kmh)),
    to_safety=[
        SafeAction(
            "see the rollers stand",
            Stage.MOTION,
            _stop_rollers,
            limit_s=600.0,
            if_controlled=False,
            doubt="the car is not known to stand",
        ),
        SafeAction(
            "see the engine stop",
            Stage.ENGINE,
            _stop_engine,
            limit_s=300.0,
            if_controlled=False,
            waits=True,
            doubt="the engine may still be running, so it is left as it is",
        ),
        commanded("brake the rollers", Dynamometer.apply_brake, ("brake", 1), Stage.BRAKE, waits=True),
        SafeAction("put the dynamometer in standby", Stage.BRAKE, _stand_by, waits=True),
    ],
    essential=True,
    bench=BENCH,
    shown=("speed_kmh", "force_n"),
    written_to=True,
    leads=True,
)


class FanEntry(Link):
    full_speed_kmh: Annotated[float, Field(ge=20, le=400)]


FAN = DeviceKind(
    "fan",
    "Fan",
    entry=FanEntry,
    driver=lambda entry, wires: Fan(wires.modbus(), entry.full_speed_kmh),
    to_safety=[commanded("stop the fan", Fan.stop, ("running", 0), Stage.COOLING, waits=True)],
    essential=True,
    bench=BENCH,
    shown=("air_speed_kmh",),
    written_to=True,
)


class ObdEntry(CanEntry):
    timeout_s: Annotated[float, Field(ge=0.05, le=10)] = 0.1
    bitrate: Literal[250_000, 500_000] = 500_000
    addressing: Literal["auto", "11-bit", "29-bit"] = "auto"


OBD = DeviceKind(
    "obd",
    "OBD",
    entry=ObdEntry,
    driver=lambda entry, wires: Obd(wires.bus(REPLY_FILTERS), entry.timeout_s, entry.addressing),
    bench=BENCH,
    shown=("engine_speed_rpm", "coolant_temperature_c", "pedal_pct"),
)


class RobotEntry(Link):
    rate_hz: Annotated[float, Field(ge=2, le=100)] = 5.0


ROBOT = DeviceKind(
    "robot",
    "Driving robot",
    entry=RobotEntry,
    driver=lambda entry, wires: Robot(wires.ak()),
    essential=True,
    bench=BENCH,
)
