"""Roller speed from the count and the last period of a pulse wheel, to 0.08 km/h (GTR 15 Annex 5 §2.2.4).

Neither will do alone: a period shows the unevenness of its tooth, and a count the jitter of its request.
"""

import math
from collections import deque
from typing import NamedTuple

from drivers.pulse_smoother import JERK_M2_S5, Edge, Smoother
from drivers.pulse_teeth import Teeth
from drivers.pulse_timing import Timing
from drivers.pulse_wires import Wires

# What the 0.08 km/h needs; benchmarks/pulse_wheel.py measures it.
COARSEST_M = 0.0016
LEAST_RATE_HZ = 50.0

LAG_S = 0.14
_STANDING_M_S = 0.03 / 3.6  # rollers that take longer over a tooth than this speed would are standing
_STANDING_WITHIN_S = (0.25, 1.0)
_FASTEST_M_S = 100.0  # a count that rises faster has jumped
_FROM_REST_M_S = 1.0  # the first pulses after a standstill come no faster
_BRIDGED_S = 0.25  # the speed within a longer gap between polls is not known
_USUAL_M_S2 = 1.0  # turns a doubt about a time into one about a speed
_TICK_S = 1e-8  # the error of a period that is timed at 80 MHz
_QUIET_S = 1.0  # once neither wire has shown motion for so long, they agree


class Motion(NamedTuple):
    time_s: float
    speed_kmh: float
    distance_m: float


class _Poll(NamedTuple):
    time_s: float
    pulses: int
    period_s: float
    blind: bool  # to what the rollers did since the poll before


