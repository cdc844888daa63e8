"""The cell's files, for a console that may sit on another machine."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from cellctl.config.cross_checks import shipped_cross_checks
from cellctl.config.cycles import cycle_names
from cellctl.config.figures import refuse_impossible_factors
from cellctl.config.files import named_files, shipped_names, validate
from cellctl.config.folders import home, runs_folder, slug
from cellctl.config.plan import Setup
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.errors import InputError
from cellctl.evaluation.verdict import judge_or_explain, verify
from cellctl.presentation.headline import cycle_title, exceeded_limits, open_checks
from cellctl.procedures.catalogue import PROCEDURES
from cellctl.runfile.output import written_whole
from cellctl.runfile.run import Run

_MOST_POINTS = 40_000


def catalogue() -> dict[str, Any]:
    fields = Setup.model_json_schema()["properties"]
    return {
        "procedures": {name: procedure.title for name, procedure in PROCEDURES.items()},
        "options": {name: {key: fields[key] for key in each.options} for name, each in PROCEDURES.items()},
        "vehicles": sorted(named_files("vehicles")),
        "cycles": sorted(cycle_names()),
        "rules": sorted(named_files("rules")),
    }


def read_vehicle(name: str) -> dict[str, Any]:
    return {"vehicle": load_vehicle(name).model_dump(mode="json", exclude_unset=True, exclude_none=True)}


def save_vehicle(name: str, data: dict[str, Any], replace: bool) -> dict[str, Any]:
    vehicle = validate(Vehicle, data, "Vehicle")
    refuse_impossible_factors(vehicle, shipped_cross_checks(), "Vehicle")
    name = slug(name or vehicle.name)
    path = home() / "vehicles" / f"{name}.toml"
    if name in shipped_names("vehicles"):
        raise InputError(f"{name!r} is a shipped vehicle. Save yours under another file name.")
    if path.exists() and not replace:
        raise InputError(f"There is already a vehicle {name!r}. Open it to edit it, or choose another file name.")
    with written_whole(path) as draft:
        draft.write_text(tomli_w.dumps(vehicle.model_dump(mode="json", exclude_unset=True, exclude_none=True)), "utf-8")
    return {"name": name}


class Archive:
    """Past runs: those in the runs folder, and any that this process wrote elsewhere."""

    def __init__(self) -> None:
        self.elsewhere: set[Path] = set()
        self._entries: dict[tuple[Path, float], dict[str, Any]] = {}

    def listing(self) -> dict[str, Any]:
        entries = []
        for path in self._paths().values():
            key = (path, path.stat().st_mtime)
            if key not in self._entries:
                self._entries[key] = _entry(path)
            entries.append(self._entries[key])
        return {"runs": sorted(entries, key=lambda entry: (entry["started_at"] or "", entry["name"]), reverse=True)}

    def path_of(self, name: str) -> Path:
        if path := self._paths().get(name):
            return path
        raise InputError(f"There is no run {name!r}.")

    def read(self, name: str) -> dict[str, Any]:
        """Results and speed, on a time that is 0 at the start of the measured cycle."""
        with Run(path := self.path_of(name)) as run:
            results, (time_s, speed_kmh) = run.results, run.signal("dyno", "speed_kmh")
            if _has_older_checks(results):
                verify(run)
                results = judge_or_explain(run)
                self._entries[path, path.stat().st_mtime] = _entry(path, results)
            start_s = (results.get("trace") or {}).get("start_s")
            keep = slice(None, None, len(time_s) // _MOST_POINTS + 1)
            trace = run.inputs["rules"]["trace"]
            return {
                "name": name,
                "results": results,
                "time_s": np.round(time_s[keep] - (start_s or 0.0), 3),
                "speed_kmh": np.round(speed_kmh[keep], 2),
                "cycle": None if start_s is None else run.inputs["cycle"],
                "band": {"speed_kmh": trace["speed_tolerance_kmh"], "time_s": trace["time_tolerance_s"]},
            }

    def _paths(self) -> dict[str, Path]:
        return {path.name: path for path in (*runs_folder().glob("[!.]*.h5"), *self.elsewhere) if path.is_file()}


def _has_older_checks(results: dict[str, Any]) -> bool:
    """Stored by the first release, which had no cross-checks."""
    return "checks" in results and "open_checks" not in results


def _entry(path: Path, judged_again: dict[str, Any] | None = None) -> dict[str, Any]:
    keys = ("started_at", "procedure", "vehicle", "cycle", "rules", "outcome", "simulated", "practice")
    try:
        with Run(path) as run:
            results, setup = judged_again or run.results, run.inputs["setup"]
    except (InputError, OSError, KeyError, ValueError):
        results, setup = {"outcome": "unreadable"}, {}
    people = {key: setup.get(key, "") for key in ("operator", "driver")}
    caveats = {
        "open_checks": open_checks(results),
        "exceeded_limits": exceeded_limits(results),
        "cycle_title": cycle_title(results),
        "older_checks": _has_older_checks(results),
    }
    return {"name": path.name, **{key: results.get(key) for key in keys}, **people, **caveats}
