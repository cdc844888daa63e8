"""When a box's counter was read, on our clock."""

import math

_JITTER_S = 0.0003  # between the request for the count and that for the box's timer
_HOST_JITTER_S = 0.001  # of our own clock against the request
_STALL_S = 0.002  # if the two clocks differ by more, something held the poll up
_FOLLOWS_S = 5.0  # long against the jitter, short against a crystal's drift
_STALLS_AT_MOST = 10  # in a row; then it is a clock that has jumped


class Timing:
    """The box's timer gives the steps, since it is nearer to the counter, and our clock gives the origin."""

    def __init__(self) -> None:
        self._offset_s = self._host_s = 0.0
        self._scatter_s2 = 0.0
        self._polls = self._stalls = 0

    def of(self, host_s: float, clock_s: float) -> tuple[float, float]:
        """The time, and its variance."""
        if math.isnan(clock_s):
            return host_s, _HOST_JITTER_S**2
        span_s, self._host_s = host_s - self._host_s, host_s
        miss_s = host_s - clock_s - self._offset_s
        if self._polls and miss_s**2 > _STALL_S**2 + 9 * self._scatter_s2:
            self._stalls += 1
            if self._stalls <= min(self._polls - 1, _STALLS_AT_MOST):
                # A late timer may have been read long after the count, or both late. An early one is right.
                return min(host_s, host_s - miss_s), _JITTER_S**2 + miss_s**2
            self._polls = 0
        self._stalls = 0
        self._polls += 1
        if self._polls == 1:
            self._offset_s = host_s - clock_s
            return host_s, _HOST_JITTER_S**2
        share = max(1 / self._polls, min(span_s / _FOLLOWS_S, 0.1))
        self._offset_s += share * miss_s
        self._scatter_s2 += share * (miss_s**2 - self._scatter_s2)
        return clock_s + self._offset_s, max(_JITTER_S**2, self._scatter_s2 / 2)
