"""Which moment of the original is now, and what its devices did then.

Each device is polled, and the supervisor ticks, at the very times in the log. So rates, gaps and decisions come
out as they were. Where the replayed procedure reaches a command or a step sooner or later than the original did,
the playback moves to that moment. It never moves while a cycle is driven.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellctl.archive.verdict import CUT_OFF
from cellctl.replay.original import Original
from cellctl.runfile.run import Event

_ANCHORS = ("step", "prompt", "answer", "break", "command", "done", "completed", "aborted")
_SAME_S = 1e-7
_BREAK_LEAD_S = 0.3
_LOOP_S = 1.0
_OBD_HOLD = 30  # samples: OBD asks for its slower values in turn, and the turns need not fall alike
_WIRE_FAULTS = {"LinkError": "silent", "ProtocolError": "garbage", "RefusedError": "refuse"}


class Playback:
    """Times are run times: of the replay where they are passed in, of the original inside."""

    def __init__(self, original: Original) -> None:
        self._original = original
        self._end_s = original.end_s
        self._anchors = [event for event in original.events if event.kind in _ANCHORS]
        self._by_kind = {kind: original.events_of(kind) for kind in {event.kind for event in original.events}}
        self._next = 0
        self._starts_s = [event.data["start_s"] for event in original.events_of("cycle_start")]
        self._offset_s = math.inf  # until the first anchor
        self._driving = False
        self._failures: dict[str, dict[float, str | None]] = {}
        for event in original.events_of("device"):
            self._failures.setdefault(event.data["device"], {})[event.time_s] = _WIRE_FAULTS.get(event.data["error"])
        self._polls_s = {
            device: np.union1d(track.time_s, list(self._failures.get(device, ())))
            for device, track in original.tracks.items()
        } | {"supervisor": original.ticks_s}

    @property
    def placement(self) -> object:
        """When this changes, so do the times of the next polls."""
        return self._offset_s, self._driving

    def position_s(self, now_s: float) -> float:
        return now_s - self._offset_s

    def playing(self, now_s: float) -> bool:
        return self._driving or 0 <= self.position_s(now_s) <= self._end_s

    def follow(self, kind: str, message: str, now_s: float) -> None:
        """Take an event of the replay."""
        if kind in ("cycle_start", "cycle_end", "aborted"):
            self._driving = kind == "cycle_start" and math.isfinite(self._offset_s)
        if kind not in _ANCHORS:
            return
        if (index := self._find(kind, message)) is not None:
            self._next = index + 1
            if not self._driving:
                self._offset_s = now_s - self._anchors[index].time_s
        elif kind == "aborted":  # the original went on, but the simulated car has to stop
            self._offset_s, self._next = -math.inf, len(self._anchors)

    def wait_for_procedure(self, now_s: float) -> None:
        """While the procedure is late for a command, repeat the last second and do not show what followed it."""
        if self._driving or not 0 < self._next < len(self._anchors):
            return
        before, ahead = self._anchors[self._next - 1 : self._next + 1]
        if ahead.kind in ("command", "step") and ahead.time_s - before.time_s > 2 * _LOOP_S:
            self._offset_s += _LOOP_S * self._has_passed(ahead, now_s)

    def begin_cycle(self, start_s: float, now_s: float) -> None:
        position_s = self.position_s(now_s)
        later_s = [each_s for each_s in self._starts_s if each_s >= position_s]
        if later_s:
            self._offset_s, self._driving = start_s - later_s[0], True

    def next_poll_s(self, device: str, now_s: float, period_s: float) -> float:
        polls_s = self._polls_s.get(device, ())
        index = int(np.searchsorted(polls_s, self.position_s(now_s) + _SAME_S, "right"))
        if not self.playing(now_s) or (device == "supervisor" and index == len(polls_s)):
            return now_s + period_s
        if index < len(polls_s):
            return float(polls_s[index]) + self._offset_s
        return math.inf if self._driving else max(self._end_s + self._offset_s, now_s) + period_s

    def values(self, device: str, now_s: float) -> dict[str, float]:
        """The latest logged sample; empty outside the log."""
        if not (self.playing(now_s) and (track := self._original.tracks.get(device))):
            return {}
        index = max(int(np.searchsorted(track.time_s, self.position_s(now_s) + _SAME_S, "right")) - 1, 0)
        row = track.rows[index]
        if device == "obd":
            recent = track.rows[max(index - _OBD_HOLD, 0) : index + 1][::-1]
            row = recent[np.isfinite(recent).argmax(axis=0), np.arange(len(row))]
        return dict(zip(track.names, row.tolist(), strict=True))

    def fault(self, device: str, now_s: float) -> str | None:
        position_s = self.position_s(now_s)
        for time_s, fault in self._failures.get(device, {}).items():
            if abs(time_s - position_s) < _SAME_S:
                return fault
        track = self._original.tracks.get(device)
        if track and "error_status" in track.names and self.values(device, now_s).get("error_status"):
            return "trip"
        if track and device == "obd" and self.playing(now_s) and not self._original.imported:
            index = int(np.searchsorted(track.time_s, position_s + _SAME_S, "right")) - 1
            return "silent" if index >= 0 and np.isnan(track.rows[index]).all() else None  # a request went unanswered
        return None

    def upcoming(self, kind: str, now_s: float) -> tuple[float, Mapping[str, Any]]:
        """The original's next event of a kind: how far ahead it is, and its data."""
        position_s = self.position_s(now_s)
        events = (event for event in self._by_kind.get(kind, ()) if event.time_s >= position_s - _SAME_S)
        return next(((event.time_s - position_s, event.data) for event in events), (math.inf, {}))

    def result_of(self, command: str) -> object:
        """What that command returned when the original next carried it out."""
        done = (each for each in self._anchors[self._next :] if (each.kind, each.message) == ("done", command))
        return next((each.data.get("result") for each in done), None)

    def answer_due(self, prompt: str, now_s: float) -> bool | None:
        """None if the original never showed this prompt."""
        asked = self._anchors[self._next - 1] if self._next else None
        if asked is None or (asked.kind, asked.message) != ("prompt", prompt):
            return None
        answer = self._anchors[self._next] if self._next < len(self._anchors) else None
        return answer is not None and answer.kind == "answer" and self._has_passed(answer, now_s)

    def break_due(self, now_s: float) -> bool:
        """Whether the segment that is being driven was ended for a break."""
        ahead_s, _ = self.upcoming("cycle_end", now_s)
        return ahead_s < _BREAK_LEAD_S and self.upcoming("break", now_s)[0] < self.upcoming("cycle_start", now_s)[0]

    def abort_due(self, now_s: float) -> str | None:
        """The reason, once the moment has come at which the original was aborted or cut off."""
        if "end" in self._by_kind and "aborted" not in self._by_kind:
            return None
        event = self._by_kind.get("aborted", [Event(self._end_s, "aborted", CUT_OFF, {})])[0]
        return event.message if self._has_passed(event, now_s) else None

    def _has_passed(self, event: Event, now_s: float) -> bool:
        return self.position_s(now_s) >= event.time_s - _SAME_S

    def _find(self, kind: str, message: str) -> int | None:
        """Within the original's present step, unless a step or the end is sought."""
        for index in range(self._next, len(self._anchors)):
            anchor = self._anchors[index]
            if anchor.kind == kind and (anchor.message == message or kind == "aborted"):
                return index
            if anchor.kind in ("step", "completed", "aborted") and kind not in ("step", "completed"):
                return None
        return None
