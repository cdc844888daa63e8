"""Everything that defines a test. The run file keeps a copy, and is judged from that copy alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, NamedTuple, Self

from typing_extensions import TypeVar

from cellctl.config.files import M, Model
from cellctl.config.folders import new_run_path
from cellctl.config.rules import Rules
from cellctl.sdk.options import Options

O_co = TypeVar("O_co", bound=Options, covariant=True, default=Options)


class About(NamedTuple):
    """What is tested, and how. None is what a test does not have."""

    vehicle: str | None = None
    cycle: str | None = None
    cycle_title: str | None = None
    rules: str | None = None
    cycle_derivation: Mapping[str, object] = {}
    practice: bool = False


class Band(NamedTuple):
    """The tolerance around a speed trace."""

    speed_kmh: float
    time_s: float
    shown_to_driver: bool


@dataclass(frozen=True)
class Plan(Generic[O_co]):
    setup: O_co
    memory: Mapping[str, object] | None = field(default=None, kw_only=True)

    def recalling(self, record: Model | None) -> Self:
        """With something that the cell remembers, which the run file will then hold too."""
        return replace(self, memory=record.model_dump(mode="json") if record else None)

    def recalled(self, model: type[M]) -> M | None:
        return None if self.memory is None else model.model_validate(self.memory)

    def judged_by(self, rules: Rules) -> Self:
        """Under other rules, if it has any."""
        return self

    def about(self) -> About:
        return About()

    def band(self) -> Band | None:
        return None

    def sources(self) -> list[str]:
        """The names or paths of the files that it was made from."""
        return []

    def new_path(self) -> Path:
        """For its run file, in the runs folder."""
        return new_run_path(self.setup.procedure, self.about().vehicle or "run")

    def to_inputs(self) -> dict[str, object]:
        inputs: dict[str, object] = {"setup": self.setup.to_json()}
        if self.memory is not None:
            inputs["memory"] = self.memory
        return inputs
