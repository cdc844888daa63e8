"""A kind of device, declared in one place: its driver, its cell-file entry, what it can do and its way to safety."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from cellctl.config.cell import CanEntry, CellFile, DeviceEntry, Port
from drivers.base import Driver
from drivers.profiled import Needs

if TYPE_CHECKING:
    from cellctl.sdk.safe_state import SafeAction
    from cellctl.sdk.wires import Wires

D = TypeVar("D", bound=Driver)
E = TypeVar("E", bound=DeviceEntry)
NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")


@dataclass(frozen=True, eq=False)
class DeviceKind(Generic[D, E]):
    name: str  # its key under [devices], and its group of channels in a run file
    title: str
    _: KW_ONLY
    entry: type[E]
    driver: Callable[[E, "Wires"], D]
    capabilities: Mapping[str, Needs] = field(default_factory=dict)  # each with what it needs of the profile
    to_safety: Sequence["SafeAction"] = ()
    essential: bool = False  # losing it aborts a run, where losing another raises an alarm
    on_request: bool = False  # used only by procedures that ask for it
    bench: str | None = None  # the only bench whose interlocks make it safe to use
    shown: tuple[str, ...] = ()  # the channels of its line in the console, if not its first
    written_to: bool = False  # throughout a test, which takes a share of its line
    # Its speed and safety inputs steer the run. It is polled just before each tick, and its address locks the cell.
    leads: bool = False
    # Makes what answers for it in a simulated cell: a function from the bytes received to the bytes to send.
    stand_in: Callable[[], Callable[[bytes], bytes]] | None = None

    def __post_init__(self) -> None:
        if not NAME.fullmatch(self.name):
            raise ValueError(f"{self.name!r} is no name for a device. Use small letters, digits and _")
        if not issubclass(self.entry, Port | CanEntry):
            raise ValueError(f"{self.name}: entry must be Port, Link or CanEntry, or derive from one")

    def can(self, capability: str) -> "Need":
        if capability not in self.capabilities:
            raise ValueError(f"{self.name} has no capability {capability!r}. It has: {', '.join(self.capabilities)}")
        return Need(self, capability)

    def entry_in(self, file: CellFile) -> E | None:
        entry = file.entries().get(self.name)
        return entry if isinstance(entry, self.entry) else None


class Need(NamedTuple):
    kind: DeviceKind[Any, Any]
    capability: str | None = None  # None is only that it be there
