"""A plant with its devices."""

import threading
from collections.abc import Callable, Mapping
from functools import partial

from simulators.devices.analyser import Analyser
from simulators.devices.base import Device
from simulators.devices.cvs import Cvs
from simulators.devices.dyno import ModbusDyno
from simulators.devices.ecus import Ecus
from simulators.devices.fan import AbbDrive
from simulators.devices.robot import Robot
from simulators.devices.weather import Vaisala
from simulators.plant.plant import Plant
from simulators.plant.spec import CarSpec
from simulators.wire.port import Port

# By the name of the shipped profile that talks to each.
MODELS: dict[str, Callable[[Plant, int], Device]] = {
    "dyno-modbus": ModbusDyno,
    "cvs-ak": Cvs,
    "analyser-ak": Analyser,
    "fan-abb": AbbDrive,
    "obd": Ecus,
    "ambient-vaisala": Vaisala,
    "robot-ak": Robot,
}


class SimulatedCell:
    def __init__(
        self, models: Mapping[str, str], car: CarSpec, style: str, seed: int, now_s: Callable[[], float]
    ) -> None:
        """`models` maps each device's name to a key of MODELS."""
        self.plant = Plant(car, style, seed)
        self.lock = threading.Lock()
        self.fault_at: Callable[[str, float], str | None] = lambda device, now_s: None
        self._now_s = now_s
        self.ports = {
            name: Port(MODELS[model](self.plant, seed), now_s, self.lock, partial(self._fault_at, name))
            for name, model in models.items()
        }

    def catch_up(self) -> None:
        """The plant otherwise moves only when a device is asked something."""
        with self.lock:
            self.plant.advance_to(self._now_s())

    def _fault_at(self, device: str, now_s: float) -> str | None:
        return self.fault_at(device, now_s)
