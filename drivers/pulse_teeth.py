"""How wide each tooth of a pulse wheel is, learnt while it turns."""

_UNEVEN = 0.002  # the spread of the widths that is assumed before any is known
_LEAST_VARIANCE = 0.00005**2  # so that learning never ends
_TELLING_M_S = 4.0  # below it, a change of speed hides the teeth
_MOST_MISFIT = 6.0


class Teeth:
    """Widths are shares of the pitch. A tooth is known by the count at its end."""

    def __init__(self, pulses_per_turn: int) -> None:
        self._number = pulses_per_turn
        self.forget()

    def forget(self) -> None:
        self._known: dict[int, tuple[float, float]] = {}
        self._misfit = 0.0
        self._last = self._before = (0.0, 0.0)

    def width(self, count: int) -> tuple[float, float]:
        """With its variance."""
        return self._known.get(count % self._number, (1.0, _UNEVEN**2))

    def learn(self, count: int, seen_width: float, seen_variance: float) -> None:
        width, variance = self.width(count)
        gain = variance / (variance + seen_variance)
        width += gain * (seen_width - width)
        self._known[count % self._number] = (width, max(variance * (1 - gain), _LEAST_VARIANCE))

    def try_on(self, count: int, raw_m_s: float) -> None:
        """Forget widths that make the speed rougher, as after a missed pulse or with a wrong number of teeth."""
        (raw_0, mended_0), (raw_1, mended_1) = self._before, self._last
        mended_m_s = raw_m_s * self.width(count)[0]
        self._before, self._last = self._last, (raw_m_s, mended_m_s)
        if raw_0 < _TELLING_M_S:
            return
        raw_bend, mended_bend = raw_0 - 2 * raw_1 + raw_m_s, mended_0 - 2 * mended_1 + mended_m_s
        worse = (mended_bend**2 - raw_bend**2) / (6 * (_UNEVEN * raw_0) ** 2)
        self._misfit = max(self._misfit + max(min(worse, 1.0), -1.0) - 0.03, 0.0)
        if self._misfit > _MOST_MISFIT:
            self.forget()
