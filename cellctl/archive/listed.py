"""A run as a line in a list, and what a list may be narrowed by."""

import unicodedata
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from cellctl.archive.remarks import comments_in
from cellctl.catalogue.summary import Summary
from cellctl.config.files import Model
from cellctl.runfile.run import Run
from cellctl.sdk.options import Text
from cellctl.sdk.results import Result
from cellctl.wording import caveats_in_words, outcome_in_words

OUTCOMES = ("valid", "invalid", "aborted", "measured", "recorded", "unreadable")
_WITHOUT_STROKES = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})


class Wanted(Model):
    text: Text = ""  # each of its words must be there
    outcome: Text = ""
    procedure: Text = ""
    cell: Text = ""
    since: date | None = None
    evidence_only: bool = False
    most: Annotated[int, Field(ge=1, le=100_000)] | None = 200
    look_again: bool = True  # at the folders


class Listed(Result):
    name: str
    outcome: str
    started_at: str | None = None
    procedure: str | None = None
    vehicle: str | None = None
    cycle: str | None = None
    cycle_title: str | None = None
    rules: str | None = None
    simulated: bool | None = None
    practice: bool | None = None
    operator: str = ""
    driver: str = ""
    open_checks: int = 0
    exceeded_limits: list[str] = []
    older_checks: bool = False  # its stored verdict was given without the cross-checks
    path: str = ""
    test_number: str = ""
    vin: str = ""
    cell: str = ""
    co2_g_km: float | None = None
    is_replay: bool = False
    is_import: bool = False
    remarks: str = ""  # its comments, and why it was aborted

    @classmethod
    def unreadable(cls, path: str) -> Self:
        return cls(name=Path(path).name, outcome="unreadable", path=path)

    @property
    def outcome_word(self) -> str:
        return outcome_in_words(self.outcome, self.cycle_title)

    @property
    def marks(self) -> list[str]:
        """Why it is no evidence."""
        marks = {"replay": self.is_replay, "simulated": self.simulated, "practice": self.practice}
        return [mark for mark, applies in marks.items() if applies]

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def words(self) -> str:
        """All that a search looks through."""
        what = [self.test_number, self.name, (self.started_at or "")[:19].replace("T", " "), self.outcome_word]
        test = [self.vehicle, self.vin, self.procedure, self.cycle_title, self.rules, self.cell]
        more = [*caveats_in_words(self.open_checks, self.exceeded_limits), *self.marks, self.is_import and "imported"]
        return folded(
            " ".join(each for each in (*what, *test, self.operator, self.driver, *more, self.remarks) if each)
        )


def folded(text: str) -> str:
    """Without case or accents, so that skoda finds Škoda."""
    parts = unicodedata.normalize("NFKD", text).casefold().translate(_WITHOUT_STROKES)
    return "".join(each for each in parts if not unicodedata.combining(each))


def listed(path: Path) -> Listed:
    try:
        with Run(path) as run:
            results = run.results
            return entry_of(run, results, older_checks="open_checks" not in results)
    except Exception:  # whatever a damaged file holds
        return Listed.unreadable(str(path))


def entry_of(run: Run, results: dict[str, Any], older_checks: bool) -> Listed:
    summary, inputs = Summary.from_json(results), run.inputs
    return Listed.model_validate(
        {
            **dict(summary),
            "name": run.path.name,
            "path": str(run.path),
            "older_checks": older_checks,
            "operator": inputs["setup"].get("operator", ""),
            "driver": inputs["setup"].get("driver", ""),
            "test_number": run.attributes.get("test_number", ""),
            "vin": (summary.vehicle and (inputs.get("vehicle") or {}).get("vin")) or "",
            "cell": inputs.get("cell", {}).get("name", ""),
            "co2_g_km": _final_co2_g_km(results),
            "is_replay": bool(summary.replay),
            "is_import": bool(summary.imported),
            "remarks": " ".join([summary.abort_reason or "", *comments_in(run)]).strip()[:2000],
        }
    )


def _final_co2_g_km(results: dict[str, Any]) -> float | None:
    """A lab's procedure may mean something else by these keys."""
    for place in (("emissions", "final"), ("electric", "final")):
        found: Any = results
        for key in (*place, "co2_g_km"):
            found = found.get(key) if isinstance(found, dict) else None
        if isinstance(found, int | float):
            return float(found)
    return None
