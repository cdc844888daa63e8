"""One spell of motion, from a pulse wheel's first pulse to its standstill."""

import math
from typing import NamedTuple

from drivers.pulse_smoother import JERK_M2_S5, Edge, Smoother
from drivers.pulse_teeth import Teeth

FASTEST_M_S = 100.0
_FROM_REST_M_S = 1.0  # the first pulses after a standstill come no faster
_SETTLES_S = 0.1  # on rollers that are found turning, the first few periods say too little
_USUAL_M_S2 = 1.0  # turns a doubt about a time into one about a speed
_TICK_S = 6e-9  # the error of a period that is timed at 80 MHz
_MISPLACED = 0.01  # of the pitch

# Long periods space the edges far better than the polls do, so they are laid end to end.
_CHAINED_S, _CHAINED_PULSES = 0.005, 10
_CHAIN_ERROR = 0.01  # as a share of the time chained
_CHAINED_SHARE = 0.1  # of the variance that a poll alone leaves to an edge's time


class Poll(NamedTuple):
    time_s: float
    time_variance: float
    pulses: int
    period_s: float


class Spell:
    """Each of its polls has counted a pulse since the poll before."""

    def __init__(self, pitch_m: float, teeth: Teeth, before: Poll, poll: Poll, from_rest: bool) -> None:
        self._pitch_m, self._teeth = pitch_m, teeth
        span_s, pulses = poll.time_s - before.time_s, poll.pulses - before.pulses
        self._lead_m = pulses * pitch_m  # the most that the rollers covered before the first edge
        tooth_s = span_s / pulses  # the period is of no use, since it spans the standstill
        self._row_variance = poll.time_variance + tooth_s**2 / 12  # of the time of all the edges together
        first = self._edge(poll, poll.time_s - tooth_s / 2, self._row_variance, tooth_s)
        from_rest = from_rest and self._lead_m - pitch_m < _FROM_REST_M_S * span_s
        self._smoother = Smoother(first, 2 * pitch_m / tooth_s if from_rest else FASTEST_M_S)
        self._known_s = -math.inf if from_rest else first.time_s + _SETTLES_S

    @property
    def last_edge(self) -> Edge:
        return self._smoother.edges[-1]

    def add(self, before: Poll, poll: Poll) -> None:
        span_s, pulses, period_s = poll.time_s - before.time_s, poll.pulses - before.pulses, poll.period_s
        since_s = poll.time_s - self.last_edge.time_s
        # A period that has not changed may come from a wire that is off.
        usable = period_s != before.period_s and _fits(period_s, pulses, since_s)
        tooth_s = period_s if usable else since_s / pulses
        within_s = min(tooth_s, span_s)  # the edge came at most so long before the poll
        time_s, time_variance = poll.time_s - within_s / 2, poll.time_variance + within_s**2 / 12
        chained_s = _chained_s(self.last_edge, period_s, pulses) if usable else math.nan
        if abs(chained_s - time_s) < span_s:  # then the poll only says where the whole row lies
            gain = self._row_variance / (self._row_variance + time_variance)
            time_s = min(max(chained_s + gain * (time_s - chained_s), poll.time_s - within_s), poll.time_s)
            self._smoother.shift(time_s - chained_s)
            self._row_variance = gain * time_variance + (_CHAIN_ERROR * since_s) ** 2
            time_variance *= _CHAINED_SHARE
        else:
            self._row_variance = time_variance / 2
        edge = self._edge(poll, max(time_s, self.last_edge.time_s + 1e-6), time_variance, tooth_s)
        if usable:
            self._give_speed(edge, period_s, time_variance)
        self._smoother.add(edge)

    def speed_m_s(self, time_s: float, polled_s: float) -> float:
        """At a time before that of the last poll. The times asked for never go back."""
        for edge in self._smoother.smooth_back_to(time_s):
            if edge.period_s:
                self._learn_from(edge)
        if time_s < self._known_s:
            return math.nan
        before = None
        for after in self._smoother.edges:
            if after.time_s > time_s:
                break
            before = after
        if before is None:
            rise_m_s2 = max(after.smooth_m_s2, after.smooth_m_s**2 / (2 * self._lead_m))
            return max(0.0, after.smooth_m_s - rise_m_s2 * (after.time_s - time_s))
        if before is after:
            fall_m_s2 = _least_fall_m_s2(before.smooth_m_s, self._pitch_m, polled_s - before.time_s)
            return max(0.0, before.smooth_m_s - max(fall_m_s2, -before.smooth_m_s2) * (time_s - before.time_s))
        share = (time_s - before.time_s) / (after.time_s - before.time_s)
        return max(0.0, before.smooth_m_s + share * (after.smooth_m_s - before.smooth_m_s))

    def _edge(self, poll: Poll, time_s: float, time_variance: float, tooth_s: float) -> Edge:
        place_variance = self._pitch_m**2 * (time_variance / tooth_s**2 + _MISPLACED**2)
        return Edge(time_s, poll.pulses, poll.pulses * self._pitch_m, place_variance)

    def _give_speed(self, edge: Edge, period_s: float, time_variance: float) -> None:
        teeth = self._teeth
        teeth.try_on(edge.time_s, edge.count, self._pitch_m / period_s)
        width, edge.width_variance = teeth.width(edge.count)
        edge.period_s, edge.speed_m_s = period_s, width * self._pitch_m / period_s
        edge.speed_variance = (
            edge.speed_m_s**2 * (edge.width_variance + teeth.stray_variance + (_TICK_S / period_s) ** 2)
            + _USUAL_M_S2**2 * time_variance
            + JERK_M2_S5 * period_s**3 / 20
        )

    def _learn_from(self, edge: Edge) -> None:
        """The smoothed speed leans on this very period, so its share is taken out again."""
        own_share = edge.filtered_variance / edge.speed_variance / 2  # hindsight at least halves the variance
        if edge.wrong_speed or edge.kink or own_share > 0.48:  # the other edges have nothing to say
            return
        miss_m_s = (edge.smooth_m_s - edge.smooth_m_s2 * edge.period_s / 2 - edge.speed_m_s) / (1 - own_share)
        variance = edge.speed_variance / (1 - own_share) / edge.speed_m_s**2 - edge.width_variance
        self._teeth.learn(edge.count, (edge.speed_m_s + miss_m_s) * edge.period_s / self._pitch_m, variance)


def _fits(period_s: float, pulses: int, span_s: float) -> bool:
    """Whether so many pulses in this time can have ended with that period. Only gross errors show."""
    return period_s > 0 and 0.5 * (pulses - 1) * period_s < span_s < 2 * (pulses + 1) * period_s + 0.005


def _chained_s(before: Edge, period_s: float, pulses: int) -> float:
    """When an edge came, by the periods since another, or NaN. Over those unseen, the speed's square changes evenly."""
    if period_s < _CHAINED_S or pulses > (_CHAINED_PULSES if before.period_s else 1):
        return math.nan
    first, last = (before.period_s or period_s) ** -2, period_s**-2
    return before.passed_s + sum(1 / math.sqrt(first + (last - first) * (i + 1) / pulses) for i in range(pulses))


def _least_fall_m_s2(speed_m_s: float, pitch_m: float, quiet_s: float) -> float:
    """After the last edge the rollers slowed enough to reach no other for `quiet_s`."""
    if speed_m_s * quiet_s > 2 * pitch_m:
        return speed_m_s**2 / (2 * pitch_m)
    return max(2 * (speed_m_s * quiet_s - pitch_m) / (quiet_s**2 + 1e-12), 0.0)
