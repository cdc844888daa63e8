"""The files that a lab's procedure or driver is made of, and their hash."""

import ast
import contextlib
import hashlib
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = "cellctl_lab"  # the lab's folder, as its files import one another


def python_files(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(path.rglob("*.py"), key=Path.as_posix)
    return [path] if path.suffix == ".py" else []


def with_imports(files: list[Path], folder: Path) -> list[Path]:
    """Those files, and then every file of the lab's `folder` that they import, however indirectly."""
    found = list(files)
    for file in found:  # it grows meanwhile
        found += sorted(set(imported_by(file, folder)) - set(found), key=Path.as_posix)
    return found


def sha256_of_files(files: list[Path]) -> str:
    """Of a single file, it is the hash that any tool gives."""
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def imported_by(file: Path, folder: Path) -> Iterator[Path]:
    package = ".".join([PACKAGE, *file.relative_to(folder).parts[:-1]])
    for name in _imported_names(file, package):
        top, *parts = name.split(".")
        for depth in range(1, len(parts) + 1) if top == PACKAGE else ():
            path = folder.joinpath(*parts[:depth])
            yield from (each for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file())


def _imported_names(file: Path, package: str) -> Iterator[str]:
    with contextlib.suppress(SyntaxError, ImportError):  # in a file that nothing loads
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{each.name}" for each in node.names)
