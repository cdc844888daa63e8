"""Past runs, analysis and the tools need no cell."""

import re
import shutil

import h5py
import numpy as np
import pytest
from PySide6.QtCore import Qt

from cellctl import Run, evaluate
from cellctl.ui.console.analysis import layouts
from cellctl.ui.console.tools.tool import Tool
from cellctl.ui.console.window import ConsoleWindow
from cellctl.ui.link import Link
from tests.support import DATA, RUNS, SHORT_CYCLE, cellctl, free_port, simulate
from tests.ui.helpers import LEFT, answer_file_dialog, dialog_of, texts


@pytest.fixture
def alone(qtbot, home):
    (home / "runs").mkdir(parents=True)

    def open_console():
        window = ConsoleWindow(Link(f"127.0.0.1:{free_port()}", None, "console", 0.05))
        qtbot.addWidget(window)
        window.show()
        window.resize(1366, 768)
        return window

    return open_console


def select(until, window, count):
    window.pages.setCurrentWidget(window.runs)
    until(lambda: window.runs.grid.rowCount() == count)
    window.runs.grid.selectAll()


def settled(page):
    return page.runs and not page.is_loading


def test_a_failed_check_leads_to_its_moment(qtbot, until, alone, home):
    results = simulate(home / "runs" / "a.h5", style="sloppy", seed=1, faults=["analyser:disconnect@40+20"])
    first = next(each for each in results["trace"]["excursions"] if each["duration_s"] > 1)
    select(until, window := alone(), 1)
    qtbot.mouseClick(window.runs.open, LEFT)
    until(lambda: window.result.outcome.text() == "INVALID")
    assert (texts(window.result.checks)[0][2], window.events.isVisible()) == (
        f"{first['start_s']:.1f} s cycle time",
        False,
    )
    assert len(texts(window.result.excursions)) == len(results["trace"]["excursions"])
    window.result.checks.setCurrentCell(0, 1)
    assert np.mean(window.result.plot.item.viewRange()[0]) == pytest.approx(first["start_s"])
    qtbot.keyClick(window.result.checks, Qt.Key.Key_Return)
    until(lambda: settled(window.analysis))
    page = window.analysis
    assert page.stack.marks.cursor == pytest.approx(first["start_s"])
    page.moments.setCurrentCell(
        next(at for at, row in enumerate(texts(page.moments)) if "data is missing" in row[1]), 1
    )
    until(lambda: settled(page) and ["analyser/co2_pct"] in page.plots)
    assert page.stack.marks.cursor == pytest.approx(40 - results["trace"]["start_s"], abs=0.3)
    assert np.isnan(page.runs[0].series["analyser/co2_pct"].at(50.0))


def test_runs_are_compared_and_a_selection_is_summed_on_each_axis(qtbot, until, alone, home):
    for name in ("type1", "diesel"):
        shutil.copy(RUNS / f"{name}.h5", home / "runs")
    select(until, window := alone(), 2)
    qtbot.mouseClick(window.runs.open, LEFT)
    until(lambda: len(window.result.runs) == 2)
    finals = [f"{evaluate(run['path'])['emissions']['final']['co2_g_km']:.2f}" for run in window.result.runs]
    assert finals in [row[1:3] for row in texts(window.result.comparison.grid)]
    qtbot.mouseClick(window.result.analyse, LEFT)
    until(lambda: settled(page := window.analysis) and page.readout.rowCount())
    page, phase = window.analysis, evaluate(window.result.runs[0]["path"])["emissions"]["phases"][0]
    for axis, span in (("cycle", (0, phase["end_s"])), ("distance", (0, phase["distance_km"]))):
        page.axis.choose(axis)
        until(lambda: settled(page))
        page.stack.select(span)
        until(lambda: page.readout.horizontalHeaderItem(0).text().startswith("Selection"))
        sums = {row[0]: float(row[-1]) for row in texts(page.readout)}
        assert sums["A  Dynamometer: Speed, km/h"] / 3600 == pytest.approx(phase["distance_km"], rel=0.002)
        assert sums["A  CO₂, g/s"] == pytest.approx(phase["mass_g"]["co2"], rel=0.06)


def test_cars_whose_ecus_have_different_addresses_share_a_plot(until, alone):
    paths = [RUNS / "type1.h5", RUNS / "diesel.h5"]
    with Run(paths[0]) as petrol, Run(paths[1]) as diesel:
        assert not any("engine_speed" in name for name in petrol.channels["obd"].keys() & diesel.channels["obd"])
    (window := alone()).analyse(list(map(str, paths)))
    until(lambda: settled(page := window.analysis) and page.readout.rowCount())
    titles = [row[0] for row in texts(window.analysis.readout)]
    assert {"A  OBD: Engine speed, rpm", "B  OBD: Engine speed, rpm"} <= set(titles)


