"""The CVS, the bags and the barometer, each against its neighbours."""

import math
from collections.abc import Iterator

import numpy as np

from cellctl.chassis.judging.signals import cannot_give, obd_signal, sound_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.cross_checks import CrossChecks
from cellctl.gas.judging.masses import Masses
from cellctl.gas.judging.signals import measured_gases, tunnel_ranges
from cellctl.gas.results import GAS_NAMES, PhaseMasses
from cellctl.sdk import OWN, Check, Run, Signal, doubted, judged, listing, not_checked

_MAX_GAP_S = 1.0
_AIR_S = 4.0  # before the start, the tunnel holds only dilution air
_STILL_SHARE = 0.02  # of the test's flow: the blower has run out


def check_gases(run: Run, plan: ChassisPlan, masses: Masses, start_s: float, phases: list[PhaseMasses]) -> list[Check]:
    own = plan.rules.cross_checks
    # What the continuous reading cannot resolve on its range.
    floors = {gas: own.continuous_floor_pct / 100 * top for gas, top in tunnel_ranges(run, start_s).items()}
    return [
        _check_volume(run, own, masses, start_s, phases),
        _check_background(run, own, floors, start_s, phases),
        _check_continuous(plan, masses, floors, start_s, phases),
        _check_pressure(run, own, start_s, phases),
    ]


def _check_volume(run: Run, own: CrossChecks, masses: Masses, start_s: float, phases: list[PhaseMasses]) -> Check:
    if cannot_give(run, "cvs", "volume_m3") or cannot_give(run, "cvs", "flow_m3_min"):
        return not_checked("cvs.volume", OWN, "The CVS does not give both its flow and its volume")
    flow, offs_pct = run.signal("cvs", "flow_m3_min"), []
    for phase in phases:
        flowed_m3 = flow.integral(start_s + phase.start_s, start_s + phase.end_s, _MAX_GAP_S) / 60
        offs_pct.append(100 * (flowed_m3 * masses.litres_per_m3 / phase.vmix_l - 1))
    if unknown := [phase.name for phase, off_pct in zip(phases, offs_pct, strict=True) if math.isnan(off_pct)]:
        return not_checked(
            "cvs.volume", OWN, f"The CVS's volume or flow is missing, or does not count: {listing(unknown, 4)}"
        )
    off_pct = max(offs_pct, key=abs)
    message = f"The CVS's flow adds up to within {abs(off_pct):.1f} % of its volume in every phase"
    if abs(off_pct) > own.volume_pct:
        message = (
            f"The CVS's flow adds up to {off_pct:+z.1f} % off its volume in {phases[offs_pct.index(off_pct)].name}"
        )
    return judged("cvs.volume", OWN, abs(off_pct) <= own.volume_pct, off_pct, own.volume_pct, message)


def _check_background(
    run: Run, own: CrossChecks, floors: dict[str, float], start_s: float, phases: list[PhaseMasses]
) -> Check:
    """Whatever is in a background bag is taken off the result."""
    faults = []
    for gas in measured_gases(run):
        (low, high), air = (
            own.background[gas],
            sound_signal(run, "analyser", gas).between(start_s - _AIR_S, start_s).mean(),
        )
        for phase in phases:
            value = getattr(phase.background, gas)
            found = f"{GAS_NAMES[gas]} {value:.3g} {'%' if gas == 'co2_pct' else 'ppm'} in {phase.name}"
            if not low <= value <= high:
                faults.append(f"{found} ({low:g} to {high:g} is usual)")
            elif abs(value - air) > own.background_change_pct / 100 * abs(air) + floors.get(gas, math.inf):
                faults.append(f"{found} (the tunnel had {air:.3g} before the start)")
    message = f"Background bags unlike air: {listing(faults, 2)}" if faults else "The background bags hold ordinary air"
    return doubted("bags.background", OWN, not faults, len(faults), 0, message)


def _check_continuous(
    plan: ChassisPlan, masses: Masses, floors: dict[str, float], start_s: float, phases: list[PhaseMasses]
) -> Check:
    """A bag holds the mean of what went down the tunnel, unless it leaks or was mixed up."""
    own, faults, contradicted = plan.rules.cross_checks, [], False
    for gas, phase, bag, tunnel in _pairs(masses, start_s, phases):
        if gas == "thc_ppmc" and plan.car.reference_fuel.is_diesel and bag < tunnel:
            continue  # its heavy hydrocarbons condense in a bag, which is why they are not taken from there
        beyond, bag_pct = abs(tunnel - bag) - floors.get(gas, math.nan), abs(bag) / 100
        if not beyond <= (own.continuous_co2_pct[0] if gas == "co2_pct" else own.continuous_pct) * bag_pct:
            reading = "is unknown" if math.isnan(beyond) else f"is {bag:.3g} in the bag and {tunnel:.3g} in the tunnel"
            faults.append(f"{phase.name} {GAS_NAMES[gas]} {reading}")
            # A bench that is not piped to the tunnel reads air, and contradicts nothing.
            piped = tunnel > own.background["co2_pct"][1]
            contradicted |= gas == "co2_pct" and piped and beyond > own.continuous_co2_pct[1] * bag_pct
    message = (
        f"Bags against the continuous reading: {listing(faults, 3)}"
        if faults
        else "Each bag agrees with the continuous reading"
    )
    return (judged if contradicted else doubted)("bags.continuous", OWN, not faults, len(faults), 0, message)


def _pairs(
    masses: Masses, start_s: float, phases: list[PhaseMasses]
) -> Iterator[tuple[str, PhaseMasses, float, float]]:
    for gas in masses.gases:
        for phase in phases:
            bag = phase.bag_thc_ppmc if gas == "thc_ppmc" else getattr(phase.sample, gas)
            yield gas, phase, bag, masses.tunnel_mean(gas, start_s + phase.start_s, start_s + phase.end_s)


def _check_pressure(run: Run, own: CrossChecks, start_s: float, phases: list[PhaseMasses]) -> Check:
    """The humidity, and so NOx, rests on it. The car has a barometer, and so has a CVS at rest."""
    room = run.signal("ambient", "pressure_kpa")
    (time_s, cvs_kpa), flow = run.signal("cvs", "pressure_kpa"), run.signal("cvs", "flow_m3_min")
    still = np.abs(flow.values) <= _STILL_SHARE * abs(flow.between(start_s, start_s + phases[-1].end_s).mean())
    others = {"the vehicle": obd_signal(run, "air_pressure_kpa")}
    if len(still) == len(time_s):
        others["the CVS"] = Signal(time_s[still], cvs_kpa[still])
    found = []
    for name, (at_s, values) in others.items():
        offs_kpa = room.at(at_s, 10.0) - values
        if np.isfinite(offs_kpa).any():
            found.append((float(np.nanmedian(offs_kpa)), name))
    if not found:
        return not_checked("room.pressure", OWN, "No second barometer confirms the cell's", own.pressure_kpa)
    off_kpa, name = min(found, key=lambda each: abs(each[0]))  # one that agrees is enough
    message = f"The cell's barometer is {off_kpa:+z.1f} kPa off that of {name}"
    return doubted("room.pressure", OWN, abs(off_kpa) <= own.pressure_kpa, off_kpa, own.pressure_kpa, message)
