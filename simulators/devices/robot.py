"""The simulated driver, reached like a driving robot."""

from simulators.devices.base import Readings
from simulators.plant.plant import Plant
from simulators.wire.ak import AkDevice, marked


class Robot(AkDevice):
    MEASURED = ("pedal_pct", "brake_pedal", "engine_on")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "driver")
        self.handlers |= {"EVEW": self._show, "EPED": self._take_pedals, "APED": self._report}
        self._remote = True

    def measure(self) -> Readings:
        controls = self.plant.car.controls
        return {"pedal_pct": 100 * controls.pedal, "brake_pedal": controls.brake > 0, "engine_on": controls.key_on}

    def _show(self, words: list[str]) -> None:
        _, instruction, time_s, *points = words
        if len(points) % 3:
            raise ValueError
        self.plant.driver.see(self.now_s, instruction, float(time_s), list(map(float, points)))

    def _take_pedals(self, words: list[str]) -> None:
        self.plant.driver.by_hand = (float(words[1]), float(words[2]))

    def _report(self, _: list[str]) -> str:
        v = self.readings()
        return marked(f"{v['pedal_pct']:.4g} {v['brake_pedal']:.4g} {v['engine_on']:.4g}")
