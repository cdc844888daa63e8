"""Rule sets: limits with their clauses."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.config.cross_checks import CrossChecks, Positive, Range, shipped_cross_checks
from cellctl.config.files import Model, locate, read_extended, read_toml, validate
from cellctl.regulation.electric import Region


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
    tolerance_pct: tuple[Positive, Positive] | None = None  # of the target besides: at 20 km/h, and above
    setting_clause: str | None = None  # if it is not GTR 15's


class LimitRow(Model):
    diesel: bool
    category: Literal["M", "N1", "N2"] | None = None
    up_to_kg: Positive | None = None  # of reference mass
    mg_km: dict[Literal["co", "thc", "nmhc", "nox", "thc_nox", "pm"], Positive]
    pn_per_km: Positive | None = None


class Limits(Clause):
    rows: list[LimitRow]
    rmsse_below_kmh: Positive | None = None


class Type1Clauses(Model):
    cycle: str = "GTR 15 Annex 6 §2.8.3.2, Annex 1 §10.1"
    soak: str
    start: str
    stall: str
    sampling: str
    flow: str
    deadline: str
    reading: str
    drift: str
    particles: str
    filters: str
    weighing_room: str = "cellctl"
    filter_gas: str = "cellctl"
    calibration: str
    results: str


class Type1Rules(Model):
    """Tables are by family of fuel."""

    limits: Limits | None = None
    three_phase_limits: Limits | None = None
    below_limits: bool = False  # whether a result on its limit fails
    soak_h: Range
    start_temperature_c: Range
    engine_temperature_c: float | None = None  # None is the room's
    engine_tolerance_c: Positive
    bag_deadline_s: Positive
    deadline_from_cycle_end: bool = False
    drift_pct: Positive
    max_bag_co2_pct: dict[str, Positive]
    battery_balance: bool = False
    utility_factors: Region | None = None  # without them, the rules have no range test
    round_factors: bool = False
    ambient_factor: bool = True  # whether a vehicle's ambient correction applies
    filter_conditioning_h: Range = (1.0, 80.0)
    weighing_room_c: Range = (19.0, 25.0)  # these two, where a file lacks them, are the widest of any text
    filter_gas_c: Range = (0.0, 52.0)
    reference_k: Positive = 273.15
    reference_kpa: Positive = 101.325
    hydrocarbon_g_l: dict[str, Positive] = {}  # by fuel, since it follows from the composition
    stoichiometric_co2_pct: dict[str, Positive] = {}
    clauses: Type1Clauses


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
    type1: Type1Rules | None = None
    cross_checks: CrossChecks = Field(default_factory=shipped_cross_checks)


def load_rules(name: str) -> Rules:
    path = locate(name, "rules", "rule set")
    data = read_extended(path, "rules", "rule set")
    for key in ("limits", "three_phase_limits"):
        if isinstance(type1 := data.get("type1"), dict) and isinstance(type1.get(key), str):
            type1[key] = read_toml(locate(type1[key], "limits", "table of limits", path.parent))
    return validate(Rules, data, path)
