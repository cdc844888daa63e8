"""cellctl schema"""

import json
from typing import Annotated

import typer


def schema(procedure: Annotated[str | None, typer.Argument(help="Default: all that are installed.")] = None) -> None:
    """The JSON Schema of the results."""
    from cellctl.archive.schema import results_schema
    from cellctl.catalogue.procedures import all_procedures, find_procedure

    chosen = [find_procedure(procedure)] if procedure else list(all_procedures().values())
    print(json.dumps(results_schema(chosen), indent=1))