class PulseWheel:
    def __init__(self, metres_per_pulse: float, pulses_per_turn: int) -> None:
        self._pitch_m = metres_per_pulse
        self._teeth = Teeth(pulses_per_turn)
        least_s, most_s = _STANDING_WITHIN_S
        self._standing_s = min(max(metres_per_pulse / _STANDING_M_S, least_s), most_s)
        self._time_s = -math.inf  # of the last result
        self._last: _Poll | None = None  # outlasts a restart, to carry the distance on
        self._jumped = 0  # pulses that the counter gained or lost without motion
        self.restart()

    @property
    def doubt(self) -> str | None:
        """Why the speed is NaN although the box answers."""
        return self._wires.doubt

    def restart(self) -> None:
        """The link was opened again, so that the count and the clock may have jumped."""
        self._teeth.forget()
        self._timing, self._wires = Timing(), Wires()
        self._polls: deque[_Poll] = deque()
        self._smoother: Smoother | None = None  # while the rollers turn
        self._stood = False  # before they began to
        self._clock_s = math.nan
        self._stirred_s = self._uncounted_s = -math.inf  # the last news on either wire, and on the period's alone

    def see(self, host_s: float, count: float, period_s: float, clock_s: float) -> Motion:
        """One poll in, and the motion of `LAG_S` ago out. A box that lacks a period or a clock gives NaN for it."""
        self._time_s = time_s = max(host_s - LAG_S, self._time_s + 1e-6)
        frozen, self._clock_s = clock_s == self._clock_s, clock_s
        if frozen or not math.isfinite(count):
            return Motion(time_s, math.nan, math.nan)
        self._take(host_s, round(count), period_s, clock_s)
        polls = self._polls
        while len(polls) > 2 and polls[1].time_s <= time_s:
            polls.popleft()
        return Motion(time_s, 3.6 * self._speed_at(time_s), self._distance_at(time_s))

    def _take(self, host_s: float, count: int, period_s: float, clock_s: float) -> None:
        if last := self._last:
            way_m = (count - self._jumped - last.pulses) * self._pitch_m
            if not 0 <= way_m <= _FASTEST_M_S * (abs(host_s - last.time_s) + LAG_S):
                self._jumped = count - last.pulses
                self.restart()
        time_s, time_variance = self._timing.of(host_s, clock_s)
        pulses = count - self._jumped
        if not (last and self._polls):
            self._last = _Poll(time_s, pulses, period_s, blind=True)
            self._polls.append(self._last)
            return
        time_s = max(time_s, last.time_s + 1e-4)
        span_s, counted = time_s - last.time_s, pulses > last.pulses
        timed = period_s > 0 and period_s != last.period_s
        uncounted = timed and not counted
        # Once is no fault: an edge may pass between the box's two looks.
        miscounts = uncounted and time_s - self._uncounted_s < self._standing_s and period_s < span_s
        self._last = poll = _Poll(time_s, pulses, period_s, blind=miscounts or (counted and span_s > _BRIDGED_S))
        self._polls.append(poll)
        if counted or timed:
            self._stirred_s = time_s
        elif self._wires.doubt and time_s - self._stirred_s > _QUIET_S:
            self._wires = Wires()
        if counted:
            self._turn(last, poll, time_variance)
        elif uncounted:
            self._uncounted_s = time_s
            self._wires.compare(min(span_s, _BRIDGED_S), 0.0, self._pitch_m / period_s)
        elif not self._smoother or time_s - self._smoother.edges[-1].time_s > self._standing_s:
            self._smoother, self._stood = None, True

    def _turn(self, last: _Poll, poll: _Poll, time_variance: float) -> None:
        pitch_m, period_s, smoother = self._pitch_m, poll.period_s, self._smoother
        span_s, pulses = poll.time_s - last.time_s, poll.pulses - last.pulses
        since_s = poll.time_s - smoother.edges[-1].time_s if smoother else span_s
        # The first period spans the standstill, and one that has not changed may come from a wire that is off.
        usable = bool(smoother) and period_s != last.period_s and _fits(period_s, pulses, since_s)
        tooth_s = period_s if usable else since_s / pulses
        within_s = min(tooth_s, span_s)  # the edge came at most so long before the poll
        time_variance += within_s**2 / 12
        place_variance = (pitch_m / tooth_s) ** 2 * time_variance + (0.01 * pitch_m) ** 2
        edge = Edge(poll.time_s - within_s / 2, poll.pulses, poll.pulses * pitch_m, place_variance)
        if not smoother:
            speed_m_s = pulses * pitch_m / span_s
            self._stood = self._stood and speed_m_s < _FROM_REST_M_S + pitch_m / span_s
            self._smoother = Smoother(edge, 2 * speed_m_s if self._stood else _FASTEST_M_S)
            return
        if usable:
            self._teeth.try_on(edge.count, pitch_m / period_s)
            width, variance = self._teeth.width(edge.count)
            edge.period_s, edge.speed_m_s = period_s, width * pitch_m / period_s
            edge.speed_variance = (
                edge.speed_m_s**2 * (variance + (_TICK_S / period_s) ** 2)
                + _USUAL_M_S2**2 * time_variance
                + JERK_M2_S5 * period_s**3 / 20
            )
        if period_s >= 0 and not poll.blind:
            period_m_s = pitch_m / period_s if period_s else 0.0
            self._wires.compare(edge.time_s - smoother.edges[-1].time_s, pulses * pitch_m, period_m_s)
        smoother.add(edge)

    def _learn(self, edge: Edge) -> None:
        """The smoothed speed leans on this very period, so its share is taken out again."""
        own_share = edge.filtered_variance / edge.speed_variance / 2
        if edge.wrong_speed or edge.kink or own_share > 0.48:
            return
        miss_m_s = (edge.smooth_m_s - edge.smooth_m_s2 * edge.period_s / 2 - edge.speed_m_s) / (1 - own_share)
        width, variance = self._teeth.width(edge.count)
        miss_variance = edge.speed_variance / (1 - own_share) / edge.speed_m_s**2
        self._teeth.learn(edge.count, width * (1 + miss_m_s / edge.speed_m_s), max(miss_variance - variance, 1e-10))

    def _speed_at(self, time_s: float) -> float:
        polls, smoother = self._polls, self._smoother
        if smoother:
            for edge in smoother.smooth_back_to(time_s):
                if edge.period_s:
                    self._learn(edge)
        if len(polls) < 2 or polls[1].blind or self._wires.doubt:
            return math.nan
        if not smoother:
            return 0.0 if self._stood else math.nan
        before = None
        for after in smoother.edges:
            if after.time_s > time_s:
                break
            before = after
        if before and before is not after:
            share = (time_s - before.time_s) / (after.time_s - before.time_s)
            return max(0.0, before.smooth_m_s + share * (after.smooth_m_s - before.smooth_m_s))
        if before:
            quiet_s = polls[-1].time_s - before.time_s
            return self._beyond(before.smooth_m_s, -before.smooth_m_s2, time_s - before.time_s, quiet_s)
        if self._stood:
            return self._beyond(after.smooth_m_s, after.smooth_m_s2, after.time_s - time_s, math.inf)
        return math.nan

    def _beyond(self, speed_m_s: float, fall_m_s2: float, away_s: float, quiet_s: float) -> float:
        """After the last edge, or before the first. The speed falls fast enough to reach no other within `quiet_s`."""
        if speed_m_s <= 0:
            return 0.0
        if speed_m_s * quiet_s > 2 * self._pitch_m:
            least_m_s2 = speed_m_s**2 / (2 * self._pitch_m)
        else:
            least_m_s2 = 2 * (speed_m_s * quiet_s - self._pitch_m) / (quiet_s**2 + 1e-12)
        return max(0.0, speed_m_s - max(fall_m_s2, least_m_s2) * away_s)

    def _distance_at(self, time_s: float) -> float:
        before = self._polls[0]
        pulses = float(before.pulses)
        if len(self._polls) > 1 and time_s > before.time_s:
            after = self._polls[1]
            pulses += (after.pulses - before.pulses) * min((time_s - before.time_s) / (after.time_s - before.time_s), 1)
        return pulses * self._pitch_m


def _fits(period_s: float, pulses: int, span_s: float) -> bool:
    """Whether so many pulses in this time can have ended with that period. Only gross errors show."""
    return period_s > 0 and 0.5 * (pulses - 1) * period_s < span_s < 2 * (pulses + 1) * period_s + 0.005
