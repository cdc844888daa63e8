"""Past runs, as a console lists and opens them."""

import base64
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from cellctl.archive.index import Index, Stamp
from cellctl.archive.listed import Listed, Wanted, entry_of
from cellctl.archive.opening import opened, stored_or_judged
from cellctl.archive.verdict import verify
from cellctl.config.folders import home, runs_folder
from cellctl.config.lab import load_lab
from cellctl.errors import InputError
from cellctl.runfile.run import Run

_READING_S = 0.7  # in one request, so that a list fills while it is looked at
_PART_BYTES = 150_000  # small, since it passes through the cell process


class Archive:
    """Those in the runs folder and the lab's further folders, and any that are named as being elsewhere.

    A run's name is that of its file, and its whole path if it lies in a further folder or a subfolder.
    """

    def __init__(self) -> None:
        self.elsewhere: list[Path] = []
        self._index = Index(home() / "index" / "runs.sqlite")
        self._files: dict[str, Stamp] | None = None
        self._out_of_reach: list[Path] = []
        self._notices: list[str] = []

    def listing(self) -> list[Listed]:
        self._update(look_again=True, budget_s=math.inf)
        return self._named(self._index.find(Wanted(most=None)).runs)

    def find(self, wanted: Wanted) -> dict[str, object]:
        pending = self._update(wanted.look_again, _READING_S)
        found = self._index.find(wanted)
        if not found.total and self._files:  # the index has just been found damaged
            pending, found = self._update(False, _READING_S), self._index.find(wanted)
        return found._asdict() | {"runs": self._named(found.runs), "pending": pending, "notices": self._notices}

    def path_of(self, name: str) -> Path:
        """`name` may also be a listed run's path."""
        for path in (runs_folder().absolute() / Path(name).name, *self.elsewhere):
            if name in (path.name, str(path)) and _is_a_run(path.name) and path.is_file():
                return path.absolute()
        if self._index.holds(name):
            return Path(name)
        raise InputError(f"There is no run {name!r}.")

    def read(self, name: str) -> dict[str, object]:
        with Run(path := self.path_of(name)) as run:
            verdict = stored_or_judged(run)
            if not run.view and self._index.holds(str(path)):
                self._index.correct(entry_of(run, verdict.to_json(), older_checks=False))
            return opened(run, verdict) | {"name": name}

    def verify(self, path: Path) -> dict[str, object]:
        """One that fails is from then on listed as unreadable."""
        try:
            with Run(path) as run:
                verify(run)
        except InputError:
            if path.is_file() and self._index.holds(str(path)):
                self._index.correct(Listed.unreadable(str(path)))
            raise
        return {}

    def part_of(self, name: str, offset: int) -> dict[str, object]:
        """Of the file itself, for a console that cannot see it."""
        with self.path_of(name).open("rb") as file:
            stat = os.fstat(file.fileno())
            file.seek(offset)
            data = base64.b64encode(file.read(_PART_BYTES)).decode()
        return {"data": data, "bytes": stat.st_size, "changed_ns": stat.st_mtime_ns}

    def _named(self, runs: list[Listed]) -> list[Listed]:
        own, elsewhere = str(runs_folder().absolute()), {str(each.absolute()) for each in self.elsewhere}
        for run in runs:
            if run.path != f"{own}{os.sep}{run.name}" and run.path not in elsewhere:
                run.name = run.path
        return runs

    def _update(self, look_again: bool, budget_s: float) -> int:
        if look_again or self._files is None:
            self._files = dict(self._look())
        return self._index.update(self._files, self._out_of_reach, budget_s)

    def _look(self) -> Iterator[tuple[str, Stamp]]:
        self._notices, self._out_of_reach = [], []
        try:
            further = [(home() / Path(each).expanduser()).resolve() for each in load_lab().folders]
        except InputError as error:
            further, self._notices = [], [str(error)]
        own = runs_folder().absolute()
        for folder in (own, *_outermost(further, own.resolve())):
            yield from self._under(folder, is_needed=folder != own, skip=own.resolve() if folder != own else None)
        for path in self.elsewhere:
            if path.is_file():
                yield str(path.absolute()), (path.stat().st_mtime_ns, path.stat().st_size)

    def _under(self, folder: Path, is_needed: bool, skip: Path | None) -> Iterator[tuple[str, Stamp]]:
        try:
            with os.scandir(folder) as found:
                entries = list(found)
        except OSError as error:
            if is_needed:
                self._notices.append(f"{folder}: cannot be read ({error.strerror}). Its runs are as last seen.")
                self._out_of_reach.append(folder)
            return
        for entry in entries:
            try:
                if _is_a_run(entry.name) and entry.is_file():
                    entry.path.encode()  # a name that is no text cannot be stored or sent
                    yield entry.path, ((stat := entry.stat()).st_mtime_ns, stat.st_size)
                elif entry.is_dir(follow_symlinks=False) and entry.name[0] != "." and Path(entry.path) != skip:
                    yield from self._under(Path(entry.path), True, skip)
            except (OSError, UnicodeError):
                continue


def _is_a_run(file_name: str) -> bool:
    return file_name[-3:].lower() == ".h5" and not file_name.startswith(".")


def _outermost(folders: Sequence[Path], own: Path) -> list[Path]:
    """Each run is listed once, whichever folders overlap."""
    others = dict.fromkeys(each for each in folders if not each.is_relative_to(own))
    return [each for each in others if not any(other in each.parents for other in others)]
