"""What stands beside an outcome wherever it is shown: a plain "valid" must leave nothing unsaid."""

from cellctl.presentation.emissions import limit_name
from cellctl.presentation.sheet import Results

OVER_A_LIMIT = "OVER A LIMIT"


def open_checks(results: Results) -> int:
    """From the checks, because results that were stored by the first release have no count."""
    return sum(check["status"] == "not_checked" for check in results.get("checks", ()))


def exceeded_limits(results: Results) -> list[str]:
    return [entry["id"] for entry in results.get("limits", ()) if entry["status"] == "fail"]


def in_words(count: int, exceeded: list[str]) -> list[str]:
    words = [f"{count} {'check' if count == 1 else 'checks'} open"] if count else []
    if exceeded:
        words.append(f"{OVER_A_LIMIT}: {', '.join(dict.fromkeys(map(limit_name, exceeded)))}")
    return words


def caveats(results: Results) -> list[str]:
    return in_words(open_checks(results), exceeded_limits(results))


def headline(results: Results) -> str:
    return ", ".join([results["outcome"].upper(), *caveats(results)])


def tone(outcome: str, has_caveats: bool) -> str:
    """The outcome, or "qualified" for a valid one that must not be shown in green."""
    return "qualified" if outcome == "valid" and has_caveats else outcome


def cycle_title(results: Results) -> str | None:
    return results.get("cycle_title") or results.get("cycle")
