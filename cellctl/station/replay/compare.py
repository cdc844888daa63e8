"""What a replay did differently from its original."""

import math
from difflib import SequenceMatcher
from typing import Any

from cellctl.plain import leaves
from cellctl.runfile.run import Event

_SECTIONS = ("trace", "road_load", "dyno_check", "emissions", "electric", "limits")
_RESOLUTION = 1e-5  # AK carries six digits
_NOUGHT = 1e-6


def compare(
    old: dict[str, Any], new: dict[str, Any], old_events: list[Event], new_events: list[Event]
) -> dict[str, Any]:
    statuses = [{check["id"]: check["status"] for check in results.get("checks", ())} for results in (old, new)]
    sent = [_commands(events) for events in (old_events, new_events)]
    changes = SequenceMatcher(None, sent[0], sent[1], autojunk=False).get_opcodes()
    return {
        "outcome": {"old": old.get("outcome"), "new": new["outcome"]},
        "checks": _side_by_side(*statuses),
        "results": _side_by_side(_values(old), _values(new)),
        "commands": {
            "old": len(sent[0]),
            "new": len(sent[1]),
            "differences": [
                {"old": sent[0][a:b], "new": sent[1][c:d]} for change, a, b, c, d in changes if change != "equal"
            ],
        },
    }


def _side_by_side(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    keys = list(old | new)
    differences = [
        {"key": key, "old": old.get(key), "new": new.get(key)} for key in keys if not _same(old.get(key), new.get(key))
    ]
    return {"compared": len(keys), "differences": differences}


def _same(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=_RESOLUTION, abs_tol=_NOUGHT)
    return old == new


def _values(results: dict[str, Any]) -> dict[str, object]:
    """Run time is no result: it depends on how long the operator took."""
    found = (leaf for section in _SECTIONS for leaf in leaves(section, results.get(section)))
    return {key: value for key, value in found if "excursions" in key or not key.endswith((".start_s", ".end_s"))}


def _commands(events: list[Event]) -> list[str]:
    def text(argument: object) -> str:
        if isinstance(argument, list):
            return ", ".join(map(text, argument))
        return f"{argument:.5g}" if isinstance(argument, float) else str(argument)

    return [f"{event.message}({text(event.data['arguments'])})" for event in events if event.kind == "command"]
