"""The constant-volume sampler's controller."""

from simulators.devices.base import Readings
from simulators.plant.plant import Plant
from simulators.wire.ak import AkDevice, figure


class Cvs(AkDevice):
    MEASURED = ("flow_m3_min", "temperature_c", "pressure_kpa", "volume_m3")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "CVS")
        self.handlers |= {"AMES": self._report, "SBLO": self._start, "STBY": self._stop}

    def measure(self) -> Readings:
        tunnel = self.plant.tunnel
        if self.fault == "trip":
            tunnel.blower_on = False
        return {
            "flow_m3_min": tunnel.flow_m3_min * (1 + self.noise(0.0008)),
            "temperature_c": tunnel.temperature_c + self.noise(0.03),
            "pressure_kpa": self.plant.room.pressure_kpa - 0.12 * tunnel.flow_m3_min + self.noise(0.004),
            "volume_m3": tunnel.volume_m3 + tunnel.flow_m3_min / 60 * (self.now_s - self.plant.time_s),
            "remote": self.remote,
            "blower": tunnel.blower_on,
        }

    def _report(self, _: list[str]) -> str:
        v = self.readings()
        return (
            f"{figure(v['flow_m3_min'])} {figure(v['temperature_c'])} {figure(v['pressure_kpa'])} "
            f"{figure(v['volume_m3'], 9)} {'SREM' if v['remote'] else 'SMAN'} {'SBLO' if v['blower'] else 'STBY'}"
        )

    def _start(self, _: list[str]) -> None:
        self.plant.tunnel.blower_on = True

    def _stop(self, _: list[str]) -> None:
        if self.plant.car.engine.running:
            self.plant.truth.hazards.add("CVS stopped under a running engine")
        self.plant.tunnel.blower_on = False
