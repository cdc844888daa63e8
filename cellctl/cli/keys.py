"""cellctl keys"""

from pathlib import Path
from typing import Annotated

import typer


def keys(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Create the keys that displays on other machines need."""
    from cellctl.service.security import create_keys

    create_keys(folder)
    print(f"Keys are in {folder}. Copy cell.key and client.key_secret to each display's machine.")
