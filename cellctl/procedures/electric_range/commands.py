"""cellctl recharge and combine"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
    from cellctl.archive.amending import amend
    from cellctl.archive.verdict import past_run
    from cellctl.cli.summary import print_results
    from cellctl.procedures.electric_range.sustaining import sustaining_for

    print_results(amend(path, sustaining_for(path, past_run(sustaining))), path, as_json)


COMMANDS = [recharge, combine]
