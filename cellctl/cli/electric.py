"""cellctl recharge, combine and kco2"""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cellctl.cli import options as o


def recharge(
    path: Annotated[Path, Argument(metavar="RUN.h5")],
    kwh: Annotated[float | None, Option(help="The energy from the mains, E_AC.")] = None,
    connected_after: Annotated[float | None, Option(metavar="MIN", help="From the test's end to the charger.")] = None,
    by: Annotated[str, Option(help="Who read the meter, for the record.")] = "",
    sure: o.Sure = False,
    as_json: o.Json = False,
) -> None:
    """Add the recharged energy to a finished range test. A correction need name only what changes."""
    from cellctl.cli.entering import enter_figures

    typed = {"energy_wh": kwh and 1000 * kwh, "connected_after_min": connected_after, "by": by}
    enter_figures(path, "recharge", typed, {"energy_wh": "--kwh"}, sure, as_json)


def combine(
    path: Annotated[Path, Argument(metavar="RANGE.h5")],
    sustaining: Annotated[Path, Argument(metavar="TYPE1.h5")],
    as_json: o.Json = False,
) -> None:
    """Weight a plug-in hybrid's range test with its charge-sustaining test, as a recorded amendment."""
    from cellctl.cli.summary import print_results
    from cellctl.station.amending import amend_with_sustaining

    print_results(amend_with_sustaining(path, sustaining), path, as_json)


def kco2(
    paths: Annotated[list[Path], Argument(metavar="TYPE1.h5...")],
    apply: Annotated[bool, Option("--apply", help="Amend each of these runs with it, if the set passes.")] = False,
    as_json: o.Json = False,
) -> None:
    """A hybrid's CO2 correction coefficient, from a set of charge-sustaining tests."""
    from cellctl.cli.sections import print_coefficient
    from cellctl.config.amendments import Coefficient
    from cellctl.evaluation.electric.sustaining import co2_coefficients
    from cellctl.plain import plain
    from cellctl.presentation.headline import open_checks
    from cellctl.station.amending import amend

    found = plain(co2_coefficients(paths))
    passed = all(check["status"] != "fail" for check in found["checks"])
    doubt = " ".join(check["message"] for check in found["checks"] if check["status"] == "not_checked")
    for path in paths if apply and passed else ():
        amend(path, Coefficient(k_co2=found["k_co2"], runs=[each.name for each in paths], doubt=doubt))
    found |= {
        "outcome": "valid" if passed else "invalid",
        "open_checks": open_checks(found),
        "applied": apply and passed,
    }
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        print_coefficient(found)
    raise Exit(0 if passed else 1)
