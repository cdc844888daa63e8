"""The constant-volume sampler's controller."""

from functools import partial

from simulators.devices.base import Arguments, Readings
from simulators.plant.plant import Plant
from simulators.plant.tunnel import BACKGROUND, BAG_PAIRS
from simulators.wire.ak import AkDevice, figure, marked

_VENTURIS_M3_MIN = (6.0, 9.0, 12.0, 18.0)
_PUMPING_S = 15.0


class Cvs(AkDevice):
    MEASURED = ("flow_m3_min", "temperature_c", "pressure_kpa", "volume_m3")

    def __init__(self, plant: Plant, seed: int) -> None:
        super().__init__(plant, seed, "CVS")
        self._pumping_until_s = 0.0
        self.handlers |= {
            "AMES": self._report,
            "SBLO": self._start,
            "STBY": self._stop,
            "AVEN": lambda _: " ".join(map(figure, _VENTURIS_M3_MIN)),
            "SVEN": self._select_venturi,
            "SEVA": partial(self._pump, False),
            "SSPL": partial(self._pump, True),
            "SFIL": self._fill,
            "SBAG": self._lead_to_analysers,
        }

    def busy(self, code: str) -> bool:
        return self.now_s < self._pumping_until_s and code in ("SEVA", "SSPL", "SFIL")

    def act(self, command: str, arguments: Arguments) -> None:
        super().act(command, arguments)
        pair = str(int(arguments.get("pair", 0)))
        words = {
            "start": ["SBLO"],
            "stop": ["STBY"],
            "evacuate_bags": ["SEVA"],
            "purge_bags": ["SSPL"],
            "fill_bags": ["SFIL", pair],
            "read_sample": ["SBAG", pair, "S"],
            "read_background": ["SBAG", pair, "A"],
            "read_tunnel": ["SBAG", "0"],
        }.get(command)
        if words:
            self.handlers[words[0]](words)
        elif command == "select_flow":
            self.plant.tunnel.venturi_m3_min = float(arguments["flow"])

    def answer(self, query: str, arguments: Arguments) -> list[str | float]:
        return list(_VENTURIS_M3_MIN)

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
            "bag_pair": tunnel.filling,
            "pumping": self.now_s < self._pumping_until_s,
            "filter_volume_l": tunnel.filter_volume_l,
        }

    def _report(self, _: list[str]) -> str:
        v = self.readings()
        return marked(
            f"{v['flow_m3_min']:.6g} {v['temperature_c']:.6g} {v['pressure_kpa']:.6g} {v['volume_m3']:.9g} "
            f"{'SREM' if v['remote'] else 'SMAN'} {'SBLO' if v['blower'] else 'STBY'} "
            f"{v['bag_pair']:.0f} {v['pumping']:.0f} {v['filter_volume_l']:.9g}"
        )

    def _start(self, _: list[str]) -> None:
        self.plant.tunnel.blower_on = True

    def _stop(self, _: list[str]) -> None:
        if self.plant.car.controls.key_on:
            self.plant.truth.hazards.add("CVS stopped under a running engine")
        tunnel = self.plant.tunnel
        tunnel.blower_on, tunnel.filling, tunnel.reading = False, 0, None

    def _select_venturi(self, words: list[str]) -> None:
        self.plant.tunnel.venturi_m3_min = _VENTURIS_M3_MIN[_VENTURIS_M3_MIN.index(float(words[1]))]

    def _pump(self, purge: bool, _: list[str]) -> None:
        self._pumping_until_s = self.now_s + _PUMPING_S
        self.plant.tunnel.filter_mg = 0.0  # a fresh filter goes in meanwhile
        for pair in self.plant.tunnel.pairs:
            for bag in pair:
                if purge:
                    bag.add(BACKGROUND, 1.0)
                else:
                    bag.evacuate()

    def _fill(self, words: list[str]) -> None:
        self.plant.tunnel.filling = range(BAG_PAIRS + 1).index(int(words[1]))

    def _lead_to_analysers(self, words: list[str]) -> None:
        tunnel, pair = self.plant.tunnel, range(BAG_PAIRS + 1).index(int(words[1]))
        tunnel.reading = tunnel.pairs[pair - 1][("S", "A").index(words[2])] if pair else None
