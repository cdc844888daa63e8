"""What may be added to a finished run."""

from typing import ClassVar, Self

from cellctl.config.files import Model
from cellctl.plain import plain
from cellctl.runfile.run import Run
from cellctl.sdk.results import Result


class Amendment(Model):
    """A subclass gives `kind` a default, which is its name in the run file and in commands."""

    TITLE: ClassVar[str]
    TYPED: ClassVar[bool] = True  # by a person, so the console offers a form for it
    REFUSAL: ClassVar[str] = "has no place for that"  # said of a run that does not take it
    ABOUT: ClassVar[tuple[str, ...]] = ()  # the checks on which a person is questioned, unless they pass
    SLIPS: ClassVar[tuple[str, ...]] = ()  # those of them that hold back a script's entry too
    kind: str

    @classmethod
    def name(cls) -> str:
        return str(cls.model_fields["kind"].default)

    @classmethod
    def fits(cls, results: Result) -> bool:
        """Whether a run with these results has anything that it bears on."""
        return True

    @classmethod
    def all_in(cls, run: Run) -> list[Self]:
        return [cls.model_validate(each["data"]) for each in run.amendments if each["data"]["kind"] == cls.name()]

    @classmethod
    def latest_in(cls, run: Run) -> Self | None:
        return next(reversed(cls.all_in(run)), None)

    def to_json(self) -> dict[str, object]:
        """Among the results it has the keys that it was stored with."""
        return dict(plain(self.model_dump(exclude_unset=True)))
