"""What stands beside an outcome wherever it is shown: a plain "valid" must leave nothing unsaid."""

from collections.abc import Sequence

OVER_A_LIMIT = "OVER A LIMIT"
NO_CYCLE = "no cycle"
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
    """No check of a log without a cycle has failed, but to call it valid would mislead."""
    return "measured" if outcome == "valid" and cycle_title == NO_CYCLE else outcome


def tone(outcome: str, has_caveats: bool) -> str:
    """The outcome, or "qualified" for a valid one that must not be shown in green."""
    return "qualified" if outcome == "valid" and has_caveats else outcome
