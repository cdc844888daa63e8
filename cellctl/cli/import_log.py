"""cellctl import"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def import_log(
    log: Annotated[Path, typer.Argument(help="A table, workbook, MDF, TDMS or .vbo file, or a CAN recording.")],
    cycle: Annotated[
        str | None, typer.Option(metavar="NAME|FILE|auto|none", help="The cycle. Default: the vehicle's own.")
    ] = None,
    rules: o.Rules = "gtr15",
    vehicle: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="Needed for ER and EER.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="S|HH:MM:SS|auto", help="The log's time at the cycle's start.")
    ] = None,
    variant: o.Variant = "full",
    downscale: o.Downscale = None,
    cap: o.Cap = None,
    speed_unit: o.SpeedUnit = None,
    cycle_unit: o.CycleUnit = None,
    columns: o.Columns = None,
    cycle_columns: o.CycleColumns = None,
    sheet: o.Sheet = None,
    cycle_sheet: o.CycleSheet = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Of the other columns, keep only these, as in 'Eng*'.")
    ] = None,
    mapping: o.Mapping = None,
    save_mapping: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the columns, for --mapping.")] = None,
    discharge_positive: Annotated[
        bool, typer.Option("--discharge-positive", help="The log counts battery discharge as positive.")
    ] = False,
    can: Annotated[Path | None, typer.Option(metavar="FILE", help="A CAN recording of the same test.")] = None,
    can_start: Annotated[float, typer.Option(metavar="S", help="The log's time at its first frame.")] = 0.0,
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Turn another system's log into a run file, and judge it as a drive."""
    import tomli_w

    from cellctl.archive import importing, placing
    from cellctl.chassis.options import Setup
    from cellctl.chassis.plan import chassis_plan
    from cellctl.cli.summary import print_results
    from cellctl.config.files import named_files, validate
    from cellctl.config.folders import new_run_path
    from cellctl.config.mapping import ColumnMapping, load_mapping
    from cellctl.logs.can_log import add_can_log
    from cellctl.logs.columns import Purpose
    from cellctl.logs.read import read_log
    from cellctl.logs.start import repeats_cycle
    from cellctl.runfile.output import check_output, written_whole

    setup: dict[str, object] = {"vehicle": vehicle, "cycle": cycle, "rules": rules, "cycle_unit": cycle_unit}
    setup |= {"variant": variant, "downscale": downscale, "cap_kmh": cap, "cycle_sheet": cycle_sheet}
    options = validate(Setup, setup | {"cycle_columns": o.pairs("--cycle-column", cycle_columns)}, "Options")
    mode = cycle if cycle in ("auto", "none") and cycle not in named_files("cycles") else None
    plans = [] if mode == "none" else placing.known_plans(options) if mode else [chassis_plan(options)]
    path = out or new_run_path("import", log.stem)
    inputs = [Path(name) for name in (log, can, vehicle, cycle, rules) if name]
    check_output(path, force, inputs)
    if save_mapping:
        check_output(save_mapping, force, inputs)
    saved = load_mapping(mapping)
    discharge_positive |= saved.discharge_positive
    purpose = Purpose(bool(plans), lambda speed: any(repeats_cycle(speed, each.cycle) for each in plans), keep or ())
    chosen = saved.chosen() | o.pairs("--column", columns)
    data = read_log(log, speed_unit, chosen, discharge_positive, sheet=sheet, purpose=purpose)
    if can:
        add_can_log(data, can, can_start)
    if mode == "auto":
        start_s = None if start in (None, "auto") else placing.stated_start_s(data, start)
        plans = [placing.plan_that_fits(plans, data, log, start_s)]
    plan = plans[0] if plans else placing.plan_without_cycle(options, data)
    verdict = importing.import_log(data, log, plan, path, importing.place_cycle(data, log, plan, start, mode == "auto"))
    for note in plan.cycle.derivation.get("notes", ()):
        print(f"{plan.setup.cycle}: {note}.", file=sys.stderr)
    for note in data.notes:
        print(f"{log}: {note}.", file=sys.stderr)
    if save_mapping:
        left_out = {key: "none" for key, column in chosen.items() if column == "none"}
        kept = ColumnMapping(discharge_positive=discharge_positive, columns={**data.mapping, **left_out})
        with written_whole(save_mapping) as draft:
            draft.write_text(tomli_w.dumps(kept.model_dump()), "utf-8")
    print_results(verdict, path, as_json)
