"""cellctl cycle"""

import json
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o
from cellctl.cli.windows import require_qt
from cellctl.errors import InputError

_LINES = {
    "class": "Class          {}",
    "downscale": "Downscaling    {:.3f}",
    "cap_kmh": "Capped at      {:g} km/h",
    "duration_s": "Duration       {:g} s",
    "distance_km": "Distance       {:.4f} km",
    "max_speed_kmh": "Highest speed  {:.1f} km/h",
    "checksum_kmh": "Sum of speeds  {:.1f} km/h",
    "energy_demand_kj": "Energy demand  {:.1f} kJ",
    "average_gear": "Average gear   {:.4f}",
}


def cycle(
    name: Annotated[str | None, typer.Argument(metavar="[CYCLE]", help="Default: the vehicle's own.")] = None,
    vehicle: o.Vehicle = "petrol",
    cycle: o.Cycle = None,
    rules: o.Rules = "gtr15",
    variant: o.Variant = "full",
    downscale: o.Downscale = None,
    cap: o.Cap = None,
    gears: o.Gears = None,
    cycle_unit: o.CycleUnit = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", "--cycle-column", metavar="KEY=COLUMN", help="A column by name or number."),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option("--sheet", "--cycle-sheet", metavar="NAME", help="Of a workbook with several tables.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="X.csv", help="Write the table.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="X.svg|X.png", help="Draw it.")] = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """The cycle that applies to a vehicle, with its gears."""
    from cellctl.chassis.options import Setup
    from cellctl.chassis.plan import chassis_plan
    from cellctl.config.files import validate
    from cellctl.report.cycle import drawing, write_table
    from cellctl.runfile.output import check_output, written_whole

    setup: dict[str, object] = {"vehicle": vehicle, "cycle": name or cycle, "rules": rules, "variant": variant}
    setup |= {"downscale": downscale, "cap_kmh": cap, "gears": gears, "cycle_unit": cycle_unit, "cycle_sheet": sheet}
    try:
        plan = chassis_plan(validate(Setup, setup | {"cycle_columns": o.pairs("--column", columns)}, "Options"))
    except InputError as error:
        raise InputError(_in_short(str(error))) from None
    found = plan.cycle
    o.require_suffix("--out", out, ".csv")
    o.require_suffix("--plot", plot, ".svg", ".png")
    for path in filter(None, (out, plot)):
        check_output(path, force, [Path(source) for source in (name, cycle, gears) if source])
    if out:
        with written_whole(out) as draft:
            write_table(found, draft)
    if plot:
        with written_whole(plot) as draft:
            _draw(drawing(found), draft)
    facts: dict[str, object] = {
        "vehicle": plan.car.name,
        "cycle": found.name,
        **found.derivation,
        "duration_s": found.duration_s,
    }
    facts |= {"distance_km": found.distance_km, "max_speed_kmh": float(found.speed_kmh.max())}
    sum_kmh = round(float(found.by_seconds().speed_kmh.sum()), 1)
    facts |= {"checksum_kmh": sum_kmh, "phases": [p._asdict() for p in found.phases]}
    notes = list(map(_in_short, found.derivation.get("notes", [])))
    if found.grade_pct is not None:
        facts["grade_pct"] = float(found.grade_pct.min()), float(found.grade_pct.max())
        notes.append(f"It has {found.gradient_in_words}, which is in the energy demand")
    if notes:
        facts["notes"] = notes
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    print(f"{found.name} for {plan.car.name}")
    print(*(line.format(facts[key]) for key, line in _LINES.items() if facts.get(key) is not None), sep="\n")
    print("Phases end at ", ", ".join(f"{phase.end_s:g} s ({phase.name})" for phase in found.phases))
    for text in (*(f"The {each}" for each in found.derivation.get("columns", ())), *notes):
        print(f"{text}.")


def _in_short(advice: str) -> str:
    """This command has no other file that an option could mean."""
    return advice.replace("--cycle-column", "--column").replace("--cycle-sheet", "--sheet")


def _draw(svg: str, path: Path) -> None:
    if path.suffix.lower() == ".svg":
        path.write_text(svg, "utf-8")
        return
    require_qt()
    from cellctl.report.qt import rendered

    if not rendered(svg).save(str(path)):
        raise InputError(f"{path}: cannot be written.")
