"""Rule sets: limits with their clauses."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from cellctl.config.files import Model, locate, read_toml, validate
from cellctl.errors import InputError

Positive = Annotated[float, Field(gt=0)]


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("the lower limit must come first")
    return bounds


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Clause(Model):
    clause: str


class TraceRules(Clause):
    speed_tolerance_kmh: Positive
    time_tolerance_s: Annotated[float, Field(ge=0, le=30)]
    max_excursion_s: Annotated[float, Field(ge=0)]
    max_excursions: Annotated[int, Field(ge=0)] | None = None
    only_at_mode_change: bool = False
    allow_unbraked_slowing: bool = False
    show_band: bool = True


class SamplingRules(Clause):
    min_rate_hz: Positive
    max_gap_s: Positive


class IndexRules(Clause):
    iwr_pct: Range
    rmsse_below_kmh: Positive


class FanRules(Clause):
    roller_speed_kmh: Range
    tolerance_kmh: Positive
    tolerance_pct: Annotated[float, Field(ge=0)] = 0.0


class RoomRules(Clause):
    temperature_c: Range
    humidity_g_kg: Range
    max_gap_s: Positive
    sensor_error_c: Positive


class ShiftRules(Clause):
    tolerance_s: Positive
    voids_test: bool = False  # the texts set the tolerance, but do not say that a miss voids the test


class DynoRules(Clause):
    inertia: Literal["test-mass", "table"] = "test-mass"  # the table is R83's, with its reference speeds
    tolerance_n: Positive = 10.0


class Rules(Model):
    name: str
    title: str
    default_cycle: str | None = None
    trace: TraceRules
    sampling: SamplingRules
    indices: IndexRules | None = None
    fan: FanRules | None = None
    room: RoomRules | None = None
    shifts: ShiftRules | None = None
    dynamometer: DynoRules


def load_rules(name: str) -> Rules:
    path = locate(name, "rules", "rule set")
    return validate(Rules, _read_extended(path, depth=0), path)


def _read_extended(path: Path, depth: int) -> dict[str, Any]:
    data = read_toml(path)
    if (parent := data.pop("extends", None)) is None:
        return data
    if depth > 8:
        raise InputError(f"{path}: extends: the rule files extend one another in a circle.")
    merged = _read_extended(locate(str(parent), "rules", "rule set", path.parent), depth + 1)
    # Changed limits must not pass under the name of the rule set that they came from.
    merged |= {"name": path.stem, "title": f"{merged.get('title')}, changed by {path.name}"}
    for key, value in data.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if both_tables else value
    return merged
