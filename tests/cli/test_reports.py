"""What a report and a workbook say, the help, and the launcher."""

import configparser
import re
import shlex
import shutil
import subprocess
import sys

import openpyxl
import pytest
from PySide6.QtPrintSupport import QPrinter

from cellctl import evaluate
from cellctl.archive.amending import enter
from cellctl.report.document import pages_of, write_report
from cellctl.report.pdf import draw_pages
from cellctl.sdk.results import figure
from tests.archive.test_entering import WEIGHTS
from tests.support import RUNS, cell_file, cellctl, check, command, simulate


def report_of(path, folder):
    write_report(path, folder / "report.html")
    return " ".join(re.sub(r"<[^>]*>", " ", (folder / "report.html").read_text("utf-8")).split())


def test_it_says_which_weighing_counts(tmp_path):
    shutil.copy(RUNS / "diesel.h5", path := tmp_path / "a.h5")
    enter(path, "weighing", WEIGHTS | {"loaded_mg": 100.031}, True, "Options")
    enter(path, "weighing", {"loaded_mg": 100.013}, True, "Options")
    text = report_of(path, tmp_path)
    assert re.search(r"after the test, mg 100.013 .* This entry counts Replaced .* after the test, mg: 100.031", text)
    assert ("tare_mg" in text, "Pressure, kPa" in text, "Gearbox automatic, 8 gears" in text) == (False, True, True)


def test_a_run_keeps_the_lab_that_made_it(tmp_path, home):
    home.mkdir()
    (home / "lab.toml").write_text('name = "First lab"')
    simulate(tmp_path / "a.h5", each_tick=lambda station: station.abort("Enough"))
    (home / "lab.toml").write_text('name = "Second lab"\nlogo = "absent.png"')
    assert "First lab" in report_of(tmp_path / "a.h5", tmp_path)
    done = cellctl("report", RUNS / "type1.h5", "--out", tmp_path / "b.html")
    assert ("Second lab" in (tmp_path / "b.html").read_text("utf-8"), "absent.png" in done.stderr) == (True, True)


def test_a_coastdown_has_its_masses_times_and_forces(tmp_path):
    load, text = evaluate(RUNS / "coastdown.h5")["road_load"], report_of(RUNS / "coastdown.h5", tmp_path)
    force_n = load["runs"][0]["forces_n"][0]
    assert f"Run 1 {load['effective_mass_kg'] * 10 / 3.6 / force_n:.2f}" in text.partition("Coastdown times")[2]
    assert (f"Run 1 {force_n:.1f}" in text.partition("Forces, N")[2], "Inertia set, kg" in text) == (True, True)


def test_the_dynamometer_check_names_its_point_for_what_it_is():
    assert "the worst for its limit" in check(evaluate(RUNS / "dyno-check.h5"), "dyno.unloaded_coastdown")["message"]


@pytest.mark.parametrize(
    ("value", "spec", "text"), [(4.857e-05, ".4g", "0.00004857"), (12345.6, ".4g", "12350"), (-0.01, "+.1f", "+0.0")]
)
def test_figures(value, spec, text):
    assert figure(value, spec) == text


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext")
def test_a_printer_gets_the_same_pages_at_its_own_resolution(qapp, tmp_path):
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    draw_pages(printer, pages_of(RUNS / "short-drive.h5"))
    pages = subprocess.check_output(["pdftotext", tmp_path / "printed.pdf", "-"], text=True).split("\f")[:-1]
    assert (len(pages) <= 3, "Driven cycle report" in pages[0], "Signatures" in pages[-1]) == (True,) * 3


def test_the_workbook(tmp_path, type1_run):
    command("export", type1_run, "--out", tmp_path / "a.xlsx")
    book, results = openpyxl.load_workbook(tmp_path / "a.xlsx"), evaluate(type1_run)["emissions"]
    assert {"Emission limits", "Mass emissions as measured", "Bags and intermediate values"} <= set(book.sheetnames)
    *_, last = book["Mass emissions as measured"].values
    assert last[-1] == pytest.approx(results["cycle"]["pn_per_km"], rel=0.01)
    assert dict(book["Summary"].values)["whole cycle: CO2, g/km"] == results["final"]["co2_g_km"]
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    assert book["All values"].print_area.endswith("$30")


def test_the_help_is_whole():
    assert "..." not in cellctl("-h").stdout.partition("Commands:")[2]
    assert ("--listen" in cellctl("demo", "-h").stdout, "--soak-hours" in cellctl("run", "type1", "-h").stdout) == (
        True,
    ) * 2


@pytest.mark.skipif(sys.platform == "win32", reason="a desktop entry")
def test_the_launcher_starts_this_cell_from_anywhere(tmp_path, monkeypatch, home):
    (folder := tmp_path / 'my "cell" 100%').mkdir()
    (tmp_path / "Desktop").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.delenv(name, raising=False)
    assert cellctl("open", "--launcher", "--cell", cell_file(folder).name, cwd=folder).stdout.count("Launcher:") == 2
    (entry := configparser.ConfigParser()).read(tmp_path / "Desktop" / "cellctl-simulated-cell-cell.desktop")
    words = shlex.split(entry["Desktop Entry"]["Exec"].replace("\\\\", "\\"))
    assert (words[1], words[-3:]) == (f"CELLCTL_HOME={home}", ["open", "--cell", str(folder / "cell.toml")])
