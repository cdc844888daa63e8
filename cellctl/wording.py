"""What stands beside an outcome wherever it is shown: a plain "valid" must leave nothing unsaid."""

from collections.abc import Sequence

OVER_A_LIMIT = "OVER A LIMIT"
NO_CYCLE = "no cycle"
BY_HAND = "by hand"  # in the place of a cycle's title
BY_THE_OPERATOR = "Aborted by the operator"
MOST_REMARK = 2000  # characters
UNTOLD_EVENTS = ("command", "done", "truth")  # too many to list, or not for people
STATUSES = {"fail": "Failed", "not_checked": "Open", "pass": "Passed"}

_LIMIT_UNITS = ("_mg_km", "_per_km", "_kmh")


def limit_names(limit_ids: Sequence[str]) -> str:
    """`cycle_2.thc_nox_mg_km` is "THC + NOx"."""
    names = []
    for limit_id in limit_ids:
        key = limit_id.rpartition(".")[2]
        for unit in _LIMIT_UNITS:
            key = key.removesuffix(unit)
        names.append(key.upper().replace("NOX", "NOx").replace("_", " + "))
    return ", ".join(dict.fromkeys(names))


def caveats_in_words(open_checks: int, exceeded_limits: Sequence[str]) -> list[str]:
    words = []
    if open_checks:
        words.append(f"{open_checks} {'check' if open_checks == 1 else 'checks'} open")
    if exceeded_limits:
        words.append(f"{OVER_A_LIMIT}: {limit_names(exceeded_limits)}")
    return words


def outcome_in_words(outcome: str, cycle_title: str | None) -> str:
    """No check of a log without a cycle, or of manual control, has failed. But to call it valid would mislead."""
    return (
        {NO_CYCLE: "measured", BY_HAND: "recorded"}.get(cycle_title or "", outcome) if outcome == "valid" else outcome
    )


def abort_in_words(reason: str) -> str:
    return reason if reason.startswith("Aborted") else f"Aborted: {reason}"


def tone(outcome: str, has_caveats: bool) -> str:
    """The outcome, or "qualified" for a valid one that must not be shown in green."""
    return "qualified" if outcome == "valid" and has_caveats else outcome
