"""A dynamometer setting, and what it was made for."""

from typing import Literal

import numpy as np

from cellctl.config.files import Model
from cellctl.config.rules import Rules
from cellctl.config.vehicle import Vehicle
from cellctl.errors import InputError
from cellctl.regulation import r83_load
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.numbers import Floats
from cellctl.regulation.road_load import dyno_inertia_kg, reference_speeds_kmh

Coefficients = tuple[float, float, float]


class Basis(Model):
    """A setting holds only while all of this is unchanged."""

    cell: str
    simulated: bool
    axles: int
    vehicle: str
    vin: str = ""
    target: Coefficients
    inertia_kg: float
    effective_mass_kg: float


class DynoSetting(Model):
    format: Literal[1] = 1
    set: Coefficients
    method: str
    top_speed_kmh: float  # the highest reference speed
    date: str = ""
    run: str = ""
    basis: Basis


def basis_of(vehicle: Vehicle, rules: Rules, cell: str, simulated: bool, axles: int) -> Basis:
    if rules.dynamometer.inertia == "table":  # R83 Appendix 7 §5.1.2.2.5 counts no rotating mass
        inertia_kg = effective_kg = r83_load.table_inertia_kg(vehicle.reference_mass_kg)
    else:
        inertia_kg = dyno_inertia_kg(vehicle.test_mass_kg, vehicle.m_r_kg, axles)
        effective_kg = vehicle.test_mass_kg + vehicle.m_r_kg
    return Basis(
        cell=cell,
        simulated=simulated,
        axles=axles,
        vehicle=vehicle.name,
        vin=vehicle.vin or "",
        target=vehicle.target_load,
        inertia_kg=round(inertia_kg, 3),
        effective_mass_kg=round(effective_kg, 3),
    )


def coastdown_speeds_kmh(vehicle: Vehicle, rules: Rules, cycle: Cycle) -> Floats:
    speeds_kmh = reference_speeds_kmh(float(cycle.speed_kmh.max()), vehicle.max_speed_kmh)
    return (
        speeds_kmh[np.isin(speeds_kmh, r83_load.REFERENCE_SPEEDS_KMH)]
        if rules.dynamometer.inertia == "table"
        else speeds_kmh
    )


def setting_tolerance_n(vehicle: Vehicle, rules: Rules, speeds_kmh: Floats) -> float:
    """Where the rules give it as a share of the target, its narrowest holds at every speed."""
    limits = rules.dynamometer
    if limits.tolerance_pct is None:
        return limits.tolerance_n
    shares = np.where(speeds_kmh <= 20, *limits.tolerance_pct) / 100
    return float(np.floor(10 * (shares * vehicle.target_load.force_n(speeds_kmh)).min(initial=limits.tolerance_n)) / 10)


def check_reference_speeds(vehicle: Vehicle, rules: Rules, cycle: Cycle) -> None:
    if len(coastdown_speeds_kmh(vehicle, rules, cycle)) < 3:
        raise InputError("The cycle and the vehicle's top speed leave fewer than three reference speeds.")
