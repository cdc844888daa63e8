"""Questions the figures that were typed into a vehicle file."""

from collections.abc import Iterator

from cellctl.config.cross_checks import CrossChecks
from cellctl.config.vehicle import Vehicle
from cellctl.errors import InputError

_OTHER_FACTOR = (0.5, 10.0)  # as the file's own model has it for Ki and deterioration
# Of cars and vans, with a wide margin: a slipped decimal point lies outside. Each is for the key in metric units.
_USUAL_LOAD = {"f0_n": (40.0, 600.0), "f1_n_per_kmh": (-2.0, 4.0), "f2_n_per_kmh2": (0.012, 0.12)}
_USUAL_TOP_KMH = (70.0, 350.0)


def impossible_factors(car: Vehicle, limits: CrossChecks) -> list[str]:
    """They are not refused on reading, because run files that hold them must still open."""
    return [
        f"factors.{key}: {value:g} is outside {low:g} to {high:g}. {advice}"
        for key, value, (low, high), advice in _factors(car, limits)
        if not low <= value <= high
    ]


def refuse_impossible_factors(car: Vehicle, limits: CrossChecks, source: object) -> None:
    if faults := impossible_factors(car, limits):
        raise InputError("\n".join(f"{source}: {fault}." for fault in faults))


def _factors(car: Vehicle, limits: CrossChecks) -> Iterator[tuple[str, float, tuple[float, float], str]]:
    """Each with its key, its range, and what is most likely wrong with it."""
    factors, as_factor = car.factors, "It multiplies the result, so 2 % more is 1.02"
    if factors.ambient is not None:
        yield "ambient", factors.ambient, limits.co2_factor, as_factor
    tables = {"ki": factors.ki_additive, "ki_offset": True, "run_in": False}
    for table, additive in (tables | {"deterioration": factors.deterioration_additive}).items():
        for gas, value in getattr(factors, table).items():
            if not additive:
                yield f"{table}.{gas}", value, limits.co2_factor if gas in ("co2", "fe") else _OTHER_FACTOR, as_factor
            elif gas in limits.offset_g_km:
                yield f"{table}.{gas}", value, limits.offset_g_km[gas], "It is added to the result, in g/km"
    sign = "With discharge counted as negative, K_CO2 is positive, in (g/km)/(Wh/km)"
    if factors.k_co2 is not None:
        yield "k_co2", factors.k_co2, limits.k_co2, sign
    for value in factors.k_co2_phases:
        yield "k_co2_phases", value, limits.k_co2, sign


def vehicle_doubts(car: Vehicle, limits: CrossChecks) -> list[str]:
    """What is unlikely, but may be true."""
    doubts = []
    load_n, (least_n, most_n) = car.target_load.force_n(100.0), limits.road_load_n
    if not least_n <= load_n <= most_n:
        doubts.append(f"The road load is {load_n:.0f} N at 100 km/h, where cars have {least_n:g} to {most_n:g} N")
    if car.test_mass_kg > limits.test_mass_share * car.running_order_mass_kg:
        doubts.append(
            f"test_mass_kg is {car.test_mass_kg:g}, far above the {car.running_order_mass_kg:g} in running order"
        )
    if car.fuel:
        usual_kg_l = car.reference_fuel.density_kg_l
        if abs(100 * (car.density_kg_l / usual_kg_l - 1)) > limits.fuel_density_pct:
            doubts.append(f"fuel_density_kg_l is {car.density_kg_l:g}, and {car.fuel} has about {usual_kg_l:.2f}")
    factors = car.factors
    if factors.k_co2 is not None and 0 <= factors.k_co2 < limits.least_likely_k_co2:
        doubts.append(f"factors.k_co2 is {factors.k_co2:g}, where hybrids have over {limits.least_likely_k_co2:g}")
    for gas, factor in () if factors.deterioration_additive else factors.deterioration.items():
        if factor < 1:
            doubts.append(f"factors.deterioration.{gas} is {factor:g}, as if the car grew cleaner with age")
    return doubts


def typing_doubts(car: Vehicle, limits: CrossChecks) -> list[str]:
    """For a person at the form, who can answer at once. So it asks more readily than a check does."""
    given = [key for key, value in car.road_load if value is not None]
    doubts = []
    for key, value, (low, high) in zip(given, car.target_load, _USUAL_LOAD.values(), strict=True):
        if not low <= value <= high:
            scale = (getattr(car.road_load, key) / value) if value else 1.0
            doubts.append(f"road_load.{key}: most vehicles have {low * scale:.3g} to {high * scale:.3g}")
    if car.engine and not 0.7 <= (top_kw := max(kw for _, kw in car.engine.full_load)) / car.rated_power_kw <= 1.3:
        doubts += [f"rated_power_kw: the full-load curve reaches {top_kw:g} kW"] if car.powertrain == "ice" else []
    if not _USUAL_TOP_KMH[0] <= car.max_speed_kmh <= _USUAL_TOP_KMH[1]:
        doubts.append("max_speed_kmh: most vehicles reach {:g} to {:g}".format(*_USUAL_TOP_KMH))
    return doubts + vehicle_doubts(car, limits)
