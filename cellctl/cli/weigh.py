"""cellctl weigh"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cellctl.cli import options as o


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
