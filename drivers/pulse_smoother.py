"""Place, speed and acceleration at the edges of a pulse wheel: a Kalman filter, and a pass back over its last steps."""

import math
from dataclasses import dataclass

JERK_M2_S5 = 0.05  # how fast the acceleration wanders under a driver's foot
_KINK_M2_S4 = 2.0  # a clutch or a brake changes it at once
_SURPRISE = 10.0  # a squared miss, in variances
_PRICE = 6.0  # what a kink or a wrong reading must explain, in twice the log-likelihood
_HINDSIGHT_S = 0.055  # by then a kink and a wrong reading look different
_KEPT_S = 0.12  # before the time asked for, since a kink may show only that late
_UNKNOWN_M2_S4 = 2.0

# Place, speed and acceleration; then their covariances xx, xv, xa, vv, va and aa.
State = tuple[float, float, float, float, float, float, float, float, float]
Update = tuple[float, float, float, float]  # the miss over its variance, and the three gains
_NO_UPDATE = (0.0, 0.0, 0.0, 0.0)


@dataclass(slots=True)
class Edge:
    """The last edge before a poll. Variances are in their quantity's unit, squared."""

    time_s: float
    count: int
    place_m: float
    place_variance: float
    period_s: float = 0.0  # that it ended; 0 if there is none to use
    speed_m_s: float = 0.0  # over that period
    speed_variance: float = 0.0
    width_variance: float = 0.0  # its tooth's part in that, as a share

    kink: bool = False  # since the edge before
    slip: bool = False  # since then, a pulse was missed
    wrong_place: bool = False
    wrong_speed: bool = False
    state: State = (0.0,) * 9
    by_place: Update = _NO_UPDATE
    by_speed: Update = _NO_UPDATE
    surprise: float = 0.0
    cost: float = 0.0

    settled: bool = False
    smooth_m_s: float = 0.0
    smooth_m_s2: float = 0.0

    @property
    def filtered_variance(self) -> float:
        """Of the speed."""
        return self.state[6]

    @property
    def passed_s(self) -> float:
        """When the filter has the rollers at this edge, which is nearer the truth than `time_s`."""
        return self.time_s + ((self.place_m - self.state[0]) / self.speed_m_s if self.period_s else 0.0)


class Smoother:
    def __init__(self, first: Edge, unknown_m_s: float) -> None:
        first.state = (first.place_m, 0.0, 0.0, first.place_variance, 0.0, 0.0, unknown_m_s**2, 0.0, _UNKNOWN_M2_S4)
        self.edges = [first]
        self._suspect: Edge | None = None  # a surprise that is not yet explained
        self._guess: Edge | None = None  # where a kink is assumed meanwhile

    def add(self, edge: Edge) -> None:
        _filter(self.edges[-1], edge)
        self.edges.append(edge)
        suspect = self._suspect
        if suspect and edge.time_s - suspect.time_s > _HINDSIGHT_S:
            if self._guess:
                self._guess.kink = False
                self._refilter(1)
            self._explain(suspect, readings_too=True)
            later = (other for other in self.edges if other.time_s > suspect.time_s)
            self._suspect, self._guess = next((other for other in later if other.surprise > _SURPRISE), None), None
        elif not suspect and edge.surprise > _SURPRISE:
            self._suspect, self._guess = edge, self._explain(edge, readings_too=False)

    def shift(self, by_s: float) -> None:
        """All the edges came so much later than was thought."""
        for edge in self.edges:
            edge.time_s += by_s

    def smooth_back_to(self, time_s: float) -> list[Edge]:
        """Returns the edges that this time has newly passed, whose speeds are now final."""
        edges, passed = self.edges, []
        while len(edges) > 2 and edges[1].time_s < time_s - _KEPT_S:
            del edges[0]
        # Bryson and Frazier's form, which inverts no matrix: the pull of all later readings on each of the three.
        on_x = on_v = on_a = 0.0
        later_s = edges[-1].time_s
        for edge in reversed(edges):
            span_s, later_s = later_s - edge.time_s, edge.time_s
            on_a += (on_v + on_x * span_s / 2) * span_s
            on_v += on_x * span_s
            _, v, a, _, xv, xa, vv, va, aa = edge.state
            edge.smooth_m_s = v + xv * on_x + vv * on_v + va * on_a
            edge.smooth_m_s2 = a + xa * on_x + va * on_v + aa * on_a
            if edge.settled:
                break
            if edge.time_s <= time_s:
                edge.settled = True
                passed.append(edge)
            miss, gain_x, gain_v, gain_a = edge.by_speed
            pull = miss - gain_x * on_x - gain_v * on_v - gain_a * on_a
            on_v += pull
            on_a -= pull * edge.period_s / 2
            miss, gain_x, gain_v, gain_a = edge.by_place
            on_x += miss - gain_x * on_x - gain_v * on_v - gain_a * on_a
        return passed

    def _explain(self, suspect: Edge, readings_too: bool) -> Edge | None:
        """Blame the likeliest of chance, a kink at it or shortly before, a slip and a wrong reading."""
        edges = self.edges
        recent = [i for i in range(1, len(edges)) if 0 <= suspect.time_s - edges[i].time_s < _KEPT_S]
        if not recent:
            return None
        first, last = recent[0], recent[-1]
        least, best = self._refilter(first) - _PRICE, None
        # From the latest back, so that each trial starts from a state which no other has touched.
        trials = [(last, "wrong_speed"), (last, "slip")] if readings_too and suspect.period_s else []
        if readings_too and not edges[last - 1].wrong_place:  # or a filter that has strayed would never come back
            trials.append((last, "wrong_place"))
        for index, cause in trials + [(index, "kink") for index in reversed(recent)]:
            if not getattr(edges[index], cause):
                setattr(edges[index], cause, True)
                cost = sum(edge.cost for edge in edges[first:index]) + self._refilter(index)
                setattr(edges[index], cause, False)
                if cost < least:
                    least, best = cost, (edges[index], cause)
        if best:
            setattr(*best, True)
        self._refilter(first)
        return best[0] if best else None

    def _refilter(self, first: int) -> float:
        edges = self.edges
        return sum(_filter(edges[i - 1], edges[i]) for i in range(first, len(edges)))


