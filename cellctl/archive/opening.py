"""One past run, as a console shows it."""

from pathlib import Path

import numpy as np

from cellctl.archive.remarks import dated_comments
from cellctl.archive.verdict import Verdict, judge_or_explain, stored_verdict, verdict_of
from cellctl.chassis.judging.cycle import cycle_starts_s
from cellctl.config.rules import Rules, load_rules
from cellctl.errors import InputError
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from cellctl.wording import NO_CYCLE, UNTOLD_EVENTS

_MOST_POINTS = 40_000
_MOST_EVENTS = 5000


def stored_or_judged(run: Run) -> Verdict:
    """A run of the first release is judged again, with the checks that it lacked."""
    if run.view:
        return stored_verdict(run)
    try:
        return verdict_of(run)
    except InputError:
        raise
    except Exception:
        return judge_or_explain(run)


def judged_by(path: Path, rules_name: str) -> dict[str, object]:
    """Nothing is stored."""
    with Run(path) as run:
        rules = load_rules(rules_name)
        return opened(run, verdict_of(run, rules), rules)


def opened(run: Run, verdict: Verdict, rules: Rules | None = None) -> dict[str, object]:
    """Results and speed, on a time that is 0 at the start of the measured cycle."""
    speed, starts_s = _thinned(run.signal("dyno", "speed_kmh")), cycle_starts_s(run)
    trace = (rules.model_dump() if rules else run.inputs.get("rules", {})).get("trace")
    has_trace = starts_s and verdict.summary.cycle_title != NO_CYCLE
    return {
        "name": run.path.name,
        "results": verdict.to_json(),
        "view": verdict.view,
        "time_s": np.round(speed.time_s - (starts_s[0] if starts_s else 0.0), 3),
        "speed_kmh": np.round(speed.values, 2),
        "cycle": run.inputs["cycle"] if has_trace else None,
        "band": trace and {"speed_kmh": trace["speed_tolerance_kmh"], "time_s": trace["time_tolerance_s"]},
        "path": str(run.path),
        "test_number": run.attributes.get("test_number", ""),
        "zero_s": starts_s[0] if starts_s else None,
        "events": told_events(run),
        "comments": dated_comments(run),
        "entered": {each["data"]["kind"]: each["data"] for each in run.amendments},
    }


def told_events(run: Run) -> list[dict[str, object]]:
    events = [each for each in run.events if each.kind not in UNTOLD_EVENTS][-_MOST_EVENTS:]
    return [{"time_s": each.time_s, "kind": each.kind, "message": each.message} for each in events]


def _thinned(speed: Signal) -> Signal:
    keep = slice(None, None, len(speed.time_s) // _MOST_POINTS + 1)
    return Signal(speed.time_s[keep], speed.values[keep])
