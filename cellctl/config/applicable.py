"""The cycle as it applies to one vehicle: downscaled, capped, shortened, and with its gears."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellctl.config.cycle_file import with_gear_table
from cellctl.config.drivetrain import drivetrain_of
from cellctl.config.vehicle import Vehicle
from cellctl.errors import InputError
from cellctl.regulation import wltc
from cellctl.regulation.cycle import Cycle, Derivation
from cellctl.regulation.gears.schedule import average_gear, schedule
from cellctl.regulation.nedc import nedc

_PHASES = {"full": 4, "three-phase": 3, "city": 2}  # GTR 15 Annex 1 §3.2.6, §3.5
_LOWEST_CAP_KMH = 20


class Changes(NamedTuple):
    """None leaves it to the vehicle's data."""

    variant: str = "full"
    downscale: float | None = None
    cap_kmh: float | None = None
    gears: str | None = None


class Departure(NamedTuple):
    """How a cycle differs from the one that the rules prescribe for a vehicle."""

    text: str
    may_be_agreed: bool  # with the authority; otherwise the test cannot count


def class_of(vehicle: Vehicle) -> str:
    """Every electrified vehicle is of class 3 (§2.3.2)."""
    power_kw = vehicle.rated_power_kw if vehicle.powertrain == "ice" else np.inf
    return wltc.vehicle_class(power_kw, vehicle.running_order_mass_kg, vehicle.max_speed_kmh)


def applicable_cycle(name: str, base: Cycle, vehicle: Vehicle | None, changes: Changes) -> Cycle:
    cycle, facts = base, base.derivation.copy()
    if name in wltc.CHECKSUMS_KMH:
        cycle, facts = _wltc(base, vehicle, changes)
    elif changes.variant != "full" or changes.downscale or changes.cap_kmh:
        raise InputError(f"--variant, --downscale and --cap are for the WLTC, not for {base.name}.")
    elif name == "nedc" and vehicle:
        cycle = _nedc(vehicle)
    if changes.gears:
        cycle = with_gear_table(cycle, Path(changes.gears))
        facts["gear_table"] = Path(changes.gears).name
    if vehicle and vehicle.gearbox.kind != "manual" and not changes.gears:
        cycle = replace(cycle, gear=None, clutch_pressed=None)
    if cycle.gear is not None:
        if vehicle and 0 < (count := len(vehicle.gearbox.ratios_rpm_per_kmh)) < cycle.gear.max():
            raise InputError(f"{changes.gears or name}: asks for gear {cycle.gear.max()}, but the vehicle has {count}.")
        seconds = cycle.by_seconds()
        assert seconds.gear is not None
        without_crawler = np.maximum(seconds.gear - bool(vehicle and vehicle.gearbox.exclude_crawler_gear), 0)
        facts["average_gear"] = average_gear(without_crawler, seconds.speed_kmh)
    if vehicle:
        facts["energy_demand_kj"] = wltc.energy_demand_ws(cycle, vehicle.target_load, vehicle.test_mass_kg) / 1000
    return replace(cycle, derivation=facts)


def departure_of(cycle: Cycle, vehicle: Vehicle, prescribed: str | None, from_file: bool) -> Departure | None:
    """Without a `prescribed` cycle it is the vehicle's WLTC (GTR 15 Annex 1 §8.3, §9, §10.1)."""
    own, facts = prescribed or f"wltc-{class_of(vehicle)}", cycle.derivation
    instead = f"The cycle is {cycle.name}, where the rules prescribe {own} for this vehicle"
    if from_file:
        return Departure(f"The cycle is from a file, where the rules prescribe {own} for this vehicle", True)
    if cycle.name == "nedc":
        return None if prescribed == "nedc" else Departure(instead, may_be_agreed=False)
    driven = cycle.name.removeprefix("wltc-")
    higher = (
        not prescribed and driven[0] > class_of(vehicle)[0] and driven in ("2", wltc.class_3(vehicle.max_speed_kmh))
    )
    if cycle.name != own and not higher:
        return Departure(instead, may_be_agreed=False)
    if (factor := facts["downscale"]) != (due := _downscaling_factor(driven, vehicle)):
        return Departure(
            f"The cycle is downscaled by {factor:.3f}, and the vehicle's data give {due:.3f}", factor < due
        )
    if facts["cap_kmh"] not in (None, vehicle.max_speed_kmh):
        text = f"The cycle is capped at {facts['cap_kmh']:g} km/h, and the vehicle reaches {vehicle.max_speed_kmh:g}"
        return Departure(text, may_be_agreed=True)
    return Departure(instead, may_be_agreed=True) if higher else None


