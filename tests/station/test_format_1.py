"""What users stored with format 1 must open for good. The files in tests/data/format-1 are never changed."""

import shutil
from datetime import date

import pytest

from cellctl import Run, evaluate
from cellctl.config.cell import load_cell
from cellctl.config.plan import Setup, make_plan
from cellctl.station.recording import recover
from cellctl.station.records import Records
from tests.support import DATA

STORED = DATA / "format-1"


def test_a_run_file_is_judged_as_it_was():
    results = evaluate(STORED / "drive.h5")
    with Run(STORED / "drive.h5") as run:
        assert (run.attributes["format_version"], len(run.channels)) == (1, 10)
        assert results["outcome"] == run.results["outcome"] == "invalid"
        for key in ("distance_km", "iwr_pct", "rmsse_kmh"):
            assert results["trace"][key] == pytest.approx(run.results["trace"][key])


def test_a_journal_is_recovered(tmp_path):
    journal = shutil.copy(STORED / "cut-off.h5.journal", tmp_path / "a.h5.journal")
    assert recover(journal, tmp_path / "a.h5")["outcome"] == "aborted"
    with Run(tmp_path / "a.h5") as run:
        assert run.signal("dyno", "speed_kmh").time_s[-1] == pytest.approx(14, abs=0.1)


def test_settings_due_dates_and_soaks_are_found(home):
    shutil.copytree(STORED / "home", home)
    cell = load_cell("simulated").file.model_copy(update={"simulator": "external"})
    known = Records(cell, simulated=True).complete(make_plan(Setup())).known
    assert (known.setting.run, tuple(known.setting.set)) == ("coastdown.h5", (60.3, 0.22, 0.0285))
    assert known.due["parasitic_losses"] == date(2027, 1, 24)
    assert "coastdown.h5" in known.soak_source
