"""Past runs are read in a process of their own."""

import json
import shutil

import psutil
import pytest

from cellctl import Client, InputError, evaluate
from cellctl.archive.process import ArchiveProcess
from tests.support import RUNS, wait_for


def test_it_is_started_again_after_it_died_and_ends_with_the_cell(home, serve):
    shutil.copytree(RUNS, home / "runs")
    cell = serve()
    with Client(cell.address, timeout_s=60) as client:
        assert psutil.Process(cell.pid).children() == []
        assert len(client.request("runs")["runs"]) == len(list(RUNS.glob("*.h5")))
        (first,) = psutil.Process(cell.pid).children()
        first.kill()
        wait_for(lambda: first.status() == psutil.STATUS_ZOMBIE)
        assert client.request("run", name="type1.h5")["results"] == evaluate(RUNS / "type1.h5")
        (second,) = psutil.Process(cell.pid).children()
    cell.kill()
    wait_for(lambda: not second.is_running() or second.status() == psutil.STATUS_ZOMBIE)


def test_a_request_that_is_never_answered_is_refused(monkeypatch):
    archive = ArchiveProcess()
    with monkeypatch.context() as patch:
        patch.setattr("cellctl.archive.process._PATIENCE_S", 0.0)
        with pytest.raises(InputError, match="died"):
            archive.ask("runs")
    assert json.loads(archive.ask("runs")) == {"runs": []}
    with pytest.raises(InputError, match=r"absent\.h5"):
        archive.past_run(RUNS / "absent.h5")
    archive.close()
