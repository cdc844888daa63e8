"""cellctl export"""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cellctl.cli import options as o
from cellctl.errors import InputError


def export(
    path: Annotated[Path, Argument(metavar="RUN.h5")],
    out: Annotated[Path | None, Option(metavar="X.csv|X.mf4|X.xlsx", help="Default: CSV, beside the run.")] = None,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="CSV: an even time base, in place of the dynamometer's own.")
    ] = None,
    decimal_comma: Annotated[bool, Option("--decimal-comma", help="CSV: with semicolons and decimal commas.")] = False,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """A run's channels as CSV or MDF 4, or its results and checks as a workbook."""
    from cellctl.archive.verdict import verdict_of, verify
    from cellctl.export.channels import write_csv, write_mdf
    from cellctl.runfile.output import check_output, written_whole
    from cellctl.runfile.run import Run

    out = out or path.with_suffix(".csv")
    o.require_suffix("--out", out, ".csv", ".mf4", ".xlsx")
    kind = out.suffix.lower()
    if kind != ".csv" and (rate is not None or decimal_comma):
        raise InputError("--rate and --decimal-comma are for CSV.")
    if rate is not None and not 0.01 <= rate <= 1000:
        raise InputError("--rate: must be from 0.01 to 1000 Hz.")
    check_output(out, force, [path])
    with Run(path) as run, written_whole(out) as draft:
        verify(run)
        if kind == ".csv":
            write_csv(run, draft, rate, decimal_comma)
        elif kind == ".mf4":
            write_mdf(run, draft)
        else:
            from cellctl.export.workbook import write_workbook

            write_workbook(run, verdict_of(run), draft)
    print(json.dumps({"export": str(out)}) if as_json else f"Export: {out}")
