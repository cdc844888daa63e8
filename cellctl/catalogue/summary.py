"""What the results of every run have, whatever its procedure."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from cellctl.sdk.checks import Check, Status
from cellctl.sdk.results import Quantity, Result
from cellctl.wording import caveats_in_words, outcome_in_words, tone

Outcome = Literal["valid", "invalid", "aborted"]
PeriodError = Annotated[float, Quantity("Period error", "ms", decimals=3)]


class Code(Result):
    """A procedure or a driver that is not shipped."""

    kind: str
    name: str
    source: str
    sha256: str


class Alarm(Result):
    time_s: Annotated[float, Quantity("Run time", "s", decimals=1)]
    message: str


class Timing(Result):
    rate_hz: Annotated[float, Quantity("Rate", "Hz", notation="g", decimals=6)]
    samples: int
    missed: int
    period_error_median_ms: PeriodError
    period_error_p99_ms: PeriodError
    period_error_worst_ms: PeriodError


class Entry(Result):
    """An amendment."""

    entered_at: str
    data: dict[str, object]


class Summary(Result):
    outcome: Outcome
    abort_reason: str | None
    open_checks: int
    exceeded_limits: list[str]
    simulated: bool
    practice: bool
    replay: dict[str, object] | None
    imported: dict[str, object] | None
    procedure: str
    rules: str | None
    cycle: str | None
    cycle_title: str | None
    vehicle: str | None
    started_at: str | None
    cycle_derivation: dict[str, object]
    checks: list[Check]
    alarms: list[Alarm]
    amendments: list[Entry]
    timing: dict[str, Timing]
    truth: dict[str, object] | None = None
    code: list[Code] | None = None
    not_judged_again: str | None = None  # why these are the results that the run file stores

    @classmethod
    def from_json(cls, results: Mapping[str, Any]) -> Self:
        """Results that the first release stored lack three keys."""
        if "open_checks" in results:
            return cls.model_validate(results)
        missing = {
            "open_checks": sum(check["status"] == "not_checked" for check in results["checks"]),
            "exceeded_limits": [each["id"] for each in results.get("limits", ()) if each["status"] == "fail"],
            "cycle_title": results["cycle"],
        }
        return cls.model_validate(missing | dict(results))

    @property
    def caveats(self) -> list[str]:
        words = caveats_in_words(self.open_checks, self.exceeded_limits)
        return [*words, "as stored"] if self.not_judged_again else words

    @property
    def headline(self) -> str:
        return ", ".join([self.outcome_word.upper(), *self.caveats])

    @property
    def outcome_word(self) -> str:
        return outcome_in_words(self.outcome, self.cycle_title)

    @property
    def tone(self) -> str:
        return tone(self.outcome, bool(self.caveats))

    @property
    def marks(self) -> list[str]:
        """Why the run is no evidence."""
        marks = {"SIMULATED": self.simulated, "PRACTICE": self.practice, "REPLAY": self.replay}
        return [mark for mark, applies in marks.items() if applies]

    @property
    def stored_notice(self) -> str:
        return f"These are the stored results. The run was not judged again. {self.not_judged_again}"

    def checks_with(self, status: Status) -> list[Check]:
        return [check for check in self.checks if check.status == status]
