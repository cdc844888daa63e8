import errno
import shutil
import subprocess
import threading
import time
from collections import namedtuple

import h5py
import pytest

from cellctl.archive.verdict import evaluate
from cellctl.errors import InputError
from cellctl.runfile.journal import journal_of
from cellctl.runfile.run import Run
from cellctl.runtime.clock import RealClock
from cellctl.station import recording
from tests.kills import kill_and_recover
from tests.support import COMMAND, ROOT, SHORT_CYCLE, cellctl, change_procedure, simulate, wait_for


@pytest.mark.parametrize("after_s", [0.3, 1.7, 3.1])
def test_a_killed_run_is_recovered(tmp_path, after_s):
    outcome, lost_s = kill_and_recover(tmp_path, after_s)
    assert (outcome, lost_s <= 1) == ("aborted", True)
    assert evaluate(tmp_path / "killed.h5")["abort_reason"] == "The recording was cut off before the run ended"
    assert not journal_of(tmp_path / "killed.h5").exists()


def test_the_next_start_recovers_a_dead_run_and_leaves_a_live_one(tmp_path):
    out = tmp_path / "elsewhere" / "first.h5"
    short = ("run", "drive", "--speed", "max", "--cycle", SHORT_CYCLE)
    with subprocess.Popen([*COMMAND, "run", "drive", "--speed", "5", "--out", out], stderr=subprocess.DEVNULL) as run:
        try:
            wait_for(lambda: journal_of(out).exists() and journal_of(out).stat().st_size > 100_000)
            assert "still going" in cellctl("recover", out).stderr
            assert "cut off" not in cellctl(*short).stderr
        finally:
            run.kill()
    assert f"has been saved as {out}" in cellctl(*short).stderr
    assert evaluate(out)["outcome"] == "aborted"


@pytest.fixture
def journal(tmp_path):
    """Of a short run in several writes, as it was just before it was sealed."""

    def keep(station):
        recorder = station.run.recording.recorder
        if round(station.run.cell.now_s() * 20) % 200 == 0:
            recorder._closing.set()
            recorder._thread.join()
            recorder._flush(sync=False)
            shutil.copy(recorder.path, tmp_path / "copy.h5.journal")

    simulate(tmp_path / "run.h5", each_tick=keep)
    return tmp_path / "copy.h5.journal"


@pytest.mark.parametrize("harm", ["torn", "damaged"])
def test_a_bad_tail_is_cut_and_reported(tmp_path, journal, harm):
    data = bytearray(journal.read_bytes())
    if harm == "torn":
        del data[-7:]
    else:
        data[len(data) // 2] ^= 1
    journal.write_bytes(data)
    results = recording.recover(journal, tmp_path / "copy.h5").to_json()
    assert results["outcome"] == "aborted"
    assert "torn or damaged" in results["alarms"][-1]["message"]
    assert (tmp_path / "copy.h5.damaged").exists() == (harm == "damaged")
    with Run(tmp_path / "copy.h5") as copy, Run(tmp_path / "run.h5") as whole:
        kept = copy.signal("dyno", "speed_kmh").values
        assert len(kept) > 500
        assert kept.tolist() == whole.signal("dyno", "speed_kmh").values[: len(kept)].tolist()


def test_a_full_disk_raises_an_alarm_and_loses_nothing(tmp_path):
    class Full:
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

        def fileno(self):  # it may be asked to sync before there is anything to write
            self.write(b"")

        def close(self):
            pass

    def fill(station):
        recorder = station.run.recording.recorder
        if station.run.cell.now_s() > 30 and not isinstance(recorder._file, Full):
            recorder._file, _ = Full(), recorder._file
            wait_for(recorder.trouble)

    results = simulate(tmp_path / "run.h5", style="robot", each_tick=fill)
    assert (results["outcome"], results["timing"]["dyno"]["missed"]) == ("valid", 0)
    assert "No space left" in results["alarms"][0]["message"]


def test_a_stalled_disk_raises_an_alarm_while_the_run_goes_on(tmp_path, monkeypatch):
    freed = threading.Event()

    def stall(station):
        if 30 < station.run.cell.now_s() < 30.06:
            monkeypatch.setattr("cellctl.runfile.recorder._STALLED_S", 0.3)
            monkeypatch.setattr("os.fsync", lambda _: freed.wait())
            wait_for(station.run.recording.recorder.trouble)
        if station.run.cell.now_s() > 90:
            freed.set()

    results = simulate(tmp_path / "run.h5", style="robot", each_tick=stall)
    assert (results["outcome"], "does not respond" in results["alarms"][0]["message"]) == ("valid", True)


def test_a_run_file_that_its_disk_refuses_goes_to_the_runs_folder(tmp_path, home, monkeypatch):
    def build(records, path, judge, real=recording.build_run_file):
        if path.parent == tmp_path:
            raise InputError(f"{path}: cannot be written.")
        return real(records, path, judge)

    monkeypatch.setattr(recording, "build_run_file", build)
    assert simulate(tmp_path / "run.h5") == evaluate(home / "runs" / "run.h5")


def test_no_start_without_free_space(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(20e6))
    with pytest.raises(InputError, match="20 MB free"):
        simulate(tmp_path / "run.h5")


def test_a_bug_in_the_evaluation_does_not_cost_the_data(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        change_procedure(patch, "drive", judge=lambda *_: 1 / 0)
        assert simulate(tmp_path / "run.h5", style="robot")["outcome"] == "invalid"
    assert evaluate(tmp_path / "run.h5")["outcome"] == "valid"


DURING_A_RUN = (
    *("drivers/*", "cellctl/runtime/*", "cellctl/station/job", "cellctl/**/steps", "cellctl/**/steps/*"),
    *("cellctl/**/readiness", "cellctl/chassis/loops", "cellctl/chassis/standstill"),
    *(f"cellctl/sdk/{name}" for name in ("bench", "board", "cell", "interlocks", "safe_state")),
    *(f"cellctl/chassis/{name}" for name in ("cell", "interlocks")),
)


def test_the_wall_clock_plays_no_part(monkeypatch):
    clock = RealClock()
    before_s = clock.now_s()
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert 0 <= clock.now_s() - before_s < 600
    paths = [sorted(ROOT.glob(f"{pattern}.py")) for pattern in DURING_A_RUN]
    assert all(paths)
    sources = [path.read_text("utf-8") for found in paths for path in found]
    assert not [source for source in sources if "time.time(" in source or "datetime" in source]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file["channels/dyno/speed_kmh"].__setitem__(500, 1.0), "does not match its hash"),
        (lambda file: file.attrs.update(simulated=False), "does not match its hash"),
        (lambda file: file.__setitem__("amendments/0001", '{"data": {"kind": "x"}}'), "does not match its hash"),
        (lambda file: file.attrs.update(format_version=2), "has format 2.*Update cellctl"),
        (lambda file: file.pop("channels"), "not a cellctl run file"),
    ],
)
def test_a_changed_file_is_refused(type1_run, tmp_path, change, message):
    with h5py.File(path := shutil.copy(type1_run, tmp_path), "r+") as file:
        change(file)
    with pytest.raises(InputError, match=message):
        evaluate(path)
