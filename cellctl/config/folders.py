"""Where cellctl keeps what it stores for a lab."""

import os
import re
from datetime import datetime
from pathlib import Path


def home() -> Path:
    return Path(os.environ.get("CELLCTL_HOME") or Path.home() / "cellctl")


def runs_folder() -> Path:
    return home() / "runs"


def slug(text: str) -> str:
    """Users' text as part of a file name."""
    return re.sub(r"[\W_]+", "-", text.casefold()).strip("-")[:60] or "unnamed"


def new_run_path(procedure: str, vehicle: str, folder: Path | None = None) -> Path:
    folder = folder or runs_folder()
    stem = f"{datetime.now().astimezone():%Y%m%d-%H%M%S}-{slug(procedure)}-{slug(vehicle)}"
    path, copy = folder / f"{stem}.h5", 1
    while any(folder.glob(f"{path.name}*")):
        copy += 1
        path = folder / f"{stem}-{copy}.h5"
    return path
