"""A run's way from its journal to its run file, also after a crash or a full disk."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from cellctl.archive.verdict import Verdict, judge_or_explain, procedure_of
from cellctl.catalogue.procedures import stored_plan
from cellctl.config.folders import free_path, home, runs_folder
from cellctl.errors import InputError
from cellctl.runfile.build import build_run_file
from cellctl.runfile.journal import JournalReader, Record, journal_of
from cellctl.runfile.recorder import Recorder
from cellctl.runfile.run import Run
from cellctl.runtime.locks import digest, try_lock


def _pointer_to(journal: Path) -> Path:
    """A note of where a journal lies, so that the next start finds it in whichever folder."""
    return home() / "recording" / digest(str(journal.resolve()))


class Recording:
    def __init__(self, path: Path, header: Mapping[str, object]) -> None:
        self.path, self._journal = path, journal_of(path)
        self._replaces = path.exists()
        self._lock = try_lock(str(self._journal.resolve()))
        if self._lock is None:
            raise InputError(f"{path}: another run is being recorded under this name.")
        if self._journal.exists():
            self._lock.release()
            raise InputError(f"{self._journal}: holds a run that was cut off. Save it first: cellctl recover {path}")
        with contextlib.suppress(OSError):
            (pointer := _pointer_to(self._journal)).parent.mkdir(parents=True, exist_ok=True)
            pointer.write_bytes(os.fsencode(self._journal.resolve()))
        self.recorder = Recorder(self._journal, header)

    def discard(self) -> None:
        """For a run that never began, or a replay that begins anew."""
        assert self._lock is not None
        self.recorder.close()
        self._journal.unlink()
        _pointer_to(self._journal).unlink(missing_ok=True)
        self._lock.release()

    def finish(self) -> Verdict:
        """If its own disk will not take the run file, another is tried, and `path` says which."""
        assert self._lock is not None
        with contextlib.ExitStack() as held:
            held.callback(self._lock.release)
            unwritten, errors = self.recorder.close(), []
            own = self.path if self._replaces else free_path(self.path)  # a file may have appeared meanwhile
            for path in (
                own,
                *(free_path(folder / own.name) for folder in (runs_folder(), Path(tempfile.gettempdir()))),
            ):
                try:
                    results = _seal(JournalReader(self._journal, unwritten), path)
                except InputError as error:
                    errors.append(str(error))
                else:
                    self.path = path
                    return results
        raise InputError(f"{errors[0]} Its journal is kept. Make room, then: cellctl recover {self.path}")


def _seal(reader: JournalReader, path: Path) -> Verdict:
    """The journal goes only once the run file has been read back. A damaged one is kept beside it."""

    def records() -> Iterator[Record]:
        last_s = 0.0
        for record in reader:
            last_s = max(last_s, record.rows()[-1, 0] if record.numbers else record.head.get("time_s", 0.0))
            yield record
        if reader.lost_bytes:
            message = f"The journal's last {reader.lost_bytes} bytes were torn or damaged, and were cut off"
            yield Record({"type": "event", "time_s": last_s, "kind": "alarm", "message": message, "data": {}})

    results = build_run_file(records(), path, judge_or_explain)
    if reader.damaged:
        shutil.move(reader.path, free_path(reader.path.with_suffix(".damaged")))
    with contextlib.suppress(OSError):
        reader.path.unlink(missing_ok=True)
        _pointer_to(reader.path).unlink(missing_ok=True)
    return results


def _seal_after_a_crash(journal: Path, out: Path) -> Verdict:
    """The run is saved, even if its procedure is gone and its bench cannot learn of it."""
    verdict = _seal(JournalReader(journal), out)
    with contextlib.suppress(InputError), Run(out) as run:
        if not verdict.summary.replay:
            procedure = procedure_of(run)
            procedure.bench.remember_crash(stored_plan(procedure, run), run)
    return verdict


def recover(journal: Path, out: Path) -> Verdict:
    if not journal.is_file():
        raise InputError(f"{journal}: no such journal, so there is nothing to recover.")
    if not (lock := try_lock(str(journal.resolve()))):
        raise InputError(f"{journal}: its run is still going.")
    try:
        return _seal_after_a_crash(journal, out)
    finally:
        lock.release()


def recover_all() -> list[str]:
    """Every run that was cut off. Returns what to tell the operator."""
    notices = []
    for pointer in sorted((home() / "recording").glob("*")):
        with contextlib.suppress(OSError):  # another process may be quicker
            journal = Path(os.fsdecode(pointer.read_bytes()))
            if not (lock := try_lock(str(journal))):
                continue
            try:
                if journal.is_file():
                    _seal_after_a_crash(journal, out := free_path(journal.with_suffix("")))
                    notices.append(f"A run that was cut off has been saved as {out}.")
            except InputError as error:
                notices.append(f"A run that was cut off could not be saved: {error}")
            finally:
                pointer.unlink(missing_ok=True)
                lock.release()
    return notices
