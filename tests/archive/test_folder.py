"""Judging every run file under a folder."""

import json
import shutil
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from cellctl.archive import folder
from cellctl.errors import InputError
from tests.support import RUNS


def test_each_file_is_judged_or_explained_and_hidden_ones_are_passed_over(tmp_path):
    (tmp_path / "june").mkdir()
    shutil.copy(RUNS / "imported.h5", tmp_path / "june" / "b.H5")
    for name in ("a.h5", ".hidden.h5", "notes.txt"):
        (tmp_path / name).write_text("not a run")
    unreadable, sound = (each.to_json() for each in folder.evaluate_folder(tmp_path, None))
    assert unreadable.keys() == {"run_file", "error"}
    assert "is not a readable run file" in unreadable["error"]
    outcome = json.loads((RUNS / "imported.json").read_text("utf-8"))["outcome"]
    assert (Path(sound["run_file"]).name, sound["outcome"], sound["stored_outcome"]) == ("b.H5", outcome, outcome)


def test_a_folder_without_runs_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no run file"):
        folder.evaluate_folder(tmp_path, None)


def test_files_that_went_down_with_the_pool_are_taken_singly(tmp_path, monkeypatch):
    workers = []

    def pool(count):
        workers.append(count)
        return ThreadPoolExecutor(1)

    def evaluate(path, rules):
        if path.stem == "a" or len(workers) == 1:
            raise BrokenExecutor
        return folder.InFolder(path, SimpleNamespace(to_json=lambda: {"outcome": "valid"}))

    monkeypatch.setattr(folder, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(folder, "_evaluate", evaluate)
    for name in ("a.h5", "b.h5"):
        (tmp_path / name).touch()
    died, judged = (each.to_json() for each in folder.evaluate_folder(tmp_path, None))
    assert (died["error"], judged["outcome"]) == ("the process that read it died", "valid")
    assert workers == [None, 1, 1]  # all cores, and then one for each file
