"""cellctl import"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def import_log(
    log: Annotated[Path, typer.Argument(help="A table with time and speed.")],
    cycle: o.Cycle = None,
    rules: o.Rules = "gtr15",
    vehicle: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="Needed for ER and EER.")] = None,
    start: Annotated[float | None, typer.Option(metavar="S", help="The log's time at the cycle's start.")] = None,
    variant: o.Variant = "full",
    downscale: o.Downscale = None,
    cap: o.Cap = None,
    speed_unit: o.SpeedUnit = None,
    cycle_unit: o.CycleUnit = None,
    columns: o.Columns = None,
    cycle_columns: o.CycleColumns = None,
    out: o.RunOut = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Turn another system's log into a run file, and judge it as a drive."""
    from cellctl.cli.summary import print_results
    from cellctl.config.files import validate
    from cellctl.config.folders import new_run_path
    from cellctl.config.plan import Setup, make_plan
    from cellctl.runfile.output import check_output
    from cellctl.station import importing

    setup: dict[str, object] = {"vehicle": vehicle, "cycle": cycle, "rules": rules, "cycle_unit": cycle_unit}
    setup |= {"variant": variant, "downscale": downscale, "cap_kmh": cap}
    plan = make_plan(validate(Setup, setup | {"cycle_columns": o.pairs("--cycle-column", cycle_columns)}, "Options"))
    path = out or new_run_path("import", log.stem)
    check_output(path, force, [log, *(Path(name) for name in (vehicle, cycle, rules) if name)])
    data = importing.read_log(log, speed_unit, o.pairs("--column", columns))
    for note in data.notes:
        print(f"{log}: {note}.", file=sys.stderr)
    print_results(importing.import_log(data, log, plan, path, start), path, as_json)
