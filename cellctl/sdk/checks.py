"""Every verdict is a check with a value, a limit and a clause."""

from dataclasses import dataclass, replace
from typing import Literal, TypeVar, get_args

from cellctl.sdk.results import Result, figures_in

OWN = "cellctl"  # the clause of a check that no regulation spells out

Status = Literal["pass", "fail", "not_checked"]
Limit = float | tuple[float, float] | None


@dataclass(frozen=True)
class Check:
    id: str
    clause: str
    status: Status
    value: float | None
    limit: Limit
    message: str
    at_s: float | None = None  # the run time that it is about, if there is one

    def __post_init__(self) -> None:
        if self.status not in get_args(Status):
            raise ValueError(f"{self.id}: {self.status!r} is no status")

    def at(self, run_time_s: float | None) -> "Check":
        """With the moment that a click on it leads to."""
        return replace(self, at_s=None if run_time_s is None else round(float(run_time_s), 3))

    def left_open(self, why: str) -> "Check":
        """A pass that rests on missing data is no pass. A failure stands."""
        return self if self.status == "fail" else replace(self, status="not_checked", value=None, message=why)


R = TypeVar("R", bound=Result)
Findings = tuple[R, list[Check]]


def judged(check_id: str, clause: str, passed: bool, value: float | None, limit: Limit, message: str) -> Check:
    """Write `passed` so that NaN makes it false: `value <= limit`, and never `not value > limit`."""
    if isinstance(passed, str | float):  # arguments in the wrong order would pass whatever was measured
        raise TypeError(f"{check_id}: passed must be True or False, not {passed!r}")
    return Check(check_id, clause, "pass" if passed else "fail", value, limit, message)


def doubted(check_id: str, clause: str, passed: bool, value: float | None, limit: Limit, message: str) -> Check:
    """For what may have an innocent cause: it never fails, and stays open instead."""
    return Check(check_id, clause, "pass" if passed else "not_checked", value, limit, message)


def not_checked(check_id: str, clause: str, why: str, limit: Limit = None) -> Check:
    return Check(check_id, clause, "not_checked", None, limit, why)


def listing(items: list[str], most: int = 12) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def check_possible(results: Result) -> list[Check]:
    """A check only if a figure lies outside what its quantity says is possible."""
    beyond = []
    for path, value, quantity in figures_in(results):
        if quantity.possible and (value < quantity.possible[0] or value > quantity.possible[1]):
            low, high = quantity.possible
            beyond.append(f"{path} is {value:.4g} {quantity.unit}".rstrip() + f" ({low:g} to {high:g} is possible)")
    if not beyond:
        return []
    return [judged("results.possible", OWN, False, len(beyond), 0, f"This cannot be true: {listing(beyond, 3)}")]
