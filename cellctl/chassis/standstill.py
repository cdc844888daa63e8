"""Whether to believe that the rollers stand. A failed encoder says just that."""

import math
from collections import deque

CREEP_KMH = 2.0  # below it, zeros drift and dead bands begin

_MOST_KMH_S = 40.0  # no engine or brake changes the speed faster
_FALL_KMH = 10.0
_RENEWED_WITHIN_S = 1.0
_COUNTED_M, _COUNTED_WITHIN_S = 4.0, 2.5
_FELL, _COUNTS = "it fell faster than rollers can stop", "the distance still grows"
_PATIENCE_S = {_FELL: 1.0, _COUNTS: 5.0}  # a counter may lag by seconds


class Standstill:
    def __init__(self) -> None:
        self.doubt: str | None = None  # completes "The speed reads 0, but ..."
        self.lasts = False  # too long for an odd sample
        self._now_s = self._believed_s = self._changed_s = self._held_s = 0.0
        self._last_kmh = self._least_kmh = 0.0  # the reading, and what rollers that followed it would still have
        self._distance_m = math.nan
        self._steps: deque[tuple[float, float]] = deque()  # when the counter rose, and from where

    def see(self, now_s: float, speed_kmh: float, distance_m: float) -> None:
        speed_kmh, change_kmh = abs(speed_kmh), _MOST_KMH_S * (now_s - self._now_s)
        followed_kmh = 0.0 if math.isnan(speed_kmh) else min(self._least_kmh + change_kmh, speed_kmh)
        self._least_kmh = max(self._least_kmh - change_kmh, followed_kmh)
        if speed_kmh > CREEP_KMH:
            if speed_kmh != self._last_kmh:
                self._last_kmh, self._changed_s = speed_kmh, now_s
            self.doubt, self._held_s = None, min(now_s - self._changed_s, _RENEWED_WITHIN_S)
            self._steps.clear()
        elif speed_kmh <= CREEP_KMH and self.doubt != _FELL:
            fell = self._least_kmh > _FALL_KMH + _MOST_KMH_S * self._held_s
            self.doubt = _FELL if fell else _COUNTS if self._counts(now_s, distance_m) else None
        self._now_s, self._distance_m = now_s, distance_m
        self._believed_s = self._believed_s if self.doubt else now_s
        self.lasts = self.doubt is not None and now_s - self._believed_s > _PATIENCE_S[self.doubt]

    def _counts(self, now_s: float, distance_m: float) -> bool:
        """One step may be a slow counter catching up, or an odd sample."""
        steps = self._steps
        if distance_m > self._distance_m:
            steps.append((now_s, self._distance_m))
        while steps and now_s - steps[0][0] > _COUNTED_WITHIN_S:
            steps.popleft()
        return len(steps) > 1 and distance_m - steps[0][1] > _COUNTED_M
