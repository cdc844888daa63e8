"""cellctl init"""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o


def init(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The cell file to write.")] = Path("cell.toml"),
    force: o.Force = False,
) -> None:
    """Ask what the lab has, and write a commented cell file. Reaches no device."""
    from cellctl.cli.commissioning.interview import Interview
    from cellctl.cli.commissioning.questions import Questions
    from cellctl.cli.commissioning.writing import write_cell
    from cellctl.errors import InputError
    from cellctl.runfile.output import check_output

    o.require_suffix("--out", out, ".toml")
    check_output(out, force, [])
    interview = Interview(Questions(), out.parent)
    try:
        interview.conduct()
    except (EOFError, KeyboardInterrupt):
        if not interview.sections:
            raise InputError("\nThe questions were not answered, so nothing was written.") from None
        print("\nStopped. What was answered so far is kept.")
    for line in write_cell(out, interview.name, interview.sections):
        print(line)
