"""What a person may work by hand during a run, and what they ask of it."""

from collections.abc import Mapping
from typing import NamedTuple

# A hold names the latest state that its console has seen, and counts for this long from that state. So it lapses if
# either way of the link is cut, and one that arrives late moves nothing.
HOLD_S = 0.7
FINISH = "finish"  # the name of the control, and of its action, that ends such a run


class Dial(NamedTuple):
    """A figure that goes with a control's first action."""

    title: str
    unit: str
    minimum: float
    maximum: float


class Control(NamedTuple):
    name: str
    title: str
    state: str
    actions: Mapping[str, str]  # all that it has, each with its title
    allowed: tuple[str, ...]  # those that can be taken now
    dial: Dial | None = None
    hold: str = ""  # the title of a button that works only while it is held
    may_hold: bool = False
    refusal: str = ""  # why its last action came to nothing


class Order(NamedTuple):
    control: str
    action: str
    value: float | None


class Hold(NamedTuple):
    control: str
    until_s: float  # run time
