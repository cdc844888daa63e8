"""What the aid shows at one instant, worked out from the cell's state."""

import math
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import MPH_KMH
from cellctl.regulation.trace import Trace
from cellctl.service.replies import RunState, State
from cellctl.ui import theme
from cellctl.ui.link import STALE_S, needs_emergency_stop

_TAIL_S = 30.0
_SEEN_S = 5.0  # the shortest look-ahead: from then on the trace itself shows when to drive off
_ORDERS = {
    "start_engine": ("START ENGINE", theme.GOOD),
    "coast": ("NEUTRAL, NO BRAKES", theme.DRIVEN),
    "stop": ("STOP THE CAR", theme.WARN),
    "stop_engine": ("STOP ENGINE", theme.WARN),
    "charge": ("CONNECT THE CHARGER", theme.DRIVEN),
    "abort": ("ABORTED: STOP THE CAR", theme.BAD),
}


@dataclass(frozen=True)
class Look:
    look_ahead_s: float = 20.0
    vertical: bool = False
    mph: bool = False

    @property
    def unit(self) -> str:
        return "mph" if self.mph else "km/h"

    @property
    def kmh_per_unit(self) -> float:
        return MPH_KMH if self.mph else 1.0


@dataclass
class Scene:
    cycle: Cycle | None = None
    band: Trace | None = None  # only where the driver may see it
    time_s: float = 0.0
    speed_kmh: float = math.nan
    tail: deque[tuple[float, float]] = field(default_factory=deque)
    order: str = ""
    order_colour: str = theme.TEXT
    hint: str = ""
    marks: str = ""
    footer: str = ""  # a clock, a refusal, or that the test is lost
    footer_colour: str = theme.TEXT
    pedal: float | None = None  # from -1, full brake, to 1, while a person drives
    shows_keys: bool = False
    warning: str = ""  # covers everything else
    warning_title: str = ""
    _told: tuple[str, float] = ("", 0.0)  # and until when it is shown
    _instruction: str = ""
    _state: State = field(default_factory=State)
    _key: tuple[str, str] = ("", "")

    def update(self, state: State, silence_s: float) -> None:
        if state is not self._state:
            self._state = state
            self._take(state)
        age_s = state.get("speed_age_s")
        self.warning = ""
        self.warning_title = "NO LIVE DATA"
        if needs_emergency_stop(state):
            self.warning_title, self.warning = "PRESS THE EMERGENCY STOP", "The rollers are not known to be slowing"
        elif silence_s > STALE_S:
            self.warning = "No connection to the cell" if state else "Waiting for the cell"
        elif age_s is None or age_s + silence_s > STALE_S or math.isnan(self.speed_kmh):
            self.warning = "No speed from the dynamometer"
        time_s = (state.get("run") or {}).get("cycle_time_s")
        # Between states the trace glides on by this machine's clock.
        self.time_s = 0.0 if time_s is None else time_s + min(silence_s, STALE_S) * (state["time_scale"] or 0.0)
        if (state.get("run") or {}).get("instruction") == "countdown" and not self.hint:
            self.order = str(max(math.ceil(-self.time_s), 1))
        self.footer, self.footer_colour = self._footer(state)

    def tell(self, text: str, for_s: float = 6.0) -> None:
        self._told = (text, time.monotonic() + for_s)

    def _footer(self, state: State) -> tuple[str, str]:
        run = state["run"] if state.get("state", "idle") != "idle" else None
        if time.monotonic() < self._told[1]:
            return self._told[0], theme.WARN
        if not run:
            return "H shows the keys and the marks", theme.MUTED
        if lost := run.get("lost"):
            return f"No longer valid: {lost[0][:70]}", theme.BAD
        if timer := run.get("timer"):
            if (left_s := timer["zero_s"] - run["time_s"]) >= 0 or not timer["overdue"]:
                return f"{timer['title']} {theme.clock_text(left_s)}", theme.TEXT
            return f"{timer['overdue']} {theme.clock_text(-left_s)}", theme.BAD if timer["title"] else theme.TEXT
        if self.cycle and run["instruction"] == "drive" and (wait_s := _standing_s(self.cycle, self.time_s)) > _SEEN_S:
            return f"Drive off in {theme.clock_text(wait_s)}", theme.TEXT
        return "", theme.TEXT

    def _take(self, state: State) -> None:
        run = state["run"] if state.get("state", "idle") != "idle" else None
        if (instruction := run["instruction"] if run else "") != self._instruction:  # it must not cover a new order
            self._instruction, self.shows_keys = instruction, False
        self.speed_kmh = math.nan if (speed_kmh := state.get("speed_kmh")) is None else speed_kmh
        marks = {"SIMULATED": state.get("simulated"), "REPLAY": state.get("replay")}
        if replay := state.get("replay"):
            pace = f"{replay['speed']:g}×" if replay["speed"] else "FLAT OUT"
            marks["SEEKING" if replay["seeking"] else "PAUSED" if replay["paused"] else pace] = True
        marks |= (
            {"PRACTICE": run["practice"], "KEYBOARD": run["by_hand"], "BREAK NEXT": run.get("break_wanted")}
            if run
            else {}
        )
        self.marks = "  ·  ".join(mark for mark, shown in marks.items() if shown)
        key = (run["id"], run["cue"]) if run else ("", "")
        if key != self._key:
            self._key, self.cycle, self.band = key, None, None
            self.tail.clear()
            if run and "cycle" in run:
                self.cycle = Cycle.from_dict(run["cycle"])
                self.band = (
                    Trace(self.cycle, run["band"]["speed_kmh"], run["band"]["time_s"]) if "band" in run else None
                )
        self.order, self.order_colour, self.hint = "No test is running", theme.MUTED, ""
        self.pedal = pedals[0] - pedals[1] if run and (pedals := run.get("pedals")) else None
        if not run:
            if reason := (state.get("run") or {}).get("abort_reason"):
                self.order, self.order_colour, self.hint = "The test was aborted", theme.WARN, reason[:90]
            return
        self._take_order(run)
        if run["cycle_time_s"] is not None and not math.isnan(self.speed_kmh):
            sampled_s = run["cycle_time_s"] - (state["speed_age_s"] or 0.0)
            if not self.tail or sampled_s > self.tail[-1][0]:
                self.tail.append((sampled_s, self.speed_kmh))
            while self.tail[0][0] < sampled_s - _TAIL_S:
                self.tail.popleft()

    def _take_order(self, run: RunState) -> None:
        """What the cell or the operator does is told in small letters, so that it is not taken for an order."""
        instruction, prompt, advice = run["instruction"], run["prompt"], run.get("advice", "")
        self.order, self.order_colour = _ORDERS.get(instruction, ("", theme.TEXT))
        if instruction == "wait":
            self.order, self.hint = advice or "WAIT", f"The cell's step: {run['step_name']}"
        elif instruction == "abort":
            self.hint = (run.get("abort_reason") or "")[:90]
        if not (prompt and prompt.get("for_driver", True)):
            return
        if instruction in _ORDERS:
            self.hint = f"{prompt['text']} (SPACE)"
        elif prompt.get("is_about_equipment"):
            self.order, self.order_colour = f"For the operator: {prompt['text']}", theme.MUTED
            self.hint = "  ·  ".join(filter(None, (advice, "SPACE confirms it too")))
        else:
            self.order, self.order_colour = prompt["text"], theme.WARN
            self.hint = "  ·  ".join(filter(None, (advice, "Press SPACE to confirm")))


def _standing_s(cycle: Cycle, time_s: float) -> float:
    """How long the target stays at rest from now on. 0 if it moves, or never will again."""
    first = max(int(np.searchsorted(cycle.time_s, time_s, side="right")) - 1, 0)
    moving = cycle.speed_kmh[first:] > 0
    if not moving.any() or moving[0]:
        return 0.0
    return float(cycle.time_s[first + int(moving.argmax()) - 1]) - time_s
