"""An SQLite index over run files. The files are the truth: an index that is lost or damaged is made anew."""

import contextlib
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from cellctl.archive.listed import OUTCOMES, Listed, Wanted, folded, listed

T = TypeVar("T")
Stamp = tuple[int, int]  # a file's time of change, and its size
_VERSION = 1
_MOST_CRASHES = 2  # a file that has twice brought its reader down is left alone until it changes
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS runs (
    path TEXT PRIMARY KEY, changed_ns INTEGER, bytes INTEGER, crashes INTEGER, started_at TEXT, day TEXT, outcome TEXT,
    procedure TEXT, cell TEXT, is_evidence INTEGER, words TEXT, entry TEXT
);
CREATE INDEX IF NOT EXISTS newest ON runs (started_at DESC, path DESC);
PRAGMA user_version = {_VERSION};
"""


class Found(NamedTuple):
    runs: list[Listed]
    found: int
    total: int
    procedures: list[str]
    cells: list[str]


class Index:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._is_checked = False
        self._read_here: set[tuple[str, Stamp]] = set()
        self._memory: sqlite3.Connection | None = None  # where the file cannot be written
        self._files: Mapping[str, Stamp] = {}

    def update(self, files: Mapping[str, Stamp], keep_under: Sequence[Path], budget_s: float) -> int:
        """Returns how many files are still to be read. Runs under `keep_under` stay, though they were not seen."""
        self._files = files
        return self._use(lambda database: self._update(database, keep_under, budget_s))

    def find(self, wanted: Wanted) -> Found:
        return self._use(lambda database: _find(database, wanted))

    def holds(self, path: str) -> bool:
        return self._use(
            lambda database: bool(database.execute("SELECT 1 FROM runs WHERE path = ?", [path]).fetchone())
        )

    def correct(self, entry: Listed) -> None:
        """It stands until the file changes."""
        stat = Path(entry.path).stat()
        self._use(lambda database: _store(database, entry, (stat.st_mtime_ns, stat.st_size), _MOST_CRASHES))

    def _use(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            with self._opened() as database:
                return work(database)
        except (sqlite3.DatabaseError, ValueError, OSError):
            self._start_afresh()
        with self._opened() as database:
            return work(database)

    def _start_afresh(self) -> None:
        self._read_here.clear()
        try:
            for suffix in ("", "-journal"):
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
            with self._opened():
                pass
        except (sqlite3.DatabaseError, OSError):
            self._memory = sqlite3.connect(":memory:", isolation_level=None)
            self._memory.executescript(_SCHEMA)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        """Anew for each request, since the file may have been deleted meanwhile."""
        if self._memory:
            yield self._memory
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.closing(sqlite3.connect(self._path, timeout=20, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = OFF")
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version == 0:
                database.executescript(_SCHEMA)
            elif version != _VERSION or not (self._is_checked or _is_sound(database)):
                raise sqlite3.DatabaseError("It is damaged, or of another release")
            self._is_checked = True
            yield database

    def _update(self, database: sqlite3.Connection, keep_under: Sequence[Path], budget_s: float) -> int:
        rows = database.execute("SELECT path, changed_ns, bytes, crashes, outcome FROM runs")
        known = {path: ((changed_ns, size), crashes, outcome) for path, changed_ns, size, crashes, outcome in rows}
        kept = tuple(f"{folder}{os.sep}" for folder in keep_under)
        if gone := [[path] for path in known.keys() - self._files.keys() if not path.startswith(kept)]:
            database.execute("BEGIN")
            database.executemany("DELETE FROM runs WHERE path = ?", gone)
            database.execute("COMMIT")
        due = []
        for path, stamp in self._files.items():
            was, crashes, outcome = known.get(path, (None, 0, ""))
            # What could not be read may only have been out of reach, so each process tries it once more.
            again = outcome == "unreadable" and crashes < _MOST_CRASHES and (path, stamp) not in self._read_here
            if was != stamp or again:
                due.append((stamp, path, crashes if was == stamp else 0))
        due.sort()
        until_s = time.monotonic() + budget_s
        while due and time.monotonic() < until_s:
            stamp, path, crashes = due.pop()  # the newest first
            _store(database, Listed.unreadable(path), stamp, crashes + 1)
            _store(database, listed(Path(path)), stamp, crashes=0)
            self._read_here.add((path, stamp))
        return len(due)


def _is_sound(database: sqlite3.Connection) -> bool:
    return bool(database.execute("PRAGMA quick_check").fetchone() == ("ok",))


def _store(database: sqlite3.Connection, entry: Listed, stamp: Stamp, crashes: int) -> None:
    started_at = entry.started_at or ""
    row = [entry.path, *stamp, crashes, started_at, started_at[:10], entry.outcome_word, entry.procedure, entry.cell]
    row += [not entry.marks, entry.words(), entry.model_dump_json()]
    database.execute(f"INSERT OR REPLACE INTO runs VALUES ({', '.join('?' * len(row))})", row)


def _find(database: sqlite3.Connection, wanted: Wanted) -> Found:
    tests = [
        ("outcome = ?", wanted.outcome),
        ("procedure = ?", wanted.procedure),
        ("cell = ?", wanted.cell),
        ("day >= ?", wanted.since and wanted.since.isoformat()),
        ("is_evidence = ?", wanted.evidence_only),
    ]
    # An outcome is a whole word, or `valid` would find the invalid runs.
    tests += [("outcome = ?" if word in OUTCOMES else "instr(words, ?)", word) for word in folded(wanted.text).split()]
    tests = [(test, value) for test, value in tests if value]
    where, values = " AND ".join(["1", *(test for test, _ in tests)]), [value for _, value in tests]
    query = f"SELECT entry FROM runs WHERE {where} ORDER BY started_at DESC, path DESC LIMIT ?"
    runs = [Listed.model_validate_json(entry) for (entry,) in database.execute(query, [*values, wanted.most or -1])]
    (found,) = database.execute(f"SELECT count(*) FROM runs WHERE {where}", values).fetchone()
    kinds = database.execute("SELECT procedure, cell, count(*) FROM runs GROUP BY procedure, cell").fetchall()
    procedures, cells = (sorted({each[at] for each in kinds if each[at]}) for at in (0, 1))
    return Found(runs, found, sum(count for *_, count in kinds), procedures, cells)
