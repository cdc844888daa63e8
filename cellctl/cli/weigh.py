"""cellctl weigh"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cellctl.cli import options as o


def weigh(
    path: Annotated[Path, Argument(metavar="RUN.h5")],
    tare: Annotated[float, Option(metavar="MG", help="The filter before the test.")],
    loaded: Annotated[float, Option(metavar="MG", help="The filter after it.")],
    reference: Annotated[list[str], Option(metavar="MG:MG", help="A reference filter at both weighings; two or more.")],
    temperature: Annotated[str, Option(metavar="°C[:°C]", help="At the balance, at both weighings.")],
    pressure: Annotated[str, Option(metavar="KPA[:KPA]", help="At the balance, at both weighings.")],
    filter_density: Annotated[float, Option(metavar="KG/M3", help="2144 for PTFE, 920 with a support ring.")] = 2300.0,
    hours_after: Annotated[float | None, Option(help="From the test to the weighing. Default: until now.")] = None,
    by: Annotated[str, Option(help="Who weighed, for the record.")] = "",
    as_json: o.Json = False,
) -> None:
    """Add the particulate filter's weights to a finished run, as a recorded amendment."""
    from cellctl.cli.summary import print_results
    from cellctl.config.amendments import Weighing
    from cellctl.config.files import validate
    from cellctl.station.amending import amend

    entered: dict[str, object] = {
        "tare_mg": tare,
        "loaded_mg": loaded,
        "references_mg": [pair.split(":") for pair in reference],
    }
    for key, text in (("temperature_c", temperature), ("pressure_kpa", pressure)):
        first, _, second = text.partition(":")
        entered |= {f"tare_{key}": first, f"loaded_{key}": second or first}
    entered |= {"filter_density_kg_m3": filter_density, "hours_after_test": hours_after, "by": by}
    print_results(amend(path, validate(Weighing, entered, "Options")), path, as_json)
