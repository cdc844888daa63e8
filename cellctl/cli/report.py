"""cellctl report"""

import json
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o
from cellctl.cli.windows import require_qt
from cellctl.errors import InputError


def report(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5")],
    out: Annotated[Path | None, typer.Option(metavar="X.html|X.pdf", help="Default: HTML, beside the run.")] = None,
    printer: Annotated[str | None, typer.Option(metavar="NAME", help="Print it there, and write no file.")] = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """A run's report, as one HTML page, as a PDF or on paper."""
    from cellctl.report.document import pages_of, write_report
    from cellctl.runfile.output import check_output, written_whole

    if printer:
        if out:
            raise InputError("Give --out or --printer, not both.")
        require_qt()
        from cellctl.report.pdf import print_pages

        print_pages(printer, pages_of(path))
        print(json.dumps({"printer": printer}) if as_json else f"Sent to {printer}")
        return
    out = out or path.with_suffix(".html")
    o.require_suffix("--out", out, ".html", ".pdf")
    check_output(out, force, [path])
    if out.suffix.lower() == ".pdf":
        require_qt()
    with written_whole(out) as draft:
        write_report(path, draft)
    print(json.dumps({"report": str(out)}) if as_json else f"Report: {out}")
