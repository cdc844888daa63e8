"""How wide each tooth of a pulse wheel is, learnt while it turns."""

from typing import NamedTuple

_UNEVEN = 0.002  # the spread of the widths that is assumed before any is known
_LEAST_VARIANCE = 0.00005**2  # so that learning never ends
_TELLING_M_S = 4.0  # below it, a change of speed hides the teeth
_KINK_M_S2 = 2.5  # no clutch or brake bends the speed more
_MOST_MISFIT = 8.0  # some thirty periods that the widths make rougher
_FORGIVEN = 0.03  # of each period's part in that, so that chance does not add up
_LASTING_SHARE, _SUDDEN_KEPT = 0.005, 0.95  # from one period to the next


class _Period(NamedTuple):
    time_s: float
    raw_m_s: float
    mended_m_s: float
    variance: float  # of its width


class Teeth:
    """Widths are shares of the pitch. A tooth is known by the count at its end."""

    def __init__(self, pulses_per_turn: int) -> None:
        self._number = pulses_per_turn
        self.forget()

    def forget(self) -> None:
        self._known: dict[int, tuple[float, float]] = {}
        self._excess = 0.0  # of the mean width over 1, which cannot be: all the teeth make one turn
        self._misfit = self._lasting = self._sudden = 0.0
        self._disgrace = 0.0  # after a misfit, what new widths must make good before they are trusted
        self._last = self._before = _Period(0.0, 0.0, 0.0, 0.0)

    @property
    def stray_variance(self) -> float:
        """What the periods have lately scattered beyond what the widths explain."""
        return max(self._lasting, self._sudden, _UNEVEN**2 if self._disgrace > 0 else 0.0)

    def width(self, count: int) -> tuple[float, float]:
        """With its variance."""
        width, variance = self._known.get(count % self._number, (1.0, _UNEVEN**2))
        return width - self._excess, variance

    def learn(self, count: int, seen_width: float, seen_variance: float) -> None:
        width, variance = self.width(count)
        gain = variance / (variance + seen_variance)
        change, variance = gain * (seen_width - width), max(variance * (1 - gain), _LEAST_VARIANCE)
        self._known[count % self._number] = (width + self._excess + change, variance)
        self._excess += change / self._number

    def try_on(self, time_s: float, count: int, raw_m_s: float) -> None:
        """Three speeds in a row lie nearly on a line, unless a pulse was missed or the number of teeth is wrong."""
        width, variance = self.width(count)
        first, second, third = self._before, self._last, _Period(time_s, raw_m_s, raw_m_s * width, variance)
        self._before, self._last = second, third
        if min(first.raw_m_s, second.raw_m_s, raw_m_s) < _TELLING_M_S:
            return
        span_s = time_s - second.time_s
        reach = span_s / (second.time_s - first.time_s)
        raw_bend = (raw_m_s - (1 + reach) * second.raw_m_s + reach * first.raw_m_s) / raw_m_s
        bend = (third.mended_m_s - (1 + reach) * second.mended_m_s + reach * first.mended_m_s) / raw_m_s
        weight = 1 + (1 + reach) ** 2 + reach**2
        expected = variance + (1 + reach) ** 2 * second.variance + reach**2 * first.variance
        most = 3 * _UNEVEN**2

        stray = min((bend**2 - expected) / weight, most)
        self._lasting = max(self._lasting + _LASTING_SHARE * (stray - self._lasting), 0.0)
        beyond_doubt = bend**2 - 9 * expected - (_KINK_M_S2 * span_s / raw_m_s) ** 2
        self._sudden = max(self._sudden * _SUDDEN_KEPT, min(beyond_doubt, most))

        rougher = max(min((bend**2 - raw_bend**2) / weight / _UNEVEN**2, 1.0), -1.0)
        self._misfit = max(self._misfit + rougher - _FORGIVEN, 0.0)
        if self._disgrace > 0:
            self._disgrace = min(self._disgrace + rougher + _FORGIVEN, _MOST_MISFIT)
        if self._misfit > _MOST_MISFIT:
            self.forget()
            self._disgrace = _MOST_MISFIT
