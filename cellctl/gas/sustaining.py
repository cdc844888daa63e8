"""A hybrid's finished charge-sustaining test, for other results to rest on."""

from typing import NamedTuple

from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan, plan_in
from cellctl.gas.results import BagResults, Balance
from cellctl.sdk import OWN, InputError, PastRun


class SustainingRun(NamedTuple):
    past: PastRun
    plan: ChassisPlan
    simulated: bool
    emissions: BagResults
    balance: Balance
    doubts: list[str]  # open cross-checks that bear on what is taken from it


def sustaining_run(past: PastRun, procedure: str) -> SustainingRun:
    """Raises InputError unless it is a valid run of that emission test, and of a hybrid."""
    found = past.results
    balanced = found["procedure"] == procedure and (found.get("emissions") or {}).get("battery")
    if not balanced or "hev" not in past.inputs["vehicle"]["powertrain"]:
        raise InputError(f"{past.path}: is not a completed {procedure} test of a hybrid under gtr15 or r154.")
    if found["outcome"] != "valid":
        raise InputError(f"{past.path}: is {found['outcome']}, so nothing may rest on it.")
    plan = plan_in(Setup.parse(past.inputs["setup"], past.path), past.inputs, past.path)
    emissions = BagResults.model_validate(found["emissions"])
    assert emissions.battery is not None
    still_open = (check for check in found["checks"] if check["status"] == "not_checked" and check["clause"] == OWN)
    doubts = [check["id"] for check in still_open if not check["id"].startswith(("pm.", "obd.vin"))]
    return SustainingRun(past, plan, found["simulated"], emissions, emissions.battery, doubts)


def require_alike(run: SustainingRun, plan: ChassisPlan, simulated: bool) -> None:
    wanted = _kind(plan, simulated)
    for what, found in _kind(run.plan, run.simulated).items():
        if found != wanted[what]:
            raise InputError(f"{run.past.path}: has another {what} ({found}, not {wanted[what]}).")


def _kind(plan: ChassisPlan, simulated: bool) -> dict[str, str]:
    return {
        "vehicle": f"{plan.car.vin or plan.car.name} at {plan.car.test_mass_kg:g} kg",
        "road load": ", ".join(f"{each:g}" for each in plan.car.target_load.rounded()),
        "fuel": str(plan.car.fuel),
        "cycle": plan.cycle.description,
        "kind of cell": "simulated" if simulated else "real",
    }
