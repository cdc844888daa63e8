"""What a replay did differently from its original."""

import math
from collections.abc import Mapping
from difflib import SequenceMatcher
from typing import Generic, NamedTuple, TypeVar

from cellctl.archive.verdict import Verdict
from cellctl.catalogue.summary import Summary
from cellctl.plain import leaves
from cellctl.replay.original import Original
from cellctl.runfile.run import Event
from cellctl.sdk.results import UNKNOWN, figure
from cellctl.sdk.sheets import Sheet
from cellctl.wording import STATUSES

_RESOLUTION = 1e-5  # AK carries six digits
_NOUGHT = 1e-6
_MOST_ROWS = 12
T = TypeVar("T")


class Pair(NamedTuple, Generic[T]):
    old: T
    new: T


class Difference(NamedTuple):
    key: str
    old: object
    new: object


class SideBySide(NamedTuple):
    compared: int
    differences: list[Difference]


class Commands(NamedTuple):
    old: int
    new: int
    differences: list[Pair[list[str]]]


class Comparison(NamedTuple):
    outcome: Pair[str]
    checks: SideBySide
    results: SideBySide
    commands: Commands
    redrive: bool


def compare(original: Original, replay: Verdict, events: list[Event]) -> Comparison:
    old, new, summary = original.results, replay.to_json(), replay.summary
    old_statuses, new_statuses = ({each["id"]: each["status"] for each in run.get("checks", ())} for run in (old, new))
    # A run that is driven again may be of another procedure, so the sections of both count.
    left_out = {*Summary.model_fields, *original.procedure.results.NOT_COMPARED}
    left_out.update(replay.results.NOT_COMPARED if replay.results else ())
    sections = [key for key in old | new if key not in left_out]
    before, after = _commands(original.events), _commands(events)
    changes = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    differences = [Pair(before[a:b], after[c:d]) for change, a, b, c, d in changes if change != "equal"]
    return Comparison(
        outcome=Pair(old["outcome"], summary.outcome),
        checks=_side_by_side(old_statuses, new_statuses),
        results=_side_by_side(_values(old, sections), _values(new, sections)),
        commands=Commands(len(before), len(after), differences),
        redrive=bool(summary.replay and summary.replay.get("redrive")),
    )


def comparison_sheet(comparison: Comparison) -> Sheet:
    rows = [("Outcome", *comparison.outcome)]
    for name, (compared, differences) in (("Checks", comparison.checks), ("Results", comparison.results)):
        rows.append((f"{name}: {len(differences)} of {compared} differ", "", ""))
        rows += [(f"  {each.key}", _text(each.old), _text(each.new)) for each in differences[:_MOST_ROWS]]
    old, new, stretches = comparison.commands
    differ = "1 stretch differs" if len(stretches) == 1 else f"{len(stretches)} stretches differ"
    rows.append((f"Commands sent: {differ}", str(old), str(new)))
    if not comparison.redrive:  # there the commands are bound to differ
        rows += [("", _first(each.old), _first(each.new)) for each in stretches[:_MOST_ROWS]]
    return Sheet("Comparison with the original", ("Comparison", "Original", "Replay"), rows)


def _text(value: object) -> str:
    if value is None or isinstance(value, float):
        return figure(value, ".6g")
    return STATUSES.get(str(value), str(value))


def _first(commands: list[str]) -> str:
    if len(commands) > 1:
        return f"{commands[0]} and {len(commands) - 1} more"
    return commands[0] if commands else UNKNOWN


def _side_by_side(old: Mapping[str, object], new: Mapping[str, object]) -> SideBySide:
    pairs = [Difference(key, old.get(key), new.get(key)) for key in {**old, **new}]
    return SideBySide(len(pairs), [each for each in pairs if not _same(each.old, each.new)])


def _same(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=_RESOLUTION, abs_tol=_NOUGHT)
    return old == new


def _values(results: Mapping[str, object], sections: list[str]) -> dict[str, object]:
    """Run time is no result: it depends on how long the operator took."""
    found = (leaf for section in sections for leaf in leaves(section, results.get(section)))
    return {key: value for key, value in found if "excursions" in key or not key.endswith((".start_s", ".end_s"))}


def _commands(events: list[Event]) -> list[str]:
    def text(argument: object) -> str:
        if isinstance(argument, list):
            return ", ".join(map(text, argument))
        return f"{argument:.5g}" if isinstance(argument, float) else str(argument)

    return [f"{event.message}({text(event.data['arguments'])})" for event in events if event.kind == "command"]
