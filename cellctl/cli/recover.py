"""cellctl recover"""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def recover(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5", help="The run file's name, or its journal.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Another name for the run file.")] = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Build the run file of an interrupted run from its journal."""
    from cellctl.cli.summary import print_results
    from cellctl.runfile.journal import journal_of
    from cellctl.runfile.output import check_output
    from cellctl.station import recording

    path = path.with_suffix("") if path.suffix == ".journal" else path
    if journal_of(path).exists():
        check_output(out or path, force, [journal_of(path)])
    print_results(recording.recover(journal_of(path), out or path), out or path, as_json)
