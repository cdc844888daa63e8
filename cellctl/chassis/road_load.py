"""A vehicle's road load, from track logs or by calculation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import Inertia, Speed
from cellctl.config.dyno_setting import check_reference_speeds, coastdown_speeds_kmh
from cellctl.config.track_logs import read_track_runs
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.regulation import r83_load
from cellctl.regulation import track as rule
from cellctl.regulation.road_load import FamilyMember, RoadLoad, default_road_load, matrix_road_load
from cellctl.sdk import InputError, Quantity, Result
from cellctl.tables.table import Choice

_FUEL_USED_KG = 25.0  # the most by which the mean mass can lie below that at the start


class Track(NamedTuple):
    logs: Sequence[Path]
    weather: Sequence[float | None] = (None, None, None)
    mass_kg: float | None = None
    family: bool = False
    choice: Choice = Choice()
    sheets: Sequence[str] = ()


Force = Annotated[float, Quantity("Measured force", "N", decimals=1)]


class FoundLoad(Result):
    vehicle: str
    method: str
    f0_n: Annotated[float, Quantity("f0", "N", decimals=1)]
    f1_n_per_kmh: Annotated[float, Quantity("f1", "N/(km/h)", decimals=3)]
    f2_n_per_kmh2: Annotated[float, Quantity("f2", "N/(km/h)²", decimals=5)]
    a_lbf: Annotated[float, Quantity("A", "lbf", decimals=3)]
    b_lbf_per_mph: Annotated[float, Quantity("B", "lbf/mph", decimals=5)]
    c_lbf_per_mph2: Annotated[float, Quantity("C", "lbf/mph²", decimals=6)]
    inertia_kg: Inertia | None = None
    notes: list[str] | None = None


class TrackLoad(FoundLoad):
    effective_mass_kg: Inertia
    reference_speeds_kmh: list[Speed]
    forces_n: list[Force]
    precision_pct: list[Annotated[float, Quantity("Precision", "%")]]
    pairs: list[int]
    weather: dict[str, float]
    columns: list[str]


def _coefficients(vehicle: Vehicle, method: str, load: RoadLoad) -> FoundLoad:
    a_lbf, b_lbf_per_mph, c_lbf_per_mph2 = load.in_us_units()
    return FoundLoad(
        vehicle=vehicle.name,
        method=method,
        **load._asdict(),
        a_lbf=a_lbf,
        b_lbf_per_mph=b_lbf_per_mph,
        c_lbf_per_mph2=c_lbf_per_mph2,
    )


def from_track(plan: ChassisPlan, track: Track) -> TrackLoad:
    car, r83 = plan.car, plan.rules.dynamometer.inertia == "table"
    speeds_kmh = coastdown_speeds_kmh(car, plan.rules, plan.cycle)
    check_reference_speeds(car, plan.rules, plan.cycle)
    mean_kg = car.test_mass_kg if track.mass_kg is None else track.mass_kg
    if not 0.5 * car.test_mass_kg < mean_kg < 1.5 * car.test_mass_kg:
        raise InputError(f"--mass: {mean_kg:g} kg is far from the vehicle's test mass of {car.test_mass_kg:g} kg.")
    if not r83 and mean_kg < car.test_mass_kg - _FUEL_USED_KG:
        raise InputError(
            f"--mass: the vehicle must start at {car.test_mass_kg:g} kg or more (GTR 15 Annex 4 §4.2.1.6)."
        )
    runs, notes, columns = read_track_runs(track.logs, speeds_kmh, track.weather, track.choice, track.sheets)
    rule.check_weather(runs, r83)
    paired, spoilt, single = rule.pair_up(runs)
    lost = [f"{run.name} has no partner in the other direction, and was left out" for run in single]
    lost += [f"{a.name} and {b.name} do not cover the same speeds as the rest, and were left out" for a, b in spoilt]
    rule.check_losses(lost, driven := sum(map(len, paired)) + len(lost))
    try:
        ranges = [rule.measure_range(pairs, speeds_kmh, r83) for pairs in paired]
        rule.join_ranges(ranges, speeds_kmh, car.reference_mass_kg if r83 else mean_kg + car.m_r_kg)
    except InputError as error:
        raise InputError(" ".join([str(error), *(f"{note}." for note in (*lost, *notes)[:4])])) from None
    lost += [f"{a.name} and {b.name} were excluded as furthest from the mean" for r in ranges for a, b in r.excluded]
    rule.check_losses(lost, driven)
    if r83:
        effective_kg = car.reference_mass_kg
        load = rule.r83_road_load(ranges, speeds_kmh, effective_kg)
    else:
        effective_kg = mean_kg + car.m_r_kg
        masses = rule.Masses(car.test_mass_kg, mean_kg, car.m_r_kg)
        load = rule.gtr15_road_load(ranges, speeds_kmh, masses, linear_term=not track.family)
    found = _coefficients(car, "track", load)
    found.notes = notes + lost
    return TrackLoad(
        **dict(found),
        effective_mass_kg=effective_kg,
        reference_speeds_kmh=speeds_kmh.tolist(),
        forces_n=rule.join_ranges(ranges, speeds_kmh, effective_kg).tolist(),
        precision_pct=(100 * np.nanmax([measured.precision for measured in ranges], axis=0)).tolist(),
        pairs=[len(measured.pairs) for measured in ranges],
        weather=rule.mean_weather([run for measured in ranges for pair in measured.pairs for run in pair])._asdict(),
        columns=columns,
    )


def calculated(car: Vehicle, method: str, representative: str | None) -> FoundLoad:
    if method == "default":
        return _coefficients(car, method, default_road_load(car.test_mass_kg, *_body(car, "width_m", "height_m")))
    if method == "matrix":
        if representative is None:
            raise InputError("--method matrix needs the family's --representative vehicle.")
        parent = load_vehicle(representative)
        if parent.target_load.f1_n_per_kmh:  # §4.3.1.4.4; leaving it out would lose a part of the load
            raise InputError(f"{parent.name}: road_load: a representative's f1 must be 0. Derive it with --family.")
        members = (
            FamilyMember(v.test_mass_kg, *_body(v, "rolling_resistance_kg_t", "frontal_area_m2")) for v in (parent, car)
        )
        return _coefficients(car, method, matrix_road_load(parent.target_load, *members))
    load = r83_load.table_load(car.reference_mass_kg, car.category == "M", car.all_wheel_drive)
    note = "This is what the dynamometer absorbs, not a target. To use it: cellctl run --rules r83 --table-load"
    found = _coefficients(car, method, load)
    found.inertia_kg, found.notes = r83_load.table_inertia_kg(car.reference_mass_kg), [note]
    return found


def _body(car: Vehicle, first: str, second: str) -> tuple[float, float]:
    for key in (first, second):
        if getattr(car.body, key) is None:
            raise InputError(f"{car.name}: body.{key}: is needed for this method.")
    return getattr(car.body, first), getattr(car.body, second)
