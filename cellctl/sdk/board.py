"""What a run shows to the driver and the operator.

The supervisor replaces values whole, so other threads may read them without a lock.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from cellctl.regulation.cycle import Cycle
from cellctl.regulation.trace import Trace
from cellctl.sdk.controls import Control, Hold, Order
from cellctl.sdk.sheets import Sheet

Instruction = Literal[
    "wait", "countdown", "start_engine", "drive", "coast", "stop", "abort", "emergency_stop", "stop_engine", "charge"
]
_INSTRUCTIONS = get_args(Instruction)


class Cue(NamedTuple):
    instruction: Instruction = "wait"
    cycle: Cycle | None = None
    start_s: float = 0.0  # the run time of the cycle's second 0


class Prompt(NamedTuple):
    number: int
    text: str
    by_pendant: bool = True
    for_driver: bool = True  # the aid shows it
    is_about_equipment: bool = False  # so it is the operator's, though a driver who works alone may confirm it


class Timer(NamedTuple):
    """A clock on the aid."""

    title: str
    zero_s: float  # run time: it counts down to this
    overdue: str = ""  # its title from then on, while it counts up. Without one it stays at 0


@dataclass
class Board:
    cue: Cue = field(default_factory=Cue)
    steps: tuple[str, ...] = ()
    step: int = 0  # equal to len(steps) while the safe state is reached
    progress: float | None = None  # of the step, from 0 to 1
    prompt: Prompt | None = None
    confirmed: int = 0  # the number of the last prompt confirmed; set from any thread
    break_wanted: bool | None = None  # None while no break may be asked for; set from any thread
    pedals: tuple[float, float] | None = None  # from a keyboard; set from any thread
    followed: Cycle | None = None  # what a robot drives, if not the cue's cycle
    trace: Trace | None = None
    alarms: dict[str, str] = field(default_factory=dict)
    sheets: dict[str, Sheet] = field(default_factory=dict)  # by title
    panel: dict[str, object] = field(default_factory=dict)  # the figures behind them, for scripts
    abort_reason: str | None = None
    lost: dict[str, str] = field(default_factory=dict)  # why the test can no longer be valid, by check
    advice: str = ""  # for a driver who waits
    timer: Timer | None = None
    controls: tuple[Control, ...] = ()
    orders: deque[Order] = field(default_factory=deque)  # added to from any thread
    hold: Hold | None = None  # set from any thread
    attended_s: float = 0.0  # when the console in control was last heard; set from any thread

    def __setattr__(self, name: str, value: object) -> None:
        """A wrong cue fails here, in its step, and not in each thread that reads it."""
        if name == "cue" and not _is_cue(value):
            raise ValueError(f"the cue must be a Cue with one of: {', '.join(_INSTRUCTIONS)}")
        object.__setattr__(self, name, value)

    @property
    def step_name(self) -> str:
        return self.steps[self.step] if self.step < len(self.steps) else "Reach the safe state"


def _is_cue(cue: object) -> bool:
    if not (isinstance(cue, Cue) and cue.instruction in _INSTRUCTIONS):
        return False
    return isinstance(cue.cycle, Cycle | None) and isinstance(cue.start_s, int | float)
