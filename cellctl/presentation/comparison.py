"""A replay beside its original."""

from cellctl.presentation.sheet import STATUSES, Results, Sheet

_MOST_ROWS = 12


def comparison_sheet(comparison: Results) -> Sheet:
    commands = comparison["commands"]
    rows = [("Outcome", str(comparison["outcome"]["old"]), comparison["outcome"]["new"])]
    for kind in ("checks", "results"):
        compared, differences = comparison[kind].values()
        rows.append((f"{kind.capitalize()}: {len(differences)} of {compared} differ", "", ""))
        rows += [(f"  {each['key']}", _text(each["old"]), _text(each["new"])) for each in differences[:_MOST_ROWS]]
    differences = commands["differences"]
    differ = "1 stretch differs" if len(differences) == 1 else f"{len(differences)} stretches differ"
    rows.append((f"Commands sent: {differ}", str(commands["old"]), str(commands["new"])))
    if not comparison.get("redrive"):  # there the commands are bound to differ
        rows += [("", _first(each["old"]), _first(each["new"])) for each in differences[:_MOST_ROWS]]
    return Sheet("Comparison with the original", ("Comparison", "Original", "Replay"), [*rows])


def _text(value: object) -> str:
    return (
        "–" if value is None else f"{value:.6g}" if isinstance(value, float) else STATUSES.get(str(value), str(value))
    )


def _first(commands: list[str]) -> str:
    return f"{commands[0]} and {len(commands) - 1} more" if len(commands) > 1 else "".join(commands) or "–"
