"""Whether every gas has a result, and a possible one."""

import math
from collections.abc import Sequence

from cellctl.chassis.plan import ChassisPlan
from cellctl.gas.judging.masses import PER_KM
from cellctl.gas.results import Corrected
from cellctl.regulation.emissions import Gases
from cellctl.sdk import OWN, Check, doubted, judged, listing

_RESULTS_OF = {"co_ppm": ("CO",), "thc_ppmc": ("THC", "NMHC"), "ch4_ppm": ("CH4", "NMHC"), "nox_ppm": ("NOX",)}


def check_complete(plan: ChassisPlan, emissions: Corrected, measured: Sequence[str] = Gases._fields) -> list[Check]:
    """`measured` are the gases that the bench has an analyser for."""
    car, cycle, withheld = plan.car, emissions.cycle, emissions.withheld
    lacking = [
        key.removesuffix("_g_km").upper() for key in PER_KM if key.endswith("_g_km") and math.isnan(getattr(cycle, key))
    ]
    unmeasured = dict.fromkeys(name for gas, names in _RESULTS_OF.items() if gas not in measured for name in names)
    lacking = [name for name in lacking if name not in unmeasured]
    explained = lacking or "co2" in withheld or awaits_coefficient(plan, emissions)
    if math.isnan(emissions.final.co2_g_km) and not explained:
        lacking = ["corrected CO2"]
    message = f"Data is missing for {', '.join(lacking)}" if lacking else "Every gas has a result in every phase"
    message += ", because the CVS gave no volume" if math.isnan(cycle.vmix_l) else ""
    named = [
        f"{name.upper()} at {value:.3g} {'per km' if name == 'pn' else 'g/km'}" for name, value in withheld.items()
    ]
    impossible = f"No result is given for what cannot be: {listing(named)}"
    stated = car.fuel_density_kg_l is not None or car.reference_fuel.is_gas
    density = f"Fuel consumption takes a density of {car.density_kg_l:g}"
    if not stated:
        density = f"The vehicle file has no fuel_density_kg_l, so fuel consumption assumes {car.density_kg_l:g} kg/l"
    complete = judged("emissions.complete", plan.type1.clauses.results, not lacking, len(lacking), 0, message)
    return [
        complete.left_open(f"The bench cannot give {', '.join(unmeasured)}") if unmeasured else complete,
        doubted(
            "emissions.possible",
            OWN,
            not withheld,
            len(withheld),
            0,
            impossible if withheld else "Every result is possible",
        ),
        doubted("fuel.density", "GTR 15 Annex 7 §6.1", stated, None, None, density),
    ]


def awaits_coefficient(plan: ChassisPlan, emissions: Corrected) -> bool:
    """Such runs are what K_CO2 is found from, so they have to be valid without it."""
    needed = plan.car.powertrain != "ice" and emissions.battery is not None and emissions.battery.needed
    return needed and math.isnan(emissions.steps["3"].co2)