def _filter(before: Edge, edge: Edge) -> float:
    """One step, written out because arrays this small cost ten times as much. Returns how unlikely its readings are."""
    x, v, a, xx, xv, xa, vv, va, aa = before.state
    t = edge.time_s - before.time_s
    half_t2 = t * t / 2
    wander = JERK_M2_S5 * t + (_KINK_M2_S4 if edge.kink else 0.0)
    x, v = x + v * t + a * half_t2, v + a * t
    xx, xv, xa = xx + t * xv + half_t2 * xa, xv + t * vv + half_t2 * va, xa + t * va + half_t2 * aa
    vv, va = vv + t * va, va + t * aa
    xx += t * xv + half_t2 * xa + wander * half_t2 * half_t2 / 5
    xv += t * xa + wander * t * half_t2 / 4
    xa += wander * half_t2 / 3
    vv += t * va + wander * half_t2 / 1.5
    va += wander * t / 2
    aa += wander

    miss = edge.place_m - x
    if edge.slip:
        xx += 10 * miss * miss
    variance = xx + edge.place_variance + (miss * miss if edge.wrong_place else 0.0)
    gain_x, gain_v, gain_a = xx / variance, xv / variance, xa / variance
    x, v, a = x + gain_x * miss, v + gain_v * miss, a + gain_a * miss
    vv, va, aa = vv - gain_v * xv, va - gain_v * xa, aa - gain_a * xa
    xx, xv, xa = xx - gain_x * xx, xv - gain_x * xv, xa - gain_x * xa
    edge.by_place = (miss / variance, gain_x, gain_v, gain_a)
    edge.surprise = miss * miss / variance
    edge.cost = edge.surprise + math.log(variance)

    if edge.period_s:
        age_s = edge.period_s / 2  # a period shows the speed at its middle
        with_x, with_v, with_a = xv - age_s * xa, vv - age_s * va, va - age_s * aa
        miss = edge.speed_m_s - (v - age_s * a)
        variance = with_v - age_s * with_a + edge.speed_variance + (miss * miss if edge.wrong_speed else 0.0)
        gain_x, gain_v, gain_a = with_x / variance, with_v / variance, with_a / variance
        x, v, a = x + gain_x * miss, v + gain_v * miss, a + gain_a * miss
        xx, xv, xa = xx - gain_x * with_x, xv - gain_x * with_v, xa - gain_x * with_a
        vv, va, aa = vv - gain_v * with_v, va - gain_v * with_a, aa - gain_a * with_a
        edge.by_speed = (miss / variance, gain_x, gain_v, gain_a)
        surprise = miss * miss / variance
        edge.surprise = max(edge.surprise, surprise)
        edge.cost += surprise + math.log(variance)
    edge.state = (x, v, a, xx, xv, xa, vv, va, aa)
    return edge.cost
