"""The list of past runs, and its index."""

import os
import shutil
from datetime import date

import pytest

from cellctl import InputError
from cellctl.archive import index
from cellctl.archive.amending import enter
from cellctl.archive.listed import Wanted
from cellctl.archive.listing import Archive
from tests.support import RUNS, changed_vehicle, simulate


@pytest.fixture
def runs(home):
    (home / "runs").mkdir(parents=True)
    for name in ("type1", "diesel", "replay"):
        shutil.copy(RUNS / f"{name}.h5", home / "runs")
    return home / "runs"


def found(archive, **wanted):
    while (reply := archive.find(Wanted(**wanted)))["pending"]:
        pass
    return sorted(os.path.basename(run.name) for run in reply["runs"])  # noqa: PTH119


def test_searching_and_filtering(runs, tmp_path):
    simulate(runs / "bad.h5", style="sloppy", vehicle=changed_vehicle(tmp_path, name="Škoda Øst"), operator="Zoë")
    enter(runs / "diesel.h5", "comment", {"text": "Tyre 100% worn"}, None, "Options")
    archive = Archive()
    assert found(archive, text="valid") == ["diesel.h5", "replay.h5", "type1.h5"]
    for text in ("invalid", "skoda ost", "ZOE", "-01"):
        assert "bad.h5" in found(archive, text=text)
    assert found(archive, text="0000002") == found(archive, text="100%") == ["diesel.h5"]
    assert (
        found(archive, text="_") == found(archive, evidence_only=True) == found(archive, since=date(2999, 1, 1)) == []
    )
    assert found(archive, procedure="drive", outcome="invalid") == ["bad.h5"]
    listed = {run.name: run for run in archive.listing()}
    assert (listed["replay.h5"].marks[0], listed["type1.h5"].co2_g_km > 100) == ("replay", True)


@pytest.mark.parametrize("damage", ["deleted", "garbage", "cut", "pages", "folder", "entry"])
def test_an_index_that_is_lost_or_damaged_is_made_anew(runs, home, damage):
    before, path = found(archive := Archive()), home / "index" / "runs.sqlite"
    data = path.read_bytes()
    path.unlink()
    if damage == "folder":
        path.mkdir()
    elif damage != "deleted":
        spoilt = {
            "garbage": b"no database" * 99,
            "cut": data[:5000],
            "pages": data[:4096] + b"\xff" * (len(data) - 4096),
            "entry": data.replace(b'{"name"', b'["name"'),
        }
        path.write_bytes(spoilt[damage])
    assert found(archive, look_again=False) == found(Archive()) == before


def test_only_what_has_changed_is_read_again(runs, monkeypatch):
    found(Archive())
    read = []
    monkeypatch.setattr(index, "listed", lambda path, listed=index.listed: read.append(path.name) or listed(path))
    (runs / "replay.h5").unlink()
    (runs / "junk.h5").write_text("no run")
    enter(runs / "diesel.h5", "comment", {"text": "again"}, None, "Options")
    assert found(archive := Archive()) == ["diesel.h5", "junk.h5", "type1.h5"]
    assert (found(archive, text="unreadable"), sorted(read)) == (["junk.h5"], ["diesel.h5", "junk.h5"])


def test_a_file_that_brings_its_reader_down_is_left_alone(runs, monkeypatch):
    def crash(path, listed=index.listed):
        if path.name == "diesel.h5":
            raise SystemExit
        return listed(path)

    monkeypatch.setattr(index, "listed", crash)
    for _ in range(2):
        with pytest.raises(SystemExit):
            found(Archive())
    assert found(Archive(), outcome="unreadable") == ["diesel.h5"]


def test_further_folders_also_while_they_are_out_of_reach(runs, home, tmp_path):
    (share := tmp_path / "share" / "cell 2" / "2026").mkdir(parents=True)
    shutil.copy(RUNS / "coastdown.h5", share / "type1.h5")
    (home / "lab.toml").write_text(f"folders = ['{tmp_path / 'share'}', '{share}', 'runs', '.']")
    archive = Archive()
    assert found(archive) == ["diesel.h5", "replay.h5", "type1.h5", "type1.h5"]
    assert archive.read(str(share / "type1.h5"))["results"]["procedure"] == "coastdown"
    assert archive.read("type1.h5")["results"]["procedure"] == "type1"
    with pytest.raises(InputError, match="no run"):
        archive.read(str(RUNS / "type1.h5"))
    (tmp_path / "share").rename(tmp_path / "away")
    assert (len(found(archive)), "cannot be read" in archive.find(Wanted())["notices"][0]) == (4, True)
    (home / "lab.toml").write_text("")
    assert len(found(archive)) == 3


def test_tests_are_numbered_in_their_day(runs):
    for name in ("a", "b"):
        simulate(runs / f"{name}.h5", each_tick=lambda station: station.abort("Enough"))
    numbers = {run.name: run.test_number for run in Archive().listing()}
    assert (numbers["a.h5"][-3:], numbers["a.h5"] != numbers["b.h5"], numbers["type1.h5"]) == ("-01", True, "")
