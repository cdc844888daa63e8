"""A vehicle file as the gear calculation needs it. What cannot be is refused by its key."""

from dataclasses import replace

import numpy as np

from cellctl.config.vehicle import Engine, Gearbox, Vehicle
from cellctl.errors import InputError
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.gears.drivetrain import Drivetrain, MinDrive, min_drive_set_rpm

_POWER_MISMATCH = 0.05


def drivetrain_of(vehicle: Vehicle, cycle: Cycle) -> Drivetrain:
    engine, gearbox = vehicle.engine, vehicle.gearbox
    assert engine is not None
    curve_rpm, curve_kw = np.array(engine.full_load).T
    try:
        _check_curve(engine, vehicle.rated_power_kw)
        car = Drivetrain(
            idle_rpm=engine.idle_rpm,
            curve_rpm=curve_rpm,
            curve_kw=curve_kw,
            extra_margin=np.array(engine.extra_margin_pct or [0.0]) / 100,
            rpm_per_kmh=tuple(gearbox.ratios_rpm_per_kmh),
            min_drive=_min_drive(engine, gearbox, cycle),
            road_load=vehicle.target_load,
            test_mass_kg=vehicle.test_mass_kg,
            limit_rpm=engine.limit_rpm or np.inf,
            suppress_neutral=gearbox.suppress_neutral,
        )
        needed_rpm = car.rpm_per_kmh[-1] * float(cycle.speed_kmh.max())
        if needed_rpm > min(curve_rpm[-1], car.limit_rpm):
            key = "limit_rpm" if car.limit_rpm < curve_rpm[-1] else "full_load"
            raise InputError(f"engine.{key}: ends too soon. The cycle needs {needed_rpm:.0f} rpm in the highest gear")
        if gearbox.exclude_crawler_gear and (len(car.rpm_per_kmh) < 3 or not car.has_crawler_gear()):
            raise InputError("gearbox.exclude_crawler_gear: the ratios do not meet GTR 15 Annex 2 §2 (j)")
    except InputError as error:
        raise InputError(f"{vehicle.name}: {error}.") from None
    return replace(car, rpm_per_kmh=car.rpm_per_kmh[1:]) if gearbox.exclude_crawler_gear else car


def _check_curve(engine: Engine, rated_power_kw: float) -> None:
    """§2 h"""
    first_rpm, last_rpm = engine.full_load[0][0], engine.full_load[-1][0]
    if first_rpm > (set_rpm := min_drive_set_rpm(engine.idle_rpm, engine.rated_rpm)):
        raise InputError(f"engine.full_load: begins at {first_rpm:g} rpm, and must begin at {set_rpm:g} rpm or lower")
    if last_rpm < engine.rated_rpm:
        raise InputError(f"engine.full_load: ends at {last_rpm:g} rpm, short of the rated {engine.rated_rpm:g} rpm")
    if abs((peak_kw := max(power_kw for _, power_kw in engine.full_load)) / rated_power_kw - 1) > _POWER_MISMATCH:
        raise InputError(f"engine.full_load: peaks at {peak_kw:g} kW, but rated_power_kw is {rated_power_kw:g}")


def _min_drive(engine: Engine, gearbox: Gearbox, cycle: Cycle) -> MinDrive:
    """§2 k"""
    set_rpm = min_drive_set_rpm(engine.idle_rpm, engine.rated_rpm)
    for key, rpm in gearbox:
        if key.startswith("min_drive") and rpm and not set_rpm - 0.5 <= rpm <= 2 * set_rpm:
            raise InputError(f"gearbox.{key}: must lie between {set_rpm:g} and {2 * set_rpm:g} rpm")
    if cycle.speed_at(gearbox.start_phase_s) >= 1:
        raise InputError("gearbox.start_phase_s: must end while the vehicle stands")
    base_rpm = gearbox.min_drive_rpm or set_rpm
    up_rpm, down_rpm = gearbox.min_drive_up_rpm or base_rpm, gearbox.min_drive_down_rpm or base_rpm
    early_rpm = gearbox.min_drive_start_up_rpm or up_rpm, gearbox.min_drive_start_down_rpm or down_rpm
    return MinDrive(up_rpm, down_rpm, *early_rpm, gearbox.start_phase_s)
