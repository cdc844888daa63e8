"""The examples of docs/extending.md, copied into the lab's folder as it says."""

import hashlib
import shutil

import openpyxl
import pytest

from cellctl import Run
from cellctl.config.files import SHIPPED
from drivers.base import ProtocolError, RefusedError
from examples.drivers.fuel_scale import FuelScale
from tests.catalogue.lab import copy_examples
from tests.drivers.transcript import conversation
from tests.support import cellctl, cellctl_json

QUICK = ("--speed", "max", "--listen", "127.0.0.1:0")


def test_a_run_its_report_and_its_replay_and_then_the_run_without_the_code(tmp_path, home):
    copy_examples(home)
    cell, path = tmp_path / "cell.toml", tmp_path / "a.h5"
    cell.write_text((SHIPPED / "cells/simulated.toml").read_text() + "fuel_scale = {}\n")
    status, results = cellctl_json("run", "steady", "--speed-kmh", 70, "--cell", cell, "--out", path, *QUICK)
    a, b, c = results["truth"]["vehicle_loss"]
    assert (status, results["outcome"], results["cycle"]) == (0, "valid", None)
    assert results["motoring_force_n"] == pytest.approx(a + 70 * b + 4900 * c, abs=12)  # and the cold bearings
    assert results["truth"]["at_end"]["braked"]
    hashes = {
        name: hashlib.sha256((home / name).read_bytes()).hexdigest()
        for name in ("procedures/steady.py", "drivers/fuel_scale.py")
    }
    assert {each["source"]: each["sha256"] for each in results["code"]} == hashes

    status, replay = cellctl_json("replay", path, "--out", tmp_path / "b.h5", *QUICK)
    comparison = replay["comparison"]
    assert (status, comparison["results"], comparison["commands"]["differences"]) == (
        0,
        {"compared": 2, "differences": []},
        [],
    )
    with Run(path) as first, Run(tmp_path / "b.h5") as second:
        weights = [run.signal("fuel_scale", "fuel_kg").between(5, 30).values for run in (first, second)]
    assert len(weights[0]) == 250
    assert weights[1].tolist() == weights[0].tolist()

    for installed in (True, False):
        assert cellctl("report", path, "--force").returncode == 0
        page = path.with_suffix(".html").read_text("utf-8")
        for text in (
            "Motor at a steady speed report",
            "Motoring force, N",
            "Speed, km/h",
            "fuel scale",
            *hashes.values(),
        ):
            assert text in page
        assert ("These are the stored results" in page) != installed
        shutil.rmtree(home / "procedures", ignore_errors=True)
        shutil.rmtree(home / "drivers", ignore_errors=True)
    status, stored = cellctl_json("evaluate", path)
    assert "'steady' of procedures/steady.py, which is not installed" in stored.pop("not_judged_again")
    assert (status, stored) == (0, results)
    assert cellctl("evaluate", path, "--strict").returncode == 1
    for suffix in (".csv", ".mf4", ".xlsx"):
        assert cellctl("export", path, "--out", path.with_suffix(suffix)).returncode == 0
    rows = list(openpyxl.load_workbook(path.with_suffix(".xlsx"))["Results"].values)
    assert rows[2] == ("Motoring force, N", round(results["motoring_force_n"]))
    refused = cellctl("replay", path, *QUICK)
    assert (refused.returncode, "not installed" in refused.stderr) == (2, True)


def test_the_driver():
    exchanges = (
        [b"W\r\n", b"1234", b".5 g\r\n"],
        [b"W\r\n", b"OVERLOAD\r\n"],
        [b"T\r\n", b"OK\r\n"],
        [b"T\r\n", b"BUSY\r\n"],
    )
    with conversation(*exchanges) as transport:
        scale = FuelScale(transport)
        assert scale.poll() == {"fuel_kg": 1.2345}
        with pytest.raises(ProtocolError, match="not a weight"):
            scale.poll()
        scale.tare()
        with pytest.raises(RefusedError, match="BUSY"):
            scale.tare()