def test_a_layout_is_saved(qtbot, until, alone, home):
    shutil.copy(RUNS / "type1.h5", path := home / "runs" / "a.h5")
    (window := alone()).analyse([str(path)])
    until(lambda: settled(window.analysis))
    page = window.analysis
    page.channels.into.choose(0)
    page.channels.items["fan/air_speed_kmh"].setCheckState(0, Qt.CheckState.Checked)
    page.axis.choose("run")
    qtbot.keyClicks(page.layouts.name, "Mine/1\r")
    plots = page.plots
    assert plots[0][-2:] == ["dyno/speed_kmh", "fan/air_speed_kmh"]
    window.close()
    (window := alone()).analyse([str(path)])
    until(lambda: settled(window.analysis))
    page = window.analysis
    for name in ("Battery", "Mine/1"):
        page.layouts.choice.choose(name)
        page.layouts.choice.activated.emit(0)
    assert (page.plots, page.axis.currentData()) == (plots, "run")


def test_other_rules_are_shown_as_such_and_an_export_replaces_nothing_unasked(qtbot, until, alone, home, tmp_path):
    simulate(path := home / "runs" / "a.h5", style="sloppy", seed=1)
    (window := alone()).open_runs([str(path)])
    page, stored = window.result, path.read_bytes()
    until(lambda: page.runs)
    (tmp_path / "a.csv").write_text("mine")
    page.outputs.export.menu().actions()[1].trigger()
    answer_file_dialog(window, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "mine"
    dialog_of(window).yes.click()
    until(lambda: page.outputs.message.text().startswith("Saved"))
    assert "dyno.speed_kmh" in (tmp_path / "a.csv").read_text("utf-8")
    page.judge_by("epa-1066")
    until(lambda: page.outcome.text() == "WHAT IF")
    page.events.setCurrentCell(0, 0)
    assert page.caveats.text().startswith("The run stays INVALID. By epa-1066 it would be")
    assert ("epa-1066" in page.about.text(), page.outputs.report.isEnabled(), path.read_bytes()) == (
        True,
        False,
        stored,
    )


def test_an_import_with_a_choice_of_columns(qtbot, until, alone, home, tmp_path):
    (home / "cycles").mkdir()
    shutil.copy(SHORT_CYCLE, home / "cycles" / "short.csv")
    with Run(RUNS / "short-drive.h5") as run:
        time_s, speed_kmh = run.signal("dyno", "speed_kmh")
    np.savetxt(
        tmp_path / "-log.csv", np.c_[time_s, time_s * 0, speed_kmh], "%.3f", ",", header="Time [s],u,w", comments=""
    )
    window = alone()
    window.pages.setCurrentWidget(window.tools)
    tool = window.tools.importing
    qtbot.mouseClick(tool.file.choose, LEFT)
    answer_file_dialog(window, tmp_path / "-log.csv")
    until(lambda: "the choice “Speed”" in tool.findings.text())
    assert tool.preview.horizontalHeaderItem(2).text() == "3: w"
    assert not tool.units["speed"].isEnabled()
    tool.columns["speed"].choose("3")
    tool.columns["speed"].activated.emit(0)
    qtbot.keyClicks(tool.units["speed"], "km/h\r")
    until(lambda: texts(tool.preview)[0] == ["Time", "", "Speed"])
    qtbot.mouseClick(tool.go, LEFT)
    until(lambda: window.result.runs)
    assert (window.result.outcome.text(), window.result.runs[0]["results"]["cycle"]) == ("VALID", "short")


def test_the_calculations(qtbot, until, alone):
    tools = alone().tools
    tools.road_load.inputs.files[0].take([DATA / "files" / "gate_times.csv"])
    qtbot.mouseClick(tools.road_load.go, LEFT)
    until(lambda: "“Temperature”" in tools.road_load.message.text())
    for flag, text in (("--temperature", "20"), ("--pressure", "100"), ("--wind", "0,0")):
        tools.road_load.inputs.form.fields[flag].typed = text
    tools.coefficient.inputs.files[0].take(sorted(RUNS.glob("hybrid-*.h5")))
    for tool, said in (
        (tools.road_load, "f2_n_per_kmh2"),
        (tools.gears, "Average gear"),
        (tools.coefficient, "k_co2 ="),
    ):
        qtbot.mouseClick(tool.go, LEFT)
        until(tool.go.isEnabled)
        assert said in tool.output.toPlainText(), tool.message.text()


def test_each_input_of_a_tool_is_a_flag_of_its_command(alone):
    for tool in alone().tools.findChildren(Tool):
        inputs, known = tool.inputs, re.findall(r"--[\w-]+", cellctl(tool.command, "-h").stdout)
        assert {*inputs.choices, *inputs.switches, *inputs.form.fields} <= set(known)


def test_a_run_whose_data_was_changed_loses_its_verdict(until, alone, home):
    simulate(path := home / "runs" / "a.h5", style="robot")
    with h5py.File(path, "r+") as file:
        file["channels/dyno/speed_kmh"][100] = 50
    select(until, window := alone(), 1)
    window.runs.open.click()
    until(lambda: "does not match its hash" in window.result.about.text())
    window.pages.setCurrentWidget(window.runs)
    until(lambda: texts(window.runs.grid)[0][2] == "unreadable")


def test_a_layout_keeps_what_the_open_run_lacks():
    layout, channels = [["run/gear"], ["obd/*_rpm", "dyno/force_n"]], ["dyno/brake", "dyno/force_n"]
    layout = layouts.without(layouts.with_channel(layout, "dyno/brake", 0, channels), "dyno/force_n", channels)
    assert (layout, layouts.fitted(layout, channels)) == ([["run/gear"], ["obd/*_rpm", "dyno/brake"]], [["dyno/brake"]])
