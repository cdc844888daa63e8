"""cellctl weigh and kco2"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cellctl.cli import options as o
from cellctl.wording import STATUSES

if TYPE_CHECKING:
    from cellctl.procedures.type1.coefficient import Coefficients


def weigh(
    path: Annotated[Path, Argument(metavar="RUN.h5")],
    tare: Annotated[float | None, Option(metavar="MG", help="The filter before the test.")] = None,
    loaded: Annotated[float | None, Option(metavar="MG", help="The filter after it.")] = None,
    reference: Annotated[
        list[str] | None, Option(metavar="MG:MG", help="A reference filter at both weighings; two or more.")
    ] = None,
    temperature: Annotated[str | None, Option(metavar="°C[:°C]", help="At the balance, at both weighings.")] = None,
    pressure: Annotated[str | None, Option(metavar="KPA[:KPA]", help="At the balance, at both weighings.")] = None,
    filter_density: Annotated[
        float | None, Option(metavar="KG/M3", help="2144 for PTFE, 920 with a support ring.  [default: 2300]")
    ] = None,
    hours_after: Annotated[float | None, Option(help="From the test to the weighing.")] = None,
    by: Annotated[str, Option(help="Who weighed, for the record.")] = "",
    sure: o.Sure = False,
    as_json: o.Json = False,
) -> None:
    """Add the particulate filter's weights to a finished run. A correction need name only what changes."""
    from cellctl.cli.entering import enter_figures

    typed: dict[str, object] = {"tare_mg": tare, "loaded_mg": loaded, "filter_density_kg_m3": filter_density}
    typed |= {"references_mg": [pair.split(":") for pair in reference] if reference else None}
    for key, text in (("temperature_c", temperature), ("pressure_kpa", pressure)):
        if text is not None:
            first, _, second = text.partition(":")
            typed |= {f"tare_{key}": first, f"loaded_{key}": second or first}
    options = {"tare_mg": "--tare", "loaded_mg": "--loaded", "references_mg": "--reference"}
    options |= {"tare_temperature_c": "--temperature", "tare_pressure_kpa": "--pressure"}
    enter_figures(path, "weighing", typed | {"hours_after_test": hours_after, "by": by}, options, sure, as_json)


def kco2(
    paths: Annotated[list[Path], Argument(metavar="TYPE1.h5...")],
    apply: Annotated[bool, Option("--apply", help="Amend each of these runs with it, if the set passes.")] = False,
    as_json: o.Json = False,
) -> None:
    """A hybrid's CO2 correction coefficient, from a set of charge-sustaining tests."""
    from cellctl.archive.amending import amend
    from cellctl.archive.verdict import past_run
    from cellctl.procedures.type1.amendments import EnteredCoefficient
    from cellctl.procedures.type1.coefficient import co2_coefficients

    found = co2_coefficients(map(past_run, paths))
    passed = all(check.status != "fail" for check in found.checks)
    doubts = [check.message for check in found.checks if check.status == "not_checked"]
    if applied := apply and passed:
        entry = EnteredCoefficient(k_co2=found.k_co2, runs=[each.name for each in paths], doubt=" ".join(doubts))
        for path in paths:
            amend(path, entry)
    if as_json:
        about = {"outcome": "valid" if passed else "invalid", "open_checks": len(doubts), "applied": applied}
        print(json.dumps(found.to_json() | about, indent=2))
    else:
        _print_coefficients(found, applied)
    raise Exit(0 if passed else 1)


def _print_coefficients(found: "Coefficients", applied: bool) -> None:
    """In the form that a vehicle file takes."""
    from cellctl.cli.sections import print_sheet
    from cellctl.sdk import table

    print_sheet(table("", "Run", [(run.run, run) for run in found.runs], ("change_wh_km", "co2_g_km")))
    for check in found.checks:
        print(f"# {STATUSES[check.status]}: {check.message} ({check.clause})")
    print("[factors]", f"k_co2 = {found.k_co2}", sep="\n")
    print(f"# k_co2_phases = {found.k_co2_phases}  # only where each phase meets these criteria too")
    if applied:
        print("# Each run has been amended with k_co2.")


COMMANDS = [weigh, kco2]
