"""Finds a cycle by its name: a shipped one, or one in the lab's folder."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from cellctl.config.cycle_file import CYCLE_ADVICE, phases_of, read_cycle
from cellctl.config.files import locate, named_files
from cellctl.config.folders import home
from cellctl.errors import InputError
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.epa import SCHEDULES, Schedule, schedule_of
from cellctl.regulation.nedc import nedc
from cellctl.regulation.numbers import MPH_KMH
from cellctl.regulation.wltc import CHECKSUMS_KMH
from cellctl.tables.table import Choice

_LARGEST_SCHEDULE_BYTES = 200_000


def cycle_names() -> list[str]:
    """An EPA schedule stands under its own name, not under its file's."""
    files, schedules = named_files("cycles"), _lab_schedules()
    own = [name for name, path in files.items() if path not in schedules or name == schedules[path].name]
    return list(dict.fromkeys([*own, *(schedule.name for schedule in schedules.values()), "nedc"]))


def load_cycle(
    name: str, unit: str | None = None, columns: Mapping[str, str] | None = None, sheet: str | None = None
) -> Cycle:
    if name == "nedc":
        return nedc()
    path = _path_of(name)
    if name in CHECKSUMS_KMH:
        return read_wltc(path)
    choice = Choice(columns or {}, sheet, unit, CYCLE_ADVICE)
    in_the_labs_folder = path.parent.resolve() == (home() / "cycles").resolve()
    if columns or sheet or not (in_the_labs_folder and (schedule := _schedule_in(path))):
        return read_cycle(path, choice)
    if unit not in (None, "mph"):
        raise InputError(f"{path}: is EPA's {schedule.name}, in mph, but {unit} was given. Drop the option.")
    return replace(read_cycle(path, choice._replace(speed_unit="mph")), name=schedule.name, phases=schedule.phases)


def _path_of(name: str) -> Path:
    wanted = next((each for each in SCHEDULES if name.lower() in (each.name, *each.other_names)), None)
    if not wanted or name in named_files("cycles") or Path(name).is_file():
        return locate(name, "cycles", "cycle", also=["nedc"])
    for path in (path for path, schedule in _lab_schedules().items() if schedule is wanted):
        return path
    raise InputError(
        f"Unknown cycle {name!r}. EPA's schedules are not shipped: put its file, as EPA publishes it, into "
        f"{home() / 'cycles'}. No file there has its {wanted.ends_s[-1][1]} s and its sum of {wanted.sum_mph} mph."
    )


def _lab_schedules() -> dict[Path, Schedule]:
    paths = sorted((home() / "cycles").glob("[!.]*.*"))
    return {path: schedule for path in paths if (schedule := _schedule_in(path))}


def _schedule_in(path: Path) -> Schedule | None:
    with contextlib.suppress(OSError):
        if (facts := path.stat()).st_size <= _LARGEST_SCHEDULE_BYTES:
            return _recognised(path, facts.st_mtime_ns)
    return None


@lru_cache(maxsize=256)
def _recognised(path: Path, _changed_ns: int) -> Schedule | None:
    with contextlib.suppress(InputError):
        cycle = read_cycle(path, Choice(speed_unit="mph"))
        return schedule_of(cycle.time_s, cycle.speed_kmh / MPH_KMH)
    return None


def read_wltc(path: Path) -> Cycle:
    """The shipped tables are plain, so they skip the general reader and are held to their checksums."""
    try:
        times, speeds, labels = zip(*(line.split(",") for line in path.read_text().split()[1:]), strict=True)
        time_s, speed_kmh = np.array(times, dtype=float), np.array(speeds, dtype=float)
    except ValueError:
        raise InputError(f"{path}: the table is damaged. Reinstall cellctl.") from None
    phases = phases_of(time_s, list(labels))
    sums_kmh = tuple(round(float(speed_kmh[int(p.start_s) + 1 : int(p.end_s) + 1].sum()), 1) for p in phases)
    if sums_kmh != CHECKSUMS_KMH[path.stem] or speed_kmh[0] or (time_s != np.arange(len(time_s))).any():
        raise InputError(f"{path}: does not match the checksums of GTR 15 Table A1/13. Reinstall cellctl.")
    return Cycle(path.stem, time_s, speed_kmh, phases)
