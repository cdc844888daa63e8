"""Whether a pulse wheel's count and period tell of the same motion. Each comes by a wire of its own."""

_SPAN_S = 0.5  # two of them in a row make a doubt
_SHARE, _MARGIN_M_S = 0.01, 0.15  # for uneven teeth, and for the period's being the later of the two


class Wires:
    def __init__(self) -> None:
        self.doubt: str | None = None
        self._differed = False
        self._blur_m = 0.0  # at the span's start
        self._span_s = self._counted_m = self._timed_m = 0.0

    def compare(self, span_s: float, counted_m: float, period_m_s: float, blur_m: float) -> None:
        """`blur_m` is how far the count may be off for the doubt about its time."""
        self._span_s += span_s
        self._counted_m += counted_m
        self._timed_m += period_m_s * span_s
        if self._span_s < _SPAN_S:
            return
        counted_m_s, timed_m_s = self._counted_m / self._span_s, self._timed_m / self._span_s
        blur_m_s = 3 * (self._blur_m + blur_m) / self._span_s
        differ = abs(counted_m_s - timed_m_s) > _SHARE * counted_m_s + _MARGIN_M_S + blur_m_s
        if not differ:
            self.doubt = None
        elif self._differed and not self.doubt:
            self.doubt = (
                f"its pulse count gives {3.6 * counted_m_s:.1f} km/h and its pulse period {3.6 * timed_m_s:.1f} km/h; "
                f"check the wire to the {'period input' if counted_m_s else 'counter'}"
            )
        self._differed, self._blur_m = differ, blur_m
        self._span_s = self._counted_m = self._timed_m = 0.0
