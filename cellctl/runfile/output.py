"""Files that appear whole or not at all, and never in place of another without leave."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from cellctl.errors import InputError


def check_output(path: Path, force: bool, inputs: Sequence[Path] = ()) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give the name of a file.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: is also the input. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file.")
        if path.exists() and not force:
            raise InputError(f"{path}: already exists. Choose another name, or add --force to replace it.")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be created ({error.strerror}).") from None


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` only once it is complete and on disk."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)
