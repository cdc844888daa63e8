"""The cell as it stands between runs: what readiness looks at, and what it remembers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import tomli_w

from cellctl.config.cell import CellFile
from cellctl.config.files import M, Model, read_toml, validate
from cellctl.config.folders import home, slug
from cellctl.runfile.output import written_whole
from cellctl.sdk.devices import DeviceKind, E

if TYPE_CHECKING:
    from cellctl.runtime.acquisition import Acquirer


class Item(NamedTuple):
    """A line of the readiness list."""

    state: Literal["ready", "warning", "blocks"]
    text: str


class PastRun(NamedTuple):
    """Another run, verified and judged."""

    path: Path
    raw_sha256: str
    inputs: dict[str, Any]
    results: dict[str, Any]  # as `cellctl.evaluate` gives them


@dataclass(frozen=True)
class Site:
    file: CellFile
    simulated: bool
    read_run: Callable[[Path], PastRun]
    devices: Mapping[str, "Acquirer[Any]"] = field(default_factory=dict)  # those that the test uses
    proven_inputs: Sequence[str] = ()  # safety inputs that a person has worked

    def entry(self, kind: "DeviceKind[Any, E]") -> E | None:
        """Its entry in the cell file."""
        return kind.entry_in(self.file)

    def value(self, kind: "DeviceKind[Any, Any]", channel: str) -> float:
        """The latest; NaN if it is missing or stale."""
        return self.devices[kind.name].value(channel) if kind.name in self.devices else math.nan

    def record_path(self, folder: str, name: str) -> Path:
        """In the lab's folder. What a simulated cell remembers is kept apart."""
        return record_path(folder, name, self.simulated)


def record_path(folder: str, name: str, simulated: bool) -> Path:
    return home() / slug(folder) / f"{slug(name)}{'.simulated.toml' if simulated else '.toml'}"


def read_record(model: type[M], path: Path) -> M | None:
    return validate(model, read_toml(path), path) if path.exists() else None


def write_record(record: Model, path: Path) -> None:
    with written_whole(path) as draft:
        draft.write_text(tomli_w.dumps(record.model_dump(exclude_none=True)), "utf-8")
