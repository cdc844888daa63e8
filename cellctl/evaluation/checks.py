"""Every verdict is a check with a value, a limit and a clause."""

from typing import Any, Literal, NamedTuple

OWN = "cellctl"  # the clause of a check that no regulation spells out

Status = Literal["pass", "fail", "not_checked"]
Limit = float | tuple[float, float] | None


class Check(NamedTuple):
    id: str
    clause: str
    status: Status
    value: float | None
    limit: Limit
    message: str

    def left_open(self, why: str) -> "Check":
        """A pass that rests on missing data is no pass. A failure stands."""
        return self if self.status == "fail" else self._replace(status="not_checked", value=None, message=why)


Findings = tuple[dict[str, Any], list[Check]]  # sections of the results, and checks


def judged(check_id: str, clause: str, passed: bool, value: float | None, limit: Limit, message: str) -> Check:
    return Check(check_id, clause, "pass" if passed else "fail", value, limit, message)


def doubted(check_id: str, clause: str, passed: bool, value: float | None, limit: Limit, message: str) -> Check:
    """For what may have an innocent cause: it never fails, and stays open instead."""
    return Check(check_id, clause, "pass" if passed else "not_checked", value, limit, message)


def not_checked(check_id: str, clause: str, why: str, limit: Limit = None) -> Check:
    return Check(check_id, clause, "not_checked", None, limit, why)


def listing(items: list[str], most: int = 12) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
