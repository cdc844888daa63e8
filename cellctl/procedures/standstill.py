"""Whether to believe a roller speed of 0. A failed encoder reads just that."""

import math

from drivers.dyno import STANDSTILL_KMH

_FALL_KMH, _FALL_KMH_S = 10.0, 50.0  # no brake stops the rollers faster
_RENEWED_WITHIN_S = 1.0
_COUNTED_M = 1.0


class Standstill:
    def __init__(self) -> None:
        self.doubt: str | None = None  # completes "The speed reads 0, but ..."
        self.since_s = 0.0  # when the rollers were last seen to turn
        self._last_kmh, self._changed_s = 0.0, 0.0
        self._fell = False
        self._distance_m = math.nan
        self._counted: tuple[float, float] | None = None  # the first step may be a slow counter catching up

    def see(self, now_s: float, speed_kmh: float, distance_m: float) -> None:
        if abs(speed_kmh) > STANDSTILL_KMH:
            if abs(speed_kmh) != self._last_kmh:
                self._last_kmh, self._changed_s = abs(speed_kmh), now_s
            self.doubt, self.since_s, self._fell, self._counted = None, now_s, False, None
        elif not math.isnan(speed_kmh):
            unseen_s = now_s - max(self._changed_s, self.since_s - _RENEWED_WITHIN_S)
            self._fell |= self._last_kmh > _FALL_KMH + _FALL_KMH_S * unseen_s
            self.doubt = "the distance still grows" if self._counts(now_s, distance_m) else None
            self.doubt = "it fell faster than rollers can stop" if self._fell else self.doubt
        self._distance_m = distance_m

    def _counts(self, now_s: float, distance_m: float) -> bool:
        if self._counted is None:
            self._counted = (now_s, distance_m) if distance_m > self._distance_m else None
            return False
        first_s, first_m = self._counted
        return distance_m - first_m > _COUNTED_M + STANDSTILL_KMH / 3.6 * (now_s - first_s)
