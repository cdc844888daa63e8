"""Where cellctl keeps what it stores for a lab."""

import contextlib
import itertools
import os
import re
import secrets
import socket
from datetime import datetime
from pathlib import Path


def home() -> Path:
    return Path(os.environ.get("CELLCTL_HOME") or Path.home() / "cellctl")


def runs_folder() -> Path:
    return home() / "runs"


def where_runs_are() -> str:
    """The same for two processes that have the same runs."""
    return f"{socket.gethostname()}:{runs_folder().resolve()}"


def slug(text: str) -> str:
    """Users' text as part of a file name."""
    return re.sub(r"[\W_]+", "-", text.casefold()).strip("-")[:60] or "unnamed"


def free_path(path: Path) -> Path:
    """`path`, or else the same with a number."""
    numbered = (path.with_stem(f"{path.stem}-{copy}") for copy in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


def new_run_path(procedure: str, vehicle: str) -> Path:
    """The last part keeps apart runs that start in the same second."""
    stem = f"{datetime.now().astimezone():%Y%m%d-%H%M%S}-{slug(procedure)}-{slug(vehicle)}"
    return runs_folder() / f"{stem}-{secrets.token_hex(2)}.h5"


def code_stamp() -> list[tuple[Path, int]]:
    """Changes when one of the lab's procedures or drivers does."""
    stamp = []
    for path in sorted(file for group in ("procedures", "drivers") for file in (home() / group).rglob("*.py")):
        with contextlib.suppress(OSError):  # it is just being saved
            stamp.append((path, path.stat().st_mtime_ns))
    return stamp
