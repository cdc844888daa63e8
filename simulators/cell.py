"""A plant with its devices."""

import threading
from collections.abc import Callable, Mapping
from functools import partial

from simulators.devices.analyser import Analyser, ChannelBench
from simulators.devices.awkward_ecus import AwkwardEcus
from simulators.devices.base import Arguments, Device, Session
from simulators.devices.cvs import Cvs
from simulators.devices.dyno import AkDyno, ModbusDyno, work_panel
from simulators.devices.ecus import Ecus
from simulators.devices.elm327 import Elm327Adapter
from simulators.devices.extra import RegisterBank, StandIn
from simulators.devices.fan import AbbDrive, DanfossDrive, FollowingFan
from simulators.devices.labjack import LabJackT4, LabJackT7
from simulators.devices.mains import EastronMeter, MainsMeter
from simulators.devices.particles import ParticleCounter, TsiCounter
from simulators.devices.plc_cvs import PlcCvs
from simulators.devices.plc_dyno import PlcDyno
from simulators.devices.power import PowerAnalyser, Wt310
from simulators.devices.robot import Robot
from simulators.devices.weather import Comet, Vaisala
from simulators.plant.plant import Plant
from simulators.plant.spec import CarSpec
from simulators.wire.port import Port

Maker = Callable[[Plant, int], Device]  # from the plant and a seed

# By the name of the shipped profile that talks to each. They are written apart from those profiles.
MODELS: dict[str, Maker] = {
    "dyno-modbus": ModbusDyno,
    "dyno-modbus-gradient": ModbusDyno,
    "dyno-ak": AkDyno,
    "cvs-ak": Cvs,
    "analyser-ak": Analyser,
    "fan-abb": AbbDrive,
    "fan-danfoss": DanfossDrive,
    "obd": Ecus,
    "ambient-vaisala": Vaisala,
    "ambient-comet": Comet,
    "extra": RegisterBank,
    "robot-ak": Robot,
    "particles-ak": ParticleCounter,
    "battery-modbus": PowerAnalyser,
    "mains-modbus": MainsMeter,
    "dyno-plc": PlcDyno,
    "dyno-labjack-t4": LabJackT4,
    "dyno-labjack-t7": LabJackT7,
    "cvs-plc": PlcCvs,
    "analyser-ak-channels": ChannelBench,
    "fan-following": FollowingFan,
    "obd-awkward": AwkwardEcus,
    "obd-elm327": Elm327Adapter,
    "particles-tsi": TsiCounter,
    "battery-yokogawa-wt310e": Wt310,
    "mains-eastron-sdm630": EastronMeter,
}


class SimulatedCell:
    def __init__(
        self, makers: Mapping[str, Maker], car: CarSpec, style: str, seed: int, now_s: Callable[[], float]
    ) -> None:
        self.plant = Plant(car, style, seed)
        self.lock = threading.Lock()
        self._faults: Callable[[str, float], str | None] | None = None
        self._now_s = now_s
        self.ports = {name: Port(make(self.plant, seed), now_s, self.lock) for name, make in makers.items()}

    def add(self, name: str, answer: Session) -> None:
        self.ports[name] = Port(StandIn(self.plant, answer), self._now_s, self.lock)

    def do_by_hand(self, name: str, command: str, arguments: Arguments) -> None:
        """What the operator is asked to do, a simulated one does at once."""
        with self.lock:
            self.plant.advance_to(now_s := self._now_s())
            if name == "vehicle":
                self.plant.car.controls.ignition_on = command == "ignition_on"
            elif name == "dyno":
                work_panel(self.plant.rollers, command, arguments)
            elif port := self.ports.get(name):
                port.device.now_s = now_s
                port.device.act(command, arguments)

    def catch_up(self) -> None:
        """The plant otherwise moves only when a device is asked something."""
        with self.lock:
            self.plant.advance_to(self._now_s())

    def inject(self, fault_at: Callable[[str, float], str | None] | None) -> None:
        """`fault_at` gives a device's fault at a time. None ends all faults."""
        with self.lock:
            self._faults = fault_at
            for name, port in self.ports.items():
                port.fault_at = partial(fault_at, name) if fault_at else None
            self._upset_plant(self.plant.time_s)
            self.plant.on_step = [call for call in self.plant.on_step if call != self._upset_plant]
            self.plant.on_step += [self._upset_plant] if fault_at else []

    def _upset_plant(self, now_s: float) -> None:
        car, fault = self.plant.car, self._fault_at("vehicle", now_s)
        car.stalled, car.exhaust.enrichment = fault == "stall", 1000.0 if fault == "rich" else 1.0
        self.plant.room.set_point_c = 32.0 if self._fault_at("ambient", now_s) == "hot" else 23.0

    def _fault_at(self, device: str, now_s: float) -> str | None:
        return self._faults(device, now_s) if self._faults else None
