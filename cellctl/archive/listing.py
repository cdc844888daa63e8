"""Past runs, as a console lists and opens them."""

from pathlib import Path

import numpy as np

from cellctl.archive.verdict import Verdict, judge_or_explain, stored_verdict, verdict_of
from cellctl.catalogue.summary import Summary
from cellctl.chassis.judging.cycle import cycle_starts_s
from cellctl.config.folders import runs_folder
from cellctl.errors import InputError
from cellctl.runfile.run import Run
from cellctl.sdk.results import Result
from cellctl.wording import NO_CYCLE

_MOST_POINTS = 40_000


class Listed(Result):
    name: str
    outcome: str
    started_at: str | None
    procedure: str | None
    vehicle: str | None
    cycle: str | None
    cycle_title: str | None
    rules: str | None
    simulated: bool | None
    practice: bool | None
    operator: str = ""
    driver: str = ""
    open_checks: int = 0
    exceeded_limits: list[str] = []
    older_checks: bool = False  # its stored verdict was given without the cross-checks


class Archive:
    """Those in the runs folder, and any that are named as being elsewhere."""

    def __init__(self) -> None:
        self.elsewhere: list[Path] = []
        self._entries: dict[tuple[Path, float], Listed] = {}

    def listing(self) -> list[Listed]:
        entries = []
        for path in self._paths().values():
            key = (path, path.stat().st_mtime)
            if key not in self._entries:
                self._entries[key] = _listed(path)
            entries.append(self._entries[key])
        return sorted(entries, key=lambda entry: (entry.started_at or "", entry.name), reverse=True)

    def path_of(self, name: str) -> Path:
        if path := self._paths().get(name):
            return path
        raise InputError(f"There is no run {name!r}.")

    def read(self, name: str) -> dict[str, object]:
        """Results and speed, on a time that is 0 at the start of the measured cycle."""
        with Run(path := self.path_of(name)) as run:
            verdict = stored_verdict(run) if run.view else _judged_again(run)
            self._entries[path, path.stat().st_mtime] = _entry(run, verdict.summary, older_checks=False)
            time_s, speed_kmh = run.signal("dyno", "speed_kmh")
            starts_s, keep = cycle_starts_s(run), slice(None, None, len(time_s) // _MOST_POINTS + 1)
            trace = run.inputs.get("rules", {}).get("trace")
            has_trace = starts_s and verdict.summary.cycle_title != NO_CYCLE
            return {
                "name": name,
                "results": verdict.to_json(),
                "view": verdict.view,
                "time_s": np.round(time_s[keep] - (starts_s[0] if starts_s else 0.0), 3),
                "speed_kmh": np.round(speed_kmh[keep], 2),
                "cycle": run.inputs["cycle"] if has_trace else None,
                "band": trace and {"speed_kmh": trace["speed_tolerance_kmh"], "time_s": trace["time_tolerance_s"]},
            }

    def _paths(self) -> dict[str, Path]:
        return {path.name: path for path in (*runs_folder().glob("[!.]*.h5"), *self.elsewhere) if path.is_file()}


def _judged_again(run: Run) -> Verdict:
    try:
        return verdict_of(run)
    except InputError:
        raise
    except Exception:
        return judge_or_explain(run)


def _listed(path: Path) -> Listed:
    try:
        with Run(path) as run:
            results = run.results
            return _entry(run, Summary.from_json(results), older_checks="open_checks" not in results)
    except (InputError, OSError, KeyError, ValueError):
        unknown = {key: None for key, entry in Listed.model_fields.items() if entry.is_required()}
        return Listed.model_validate(unknown | {"name": path.name, "outcome": "unreadable"})


def _entry(run: Run, summary: Summary, older_checks: bool) -> Listed:
    people = {key: run.inputs["setup"].get(key, "") for key in ("operator", "driver")}
    return Listed.model_validate(dict(summary) | people | {"name": run.path.name, "older_checks": older_checks})
