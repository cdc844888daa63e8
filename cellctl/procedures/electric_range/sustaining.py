"""What a plug-in hybrid's range test takes from its charge-sustaining test."""

import math
from dataclasses import replace
from pathlib import Path

from cellctl.chassis.history import Sustaining
from cellctl.chassis.plan import ChassisPlan, plan_in
from cellctl.config.folders import runs_folder
from cellctl.gas.sustaining import require_alike, sustaining_run
from cellctl.plain import plain
from cellctl.procedures.electric_range.plan import RangePlan, RangeSetup
from cellctl.sdk import InputError, PastRun, Run, Site


def recall_sustaining(plan: RangePlan, site: Site) -> RangePlan:
    """By its path, or by its name in the runs folder."""
    if not (name := plan.setup.sustaining) or plan.known.sustaining:
        return plan
    past = site.read_run(Path(name) if Path(name).exists() else runs_folder() / name)
    sustaining = read_sustaining(past, plan, site.simulated)
    return replace(plan, history=plan.known.model_copy(update={"sustaining": sustaining}))


def sustaining_for(range_run: Path, past: PastRun) -> Sustaining:
    with Run(range_run) as run:
        inputs, simulated = run.inputs, run.attributes["simulated"]
    if inputs["setup"]["procedure"] != "range" or inputs["vehicle"]["powertrain"] != "ovc-hev":
        raise InputError(f"{range_run}: is not the range test of a plug-in hybrid.")
    return read_sustaining(past, plan_in(RangeSetup.parse(inputs["setup"], range_run), inputs, range_run), simulated)


def read_sustaining(past: PastRun, plan: ChassisPlan, simulated: bool) -> Sustaining:
    """The results of step 5 of Table A8/5, for weighting a charge-depleting test of `plan`."""
    run = sustaining_run(past, "type1")
    require_alike(run, plan, simulated)
    step = run.emissions.steps["5"]
    if any(name.startswith("co2") for name in run.emissions.withheld):
        raise InputError(f"{past.path}: its CO2 is impossible, so nothing may rest on it.")
    if math.isnan(step.co2):
        raise InputError(f"{past.path}: its CO2 still needs the battery correction. See cellctl kco2 --help.")
    results = {
        "co2_g_km": step.co2,
        "co_g_km": step.co,
        "thc_g_km": step.thc,
        "nmhc_g_km": step.nmhc,
        "nox_g_km": step.nox,
        "pn_per_km": step.pn,
        "fuel_l_100km": run.emissions.final.fuel_l_100km,
    }
    return Sustaining(
        run=past.path.name,
        raw_sha256=past.raw_sha256,
        results=plain(results),
        phases_co2_g_km=step.phases_co2 or [],
        doubts=run.doubts,
        exceeded_limits=past.results["exceeded_limits"],
    )
