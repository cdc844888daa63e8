"""A hybrid's charge-sustaining runs, with round figures in place of their own results."""

import functools

from cellctl.archive.verdict import past_run
from tests.support import RUNS

HYBRIDS = sorted(RUNS.glob("hybrid-*.h5"))
STEP_5 = {"co2": 100, "co": 0.5, "thc": 0.05, "nmhc": 0.04, "nox": 0.02, "pn": 1e11, "phases_co2": [120, 80]}
_stored = functools.cache(past_run)


def results_of(change_wh_km=0.0, co2_g_km=100.0, fuel_wh=4000.0, step=STEP_5, **changes):
    """Of 10 km. Its one phase has twice the CO2. Figures that no test reads are those of a stored run."""
    stored = _stored(HYBRIDS[0]).results["emissions"]
    cycle = {"distance_km": 10.0, "battery_change_wh": 10 * change_wh_km, "co2_g_km": co2_g_km}
    emissions = {
        "cycle": stored["cycle"] | cycle,
        "phases": [stored["phases"][0] | cycle | {"co2_g_km": 2 * co2_g_km}],
        "battery": stored["battery"] | {"change_wh": 10 * change_wh_km, "fuel_energy_wh": fuel_wh},
        "steps": {"5": stored["steps"]["5"] | step},
        "final": stored["final"] | {"fuel_l_100km": 4.4},
        "withheld": {},
    }
    changes = {"checks": [], "exceeded_limits": []} | changes
    return {"procedure": "type1", "outcome": "valid", "simulated": True, "emissions": emissions} | changes


def judged_as(results, path=HYBRIDS[0]):
    """The stored run gives the plan and the hash, and these results stand in for its own."""
    return _stored(path)._replace(results=results)
