"""Loads a lab's own code, from the lab's folder and from installed packages, and from nowhere else."""

import contextlib
import importlib.machinery
import importlib.metadata
import importlib.util
import io
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import cellctl
from cellctl.catalogue.hashing import PACKAGE, imported_by, python_files, sha256_of_files, with_imports
from cellctl.catalogue.summary import Code
from cellctl.catalogue.unrun import refuse_unrun_steps
from cellctl.config.folders import home
from cellctl.errors import InputError

_LOADING_S = 30.0
_LOCK = threading.RLock()


class _Named(Protocol):
    @property
    def name(self) -> str: ...


T = TypeVar("T", bound=_Named)


@dataclass(frozen=True)
class Found(Generic[T]):
    declared: T
    code: Code


@dataclass
class Added(Generic[T]):
    found: dict[str, Found[T]] = field(default_factory=dict)
    trouble: list[str] = field(default_factory=list)  # a message for each source that could not be used


class _Source(NamedTuple):
    title: str  # for a message
    name: str  # for the run file, which names no path
    load: Callable[[], tuple[object, list[Path]]]  # a module or a declaration, and the files that it is made of


def load_added(group: str, kind: type[T], shipped: Sequence[T], vet: Callable[[T], None]) -> Added[T]:
    """`group` is `procedures` or `drivers`. `vet` raises for a declaration that cannot be used."""
    added: Added[T] = Added()
    claims: dict[str, list[tuple[str, Found[T]]]] = {}
    known = list(shipped)
    for source in (*_in_folder(group), *_in_packages(group)):
        try:
            with named_if_broken(f"{source.title}: is not used. It"), _while_loading():
                loaded, files = source.load()
                members = list(vars(loaded).values()) if isinstance(loaded, ModuleType) else [loaded]
                declared = {id(each): each for each in members if isinstance(each, kind)}.values()
                if not declared:
                    raise InputError(f"declares no {kind.__name__}. The name of a helper begins with _")
                own = [each for each in declared if not any(each is other for other in known)]
                for each in own:
                    vet(each)
                refuse_unrun_steps(files)
                sha256 = sha256_of_files(files)
        except InputError as error:
            text = str(error)
            added.trouble.append(text if text.startswith(source.title) else f"{source.title}: is not used. It {text}.")
            continue
        known += own
        for each in own:
            code = Code(kind=group.removesuffix("s"), name=each.name, source=source.name, sha256=sha256)
            claims.setdefault(each.name, []).append((source.title, Found(each, code)))
    for name, rivals in claims.items():
        if len(rivals) == 1:
            added.found[name] = rivals[0][1]
        else:  # a test must not run on whichever copy comes first
            titles = " and ".join(title for title, _ in rivals)
            added.trouble.append(f"{titles}: each declares {name!r}, so none is used. Remove or rename all but one.")
    return added


@contextlib.contextmanager
def named_if_broken(subject: str) -> Iterator[None]:
    """Turns a bug in a lab's code into one line. What that code prints goes to standard error."""
    try:
        with _LOCK, contextlib.redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{subject} fails{bug_in_words(error)}.") from error


def bug_in_words(error: BaseException) -> str:
    """Completes "It fails"."""
    return f"{_place_of(error)}: {_in_one_line(error)}"


def _place_of(error: BaseException) -> str:
    if isinstance(error, SyntaxError) and error.filename:
        return f" in line {error.lineno} of {Path(error.filename).name}"
    frames = [each for each in traceback.extract_tb(error.__traceback__) if _is_the_labs(each.filename)]
    return f" in line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""


def _is_the_labs(filename: str) -> bool:
    return any(Path(filename).is_relative_to(home().absolute() / group) for group in ("procedures", "drivers"))


def _in_one_line(error: BaseException) -> str:
    text = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {text}".rstrip(": .")


@contextlib.contextmanager
def _while_loading() -> Iterator[None]:
    """A stray script must not wait for the keyboard or loop for good, and no stale bytecode may stand in for a file."""
    deadline_s = time.monotonic() + _LOADING_S

    def watch(frame: FrameType, event: str, argument: object) -> Any:
        if not str(frame.f_globals.get("__name__")).startswith(PACKAGE):
            return None
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"it was still loading after {_LOADING_S:g} s")
        return watch

    stdin, writes_none, tracer = sys.stdin, sys.dont_write_bytecode, sys.gettrace()
    sys.stdin, sys.dont_write_bytecode = io.StringIO(), True
    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(tracer)
        sys.stdin, sys.dont_write_bytecode = stdin, writes_none


def _in_folder(group: str) -> Iterator[_Source]:
    folder = home().absolute() / group
    for path in sorted(folder.glob("[!._]*")):
        if path.suffix == ".py" or (path.is_dir() and any(path.glob("*.py"))):
            yield _Source(str(path), f"{group}/{path.name}", partial(_load_path, path))


def _load_path(path: Path) -> tuple[object, list[Path]]:
    if "." in path.name.removesuffix(".py"):
        raise InputError("has a dot in its name, which Python cannot import")
    _mount(path.parent.parent)
    name = f"{PACKAGE}.{path.parent.name}.{path.stem}"
    module = importlib.import_module(f"{name}.declaration" if (path / "declaration.py").exists() else name)
    files = with_imports(python_files(path), folder := path.parent.parent)
    for file in files:  # now, so that what runs is what was hashed, even if a function imports it
        for imported in imported_by(file, folder):
            parts = imported.relative_to(folder).with_suffix("").parts
            importlib.import_module(".".join([PACKAGE, *parts]).removesuffix(".__init__"))
    return module, files


def _mount(folder: Path) -> None:
    if PACKAGE in sys.modules and sys.modules[PACKAGE].__path__ == [str(folder)]:
        return
    for name in [name for name in sys.modules if name.partition(".")[0] == PACKAGE]:
        del sys.modules[name]
    spec = importlib.machinery.ModuleSpec(PACKAGE, None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
    importlib.invalidate_caches()


def _in_packages(group: str) -> Iterator[_Source]:
    for point in importlib.metadata.entry_points(group=f"{cellctl.__name__}.{group}"):
        name = f"{point.dist.name} {point.dist.version}" if point.dist else point.module
        yield _Source(f"The entry point {point.name!r} of {name}", name, partial(_load_entry_point, point))


def _load_entry_point(point: importlib.metadata.EntryPoint) -> tuple[object, list[Path]]:
    loaded, top = point.load(), sys.modules[point.module.partition(".")[0]]
    roots = getattr(top, "__path__", None) or [str(top.__file__)]
    return loaded, [file for root in roots for file in python_files(Path(root))]