def _power_ratio(wltc_class: str, vehicle: Vehicle) -> float:
    return wltc.power_ratio(wltc_class, vehicle.target_load, vehicle.test_mass_kg, vehicle.rated_power_kw)


def _downscaling_factor(wltc_class: str, vehicle: Vehicle) -> float:
    """§8 leaves out hybrids."""
    hybrid = vehicle.powertrain.endswith("hev")
    return 0.0 if hybrid else wltc.downscaling_factor(wltc_class, _power_ratio(wltc_class, vehicle))


def _wltc(cycle: Cycle, vehicle: Vehicle | None, changes: Changes) -> tuple[Cycle, Derivation]:
    wltc_class, factor, cap_kmh = cycle.name.removeprefix("wltc-"), changes.downscale, changes.cap_kmh
    facts: Derivation = {"class": class_of(vehicle) if vehicle else wltc_class, "variant": changes.variant}
    if vehicle:
        facts["r_max"] = _power_ratio(wltc_class, vehicle)
        factor = _downscaling_factor(wltc_class, vehicle) if factor is None else factor
        cap_kmh = vehicle.max_speed_kmh if cap_kmh is None else cap_kmh
    factor = factor if factor and factor > wltc.LEAST_FACTOR else 0.0
    if factor >= 1:
        raise InputError(f"rated_power_kw: is so low that the cycle would be downscaled by {factor:.3f}.")
    if cap_kmh and cap_kmh < _LOWEST_CAP_KMH:
        raise InputError(f"--cap: must be {_LOWEST_CAP_KMH} km/h or more, or 0 for none.")
    cycle = wltc.downscaled(cycle, wltc_class, factor) if factor else cycle
    phases = _PHASES[changes.variant]
    cap_kmh = cap_kmh if cap_kmh and cap_kmh < cycle.part(0, phases).speed_kmh.max() else None
    cycle = wltc.capped(cycle, cap_kmh) if cap_kmh else cycle
    facts |= {"downscale": factor, "cap_kmh": cap_kmh}
    # Annex 2 §1.6 leaves out electrified vehicles.
    if vehicle and vehicle.gearbox.kind == "manual" and vehicle.powertrain == "ice" and not changes.gears:
        car = drivetrain_of(vehicle, cycle)
        gear, clutch_pressed = schedule(cycle.speed_kmh, car)
        # Numbered as on the lever, where §2 j would renumber them without the crawler.
        gear += (gear > 0) * vehicle.gearbox.exclude_crawler_gear
        cycle = replace(cycle, gear=gear, clutch_pressed=clutch_pressed)
        facts |= {
            "n95_high_rpm": car.n95_high_rpm,
            "top_speed_kmh": car.top_speed_kmh,
            "top_speed_gear": car.top_speed_gear,
        }
    return cycle.part(0, phases), facts


def _nedc(vehicle: Vehicle) -> Cycle:
    cycle, ratios = nedc(automatic=vehicle.gearbox.kind != "manual"), vehicle.gearbox.ratios_rpm_per_kmh
    if cycle.gear is None or vehicle.engine is None:
        return cycle
    from_second = (
        vehicle.gearbox.exclude_crawler_gear or vehicle.engine.full_load[-1][0] / ratios[0] < 15
    )  # R83 §6.1.3.1
    return replace(cycle, gear=np.minimum(cycle.gear + (cycle.gear > 0) * from_second, len(ratios)))
