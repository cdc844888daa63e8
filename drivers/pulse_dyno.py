"""Any rollers, measured from outside: a box counts the pulses of a wheel on them, and may read a force as a voltage."""

import math
from collections.abc import Iterator
from typing import ClassVar

from drivers.base import Values
from drivers.dyno import Dynamometer
from drivers.points import Points
from drivers.profiled import Needs
from drivers.pulse_wheel import PulseWheel


class PulseDynamometer(Dynamometer):
    NEEDS: ClassVar[Needs] = {"readings": ("pulse_count",)}
    KNOWS: ClassVar = Dynamometer.KNOWS | {"readings": ("pulse_period_s", "clock_s", "force_v", "mode", "brake")}

    def __init__(
        self,
        points: Points,
        wheel: PulseWheel,
        force: tuple[float, float] | None = None,
        max_speed_kmh: float = math.inf,
        watchdog_waived: bool = False,
    ) -> None:
        """`force` is the newtons to a volt, and the volts at no force."""
        self._wheel, self._force = wheel, force
        super().__init__(points, max_speed_kmh, watchdog_waived)

    def shows(self, *readings: str) -> bool:
        worked_out = ("speed_kmh", "distance_m", "force_n") if self._force else ("speed_kmh", "distance_m")
        return super().shows(*(name for name in readings if name not in worked_out))

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        if self._force and not self.shows("force_v"):
            yield "lacks force_v in [readings], and the cell file has force_n_per_v"

    def connect(self) -> str:
        identity = super().connect()
        self._wheel.restart()
        return identity

    def poll(self) -> Values:
        now_s = self._points.agenda.now_s
        asked_s, values = now_s(), super().poll()
        period_s, clock_s = values.get("pulse_period_s", math.nan), values.get("clock_s", math.nan)
        motion = self._wheel.see((asked_s + now_s()) / 2, values["pulse_count"], period_s, clock_s)
        self.sampled_s, values["speed_kmh"], values["distance_m"] = motion
        self.why_invalid = self._wheel.why_unknown
        if self._force:
            values["force_n"] = self._force[0] * (values["force_v"] - self._force[1])
        return values

    def pulse(self, values: Values) -> object:
        return values.get("clock_s")

    def trouble(self) -> str | None:
        return self._wheel.doubt or super().trouble()

    def _speed_now_kmh(self) -> float:
        return self._last.get("speed_kmh", math.nan)
