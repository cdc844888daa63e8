"""Evaluates every run file under a folder, on all cores."""

from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cellctl.archive.verdict import Verdict, verdict_of
from cellctl.config.rules import Rules
from cellctl.errors import InputError
from cellctl.runfile.run import Run


class InFolder(NamedTuple):
    path: Path
    verdict: Verdict | None = None
    stored_outcome: str = ""
    error: str = ""  # why there is no verdict

    def to_json(self) -> dict[str, object]:
        found = (
            {**self.verdict.to_json(), "stored_outcome": self.stored_outcome} if self.verdict else {"error": self.error}
        )
        return {"run_file": str(self.path), **found}


def evaluate_folder(folder: Path, rules: Rules | None) -> list[InFolder]:
    paths = sorted(path for path in folder.rglob("*.[hH]5") if not path.name.startswith("."))
    if not paths:
        raise InputError(f"{folder}: holds no run file (.h5).")
    # A damaged file can bring down the HDF5 library, and the pool with it. Those left are then taken singly.
    found = zip(paths, _in_pool(paths, rules), strict=True)
    return [
        run or _in_pool([path], rules)[0] or InFolder(path, error="the process that read it died")
        for path, run in found
    ]


def _in_pool(paths: list[Path], rules: Rules | None) -> list[InFolder | None]:
    with ProcessPoolExecutor(1 if len(paths) == 1 else None) as pool:
        futures = [pool.submit(_evaluate, path, rules) for path in paths]
    return [None if isinstance(future.exception(), BrokenExecutor) else future.result() for future in futures]


def _evaluate(path: Path, rules: Rules | None) -> InFolder:
    try:
        with Run(path) as run:
            # Without the typed results, whose class the other process may not have loaded.
            return InFolder(path, replace(verdict_of(run, rules), results=None), run.attributes["outcome"])
    except Exception as error:
        return InFolder(path, error=str(error) if isinstance(error, InputError) else f"Internal error: {error!r}")
