"""What the aid shows at one instant, worked out from the cell's state."""

import math
from collections import deque
from dataclasses import dataclass, field

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import MPH_KMH
from cellctl.regulation.trace import Trace
from cellctl.service.replies import State
from cellctl.ui import theme
from cellctl.ui.link import STALE_S, needs_emergency_stop

_TAIL_S = 30.0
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
    warning: str = ""  # covers everything else
    warning_title: str = ""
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

    def _take(self, state: State) -> None:
        run = state["run"] if state.get("state", "idle") != "idle" else None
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
        if not run:
            return
        waiting = run["step_name"] if run["instruction"] == "wait" else ""
        self.order, self.order_colour = _ORDERS.get(run["instruction"], (waiting, theme.TEXT))
        if run["prompt"] and run["prompt"].get("for_driver", True):
            self.hint = "Press SPACE to confirm"
            if run["instruction"] in _ORDERS:
                self.hint = f"{run['prompt']['text']} (SPACE)"
            else:
                self.order, self.order_colour = run["prompt"]["text"], theme.WARN
        if run["cycle_time_s"] is not None and not math.isnan(self.speed_kmh):
            sampled_s = run["cycle_time_s"] - (state["speed_age_s"] or 0.0)
            if not self.tail or sampled_s > self.tail[-1][0]:
                self.tail.append((sampled_s, self.speed_kmh))
            while self.tail[0][0] < sampled_s - _TAIL_S:
                self.tail.popleft()
