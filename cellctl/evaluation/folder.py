"""Evaluates every run file under a folder, on all cores."""

from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from pathlib import Path
from typing import Any

from cellctl.config.rules import Rules
from cellctl.errors import InputError
from cellctl.evaluation.verdict import evaluate
from cellctl.runfile.run import Run


def evaluate_folder(folder: Path, rules: Rules | None) -> list[dict[str, Any]]:
    """A file that cannot be judged gives only `run_file` and `error`."""
    paths = sorted(path for path in folder.rglob("*.[hH]5") if not path.name.startswith("."))
    if not paths:
        raise InputError(f"{folder}: holds no run file (.h5).")
    # A damaged file can bring down the HDF5 library, and the pool with it. Those left are then taken singly.
    crashed = {"error": "the process that read it died"}
    found = zip(paths, _in_pool(paths, rules), strict=True)
    return [{"run_file": str(path)} | (run or _in_pool([path], rules)[0] or crashed) for path, run in found]


def _in_pool(paths: list[Path], rules: Rules | None) -> list[dict[str, Any] | None]:
    with ProcessPoolExecutor(1 if len(paths) == 1 else None) as pool:
        futures = [pool.submit(_evaluate, path, rules) for path in paths]
    return [None if isinstance(future.exception(), BrokenExecutor) else future.result() for future in futures]


def _evaluate(path: Path, rules: Rules | None) -> dict[str, Any]:
    try:
        results = evaluate(path, rules)
        with Run(path) as run:
            return results | {"stored_outcome": run.attributes["outcome"]}
    except Exception as error:
        return {"error": str(error) if isinstance(error, InputError) else f"Internal error: {error!r}"}
