"""A cell with rollers, as a procedure sees it."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from cellctl.chassis.standstill import Standstill
from cellctl.config.cell import CellFile
from cellctl.instruments import AnalyserEntry, BatteryEntry, CvsEntry, ParticlesEntry, SlowEntry
from cellctl.runtime.log import RunLog
from cellctl.sdk import Cell, Device
from drivers.analyser import Analyser
from drivers.battery import PowerAnalyser
from drivers.cvs import Cvs
from drivers.dyno import STANDSTILL_KMH, Dynamometer, Load
from drivers.fan import Fan
from drivers.mains import MainsMeter
from drivers.obd import Obd
from drivers.obd_battery import OnBoardBattery
from drivers.obd_pids import first_channel
from drivers.particles import ParticleCounter
from drivers.robot import Robot
from drivers.weather import Weather

if TYPE_CHECKING:
    from cellctl.chassis.devices import DynoEntry, FanEntry, ObdEntry, RobotEntry


class ChassisCell(Cell):
    def __init__(
        self, file: CellFile, devices: Mapping[str, Device[Any, Any]], log: RunLog, answers_itself: Callable[[], bool]
    ) -> None:
        super().__init__(file, devices, log, answers_itself)
        self.dyno: Device[Dynamometer, DynoEntry] = devices["dyno"]
        self.cvs: Device[Cvs, CvsEntry] | None = devices.get("cvs")
        self.analyser: Device[Analyser, AnalyserEntry] | None = devices.get("analyser")
        self.fan: Device[Fan, FanEntry] | None = devices.get("fan")
        self.obd: Device[Obd, ObdEntry] | None = devices.get("obd")
        self.ambient: Device[Weather, SlowEntry] | None = devices.get("ambient")
        self.particles: Device[ParticleCounter, ParticlesEntry] | None = devices.get("particles")
        self.battery: Device[PowerAnalyser | OnBoardBattery, BatteryEntry] | None = devices.get("battery")
        self.mains: Device[MainsMeter, SlowEntry] | None = devices.get("mains")
        self.robot: Device[Robot, RobotEntry] | None = devices.get("robot")
        self.takes_pedals = bool(file.simulator and self.robot)
        self.allowed_kmh = allowed_speed_kmh(file, self.dyno.entry.max_speed_kmh)
        self.with_vehicle = True
        self.standstill = Standstill()
        self.at_rest_kmh = [0.0, 0.0]  # what `speeds_kmh` gave when a person saw the rollers stand
        # By itself, as in a hybrid: then 0 rpm does not mean switched off. None until that is known.
        self.engine_restarts: bool | None = None
        self.stop_unconfirmed = False  # the rollers may be driven against our will, so the watchdog is not fed
        # Before this run time the ignition may be off, so silence is expected.
        self.obd_due_s = math.inf if self.obd and self.obd.driver.asleep else 0.0
        self.entered_load: Load | None = None  # by a person, on the dynamometer's own panel
        self.fan_kmh: float | None = None  # an air speed, in place of the rollers'
        self.says_when_lost = False  # its judge holds each measured cycle to the rules
        self.has_driven = False

    def may_be_silent(self, device: str) -> bool:
        """The car's buses fall silent with the key-off that cellctl itself asks for."""
        in_the_car = device == "obd" or device in self.file.extra_can
        return self.now_s() < self.obd_due_s and (in_the_car or isinstance(self.devices[device].driver, OnBoardBattery))

    def obd_value(self, quantity: str) -> float:
        if not self.obd:
            return math.nan
        return self.obd.value(first_channel(self.obd.acquirer.latest.values, quantity))

    def speed_kmh(self) -> float:
        """The highest that any source gives; NaN if there is none."""
        sources = zip(self.speeds_kmh(), self.at_rest_kmh, strict=True)
        known_kmh = (0.0 if each <= rest + STANDSTILL_KMH else each for each, rest in sources if not math.isnan(each))
        return max(known_kmh, default=math.nan)

    def speeds_kmh(self) -> tuple[float, float]:
        """Of the rollers and by OBD."""
        rollers_kmh = math.nan if self.standstill.doubt else self.dyno.value("speed_kmh")
        return abs(rollers_kmh), abs(self.obd_value("speed_kmh"))


def allowed_speed_kmh(file: CellFile, dynamometer_kmh: float) -> float:
    """The dynamometer's, or an interlock's if that is lower."""
    aborting = (each for each in file.interlocks if (each.channel, each.action) == ("dyno/speed_kmh", "abort"))
    return min([dynamometer_kmh, *(each.max for each in aborting if each.max is not None)])
