"""The thresholds at which one piece of evidence contradicts another. See docs/cross-checks.md."""

from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from cellctl.config.files import SHIPPED, Model, read_toml

Positive = Annotated[float, Field(gt=0)]
OpenThenFail = tuple[Positive, Positive]


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("the lower limit must come first")
    return bounds


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]


@cache
def _shipped() -> dict[str, Any]:
    return read_toml(SHIPPED / "rules" / "common" / "cross-checks.toml")


class CrossChecks(Model):
    open_gap_s: Positive
    open_gaps: Annotated[int, Field(ge=0)]
    refresh_share: Positive
    slowest_refresh_share: Positive
    stalled_share: Positive
    held_s: Positive
    force_n: Positive
    force_pct: Positive
    inertia_pct: Positive
    distance_pct: Positive
    obd_speed_pct: Positive
    pedal_share: Positive
    stop_start_kmh: Positive
    pressure_kpa: Positive
    volume_pct: Positive
    continuous_co2_pct: OpenThenFail
    continuous_pct: Positive
    continuous_floor_pct: Positive
    background_change_pct: Positive
    background: dict[str, Range]
    particles_pct: Positive
    least_particles_per_km: Positive
    most_particles_per_km: Positive
    filter_flow_l_min: Range
    fuel_pct: Positive
    best_efficiency_pct: Positive
    battery_over_wheels: Range
    sustained_share: OpenThenFail
    start_current_a: Positive
    rest_current_a: Range
    rest_power_w: Positive
    voltage_pct: Positive
    charged_share: OpenThenFail
    charging_share: OpenThenFail
    best_charging_share: Positive
    mains_pct: Positive
    connected_min: Positive
    electric_co2_g_km: Positive
    filter_gain_mg: Range
    reference_change_mg: Positive
    balance_pressure_kpa: Positive
    fuel_density_pct: Positive
    road_load_n: Range
    test_mass_share: Positive
    co2_factor: Range
    k_co2: Range
    least_likely_k_co2: Positive
    offset_g_km: dict[str, Range]
    possible_g_km: dict[str, Range]

    @model_validator(mode="before")
    @classmethod
    def _over_the_shipped(cls, own: Any) -> Any:
        """So a rule file, or a run file from before a threshold existed, need not state them all."""
        if not isinstance(own, dict):
            return own
        merged = _shipped() | own
        for key, table in _shipped().items():
            if isinstance(table, dict) and isinstance(own.get(key), dict):
                if unknown := own[key].keys() - table.keys():
                    raise ValueError(f"{key}.{min(unknown)}: must be one of {', '.join(table)}")
                merged[key] = table | own[key]
        return merged


def shipped_cross_checks() -> CrossChecks:
    return CrossChecks.model_validate({})
