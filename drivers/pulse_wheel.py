"""Roller speed from the count and the last period of a pulse wheel, to 0.08 km/h (GTR 15 Annex 5 §2.2.4).

Neither will do alone: a period shows the unevenness of its tooth, and a count the jitter of its request.
"""

import math
from collections import deque
from typing import NamedTuple

from drivers.pulse_spell import FASTEST_M_S, Poll, Spell
from drivers.pulse_teeth import Teeth
from drivers.pulse_timing import Timing
from drivers.pulse_wires import Wires

# What the 0.08 km/h needs, as benchmarks/pulse_wheel.py measures it.
COARSEST_M = 0.00315  # 500 pulses a turn of a 500 mm roller
LEAST_RATE_HZ = 50.0

LAG_S = 0.14
_STANDING_M_S = 0.03 / 3.6  # rollers that take longer over a tooth than this speed would are standing
_STANDING_WITHIN_S = (0.25, 1.0)
_BRIDGED_S = 0.25  # the speed within a longer gap between polls is not known
_QUIET_S = 1.0  # once neither wire has shown motion for so long, they agree


class Motion(NamedTuple):
    time_s: float
    speed_kmh: float
    distance_m: float


class PulseWheel:
    def __init__(self, metres_per_pulse: float, pulses_per_turn: int) -> None:
        self._pitch_m = metres_per_pulse
        self._teeth = Teeth(pulses_per_turn)
        least_s, most_s = _STANDING_WITHIN_S
        self._standing_s = min(max(metres_per_pulse / _STANDING_M_S, least_s), most_s)
        self._time_s = -math.inf  # of the last result
        self._last: Poll | None = None  # outlasts a restart, to carry the distance on
        self._jumped = 0  # pulses that the counter gained or lost without motion
        self.restart()

    @property
    def doubt(self) -> str | None:
        """Why the speed is NaN although the box answers."""
        return self._wires.doubt

    @property
    def why_unknown(self) -> str | None:
        """The same, already before it is sure enough to be a doubt."""
        uncounted = "its pulses are timed but not counted; check the wire to the counter"
        return self.doubt or (uncounted if self._uncounted > 1 else None)

    def restart(self) -> None:
        """The link was opened again, so that the count and the clock may have jumped."""
        self._teeth.forget()
        self._timing, self._wires = Timing(), Wires()
        self._polls: deque[Poll] = deque()  # from the last before the result's time
        self._spell: Spell | None = None
        self._standing = False
        self._clock_s = math.nan
        self._stirred_s = -math.inf  # the last news on either wire
        self._uncounted = 0  # new periods since the last pulse was counted

    def see(self, host_s: float, count: float, period_s: float, clock_s: float) -> Motion:
        """One poll in, and the motion of `LAG_S` ago out. A box that lacks a period or a clock gives NaN for it."""
        self._time_s = time_s = max(host_s - LAG_S, self._time_s + 1e-6)
        frozen, self._clock_s = clock_s == self._clock_s, clock_s
        if frozen or not math.isfinite(count):
            return Motion(time_s, math.nan, math.nan)
        self._take(host_s, self._pulses(host_s, round(count)), period_s, clock_s)
        polls = self._polls
        while len(polls) > 2 and polls[1].time_s <= time_s:
            polls.popleft()
        if len(polls) == 1:
            return Motion(time_s, math.nan, polls[0].pulses * self._pitch_m)
        before, after = polls[0], polls[1]
        span_s, pulses = after.time_s - before.time_s, after.pulses - before.pulses
        if self._spell:
            speed_kmh = 3.6 * self._spell.speed_m_s(time_s, polls[-1].time_s)
        else:
            speed_kmh = 0.0 if self._standing else math.nan
        if self._wires.doubt or (pulses and span_s > _BRIDGED_S):
            speed_kmh = math.nan
        share = min(max((time_s - before.time_s) / span_s, 0.0), 1.0)
        return Motion(time_s, speed_kmh, (before.pulses + share * pulses) * self._pitch_m)

    def _pulses(self, host_s: float, count: int) -> int:
        """The count, less its jumps."""
        if last := self._last:
            way_m = (count - self._jumped - last.pulses) * self._pitch_m
            if not 0 <= way_m <= FASTEST_M_S * (abs(host_s - last.time_s) + LAG_S):
                self._jumped = count - last.pulses
                self.restart()
        return count - self._jumped

    def _take(self, host_s: float, pulses: int, period_s: float, clock_s: float) -> None:
        time_s, time_variance = self._timing.of(host_s, clock_s)
        before = self._polls[-1] if self._polls else None
        if before:
            time_s = max(time_s, before.time_s + 1e-4)
        self._last = poll = Poll(time_s, time_variance, pulses, period_s)
        self._polls.append(poll)
        if not before:
            return
        if pulses > before.pulses:
            self._counted(before, poll)
        elif period_s > 0 and period_s != before.period_s:
            self._only_timed(before, poll)
        elif time_s - self._stirred_s > self._standing_s:
            self._spell, self._standing = None, True
            if self._wires.doubt and time_s - self._stirred_s > _QUIET_S:
                self._wires = Wires()

    def _counted(self, before: Poll, poll: Poll) -> None:
        self._stirred_s, self._uncounted = poll.time_s, 0
        if not self._spell:
            self._spell = Spell(self._pitch_m, self._teeth, before, poll, from_rest=self._standing)
            return
        earlier = self._spell.last_edge
        self._spell.add(before, poll)
        if poll.period_s >= 0 and poll.time_s - before.time_s <= _BRIDGED_S:
            edge = self._spell.last_edge
            period_m_s = self._pitch_m / poll.period_s if poll.period_s else 0.0
            counted_m, blur_m = edge.place_m - earlier.place_m, math.sqrt(edge.place_variance)
            self._wires.compare(edge.time_s - earlier.time_s, counted_m, period_m_s, blur_m)

    def _only_timed(self, before: Poll, poll: Poll) -> None:
        self._stirred_s = poll.time_s
        self._uncounted += 1
        self._wires.compare(min(poll.time_s - before.time_s, _BRIDGED_S), 0.0, self._pitch_m / poll.period_s, 0.0)
        if self._uncounted > 1:  # once is no fault: an edge may pass between the box's two looks
            self._spell, self._standing = None, False
            self._teeth.forget()
