"""Both windows against a real cell process."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage

from cellctl import Client
from cellctl.ui import theme
from cellctl.ui.console.amend_dialog import AmendDialog
from tests.service.test_service import confirm_start, watch_until
from tests.support import COMMAND, free_port, simulate, wait_for
from tests.ui.helpers import LEFT, start


def share_of(window, colour):
    image = window.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    return (np.frombuffer(image.constBits(), np.uint32) == QColor(colour).rgb()).mean()


def test_a_whole_test(qtbot, until, serve, console, aid):
    address = serve("--speed", "30", "--driver", "robot").address
    window, display = console(address), aid(address)
    assert window.header.marks.text() == "SIMULATED"
    qtbot.keyClicks(window.setup.form.fields["operator"].widget, "<b>night shift</b>")
    start(qtbot, until, window, cycle="short")
    until(lambda: display.scene.order == "Ready to drive?")
    qtbot.keyClick(display, Qt.Key.Key_Space)
    until(lambda: window.result.outcome.text() == "VALID")
    assert window.pages.currentWidget() is window.result
    assert any("§2.6.8.3" in window.result.checks.item(row, 3).text() for row in range(window.result.checks.rowCount()))
    until(window.result.phases.rowCount)
    window.pages.setCurrentWidget(window.runs)
    until(window.runs.grid.rowCount)
    assert window.runs.grid.item(0, 7).text() == "<b>night shift</b>"
    qtbot.keyClicks(window.runs.search, "diesel")
    until(lambda: window.runs.grid.rowCount() == 0)
    window.runs.search.setText("petrol NIGHT")
    until(lambda: window.runs.grid.rowCount() == 1)


def test_abort_from_a_console_that_attached_mid_test(qtbot, until, serve, console):
    address = serve("--speed", "20").address
    first = console(address)
    start(qtbot, until, first)
    qtbot.mouseClick(first.prompt.confirm, LEFT)
    until(lambda: first.link.state["speed_kmh"] > 20)
    first.close()
    second = console(address)
    until(lambda: second.live.tiles["Phase"].text() == "low" and second.events.rowCount() > 5)
    until(lambda: (bar := second.events.verticalScrollBar()).value() == bar.maximum() > 0)
    second.pages.setCurrentWidget(second.vehicles)
    assert second.header.abort.isVisible()
    second.activateWindow()
    until(second.isActiveWindow)
    for _ in range(2):
        qtbot.keyClick(second, Qt.Key.Key_F12)
    until(second.reason.isVisible)
    qtbot.keyClicks(second.reason.text, "a flat tyre\r")
    until(lambda: second.result.about.text().startswith("Aborted by the operator: a flat tyre"))
    assert (second.result.outcome.text(), second.live.aborted.text()) == ("ABORTED", "Aborted by the operator")
    assert (second.pages.currentWidget(), second.reason.isVisible()) == (second.vehicles, False)


def test_both_warn_when_the_cell_dies_and_recover_when_it_is_back(until, serve, console, aid):
    cell = serve()
    window, display = console(cell.address), aid(cell.address)
    until(lambda: share_of(display, theme.ALARM) == 0 and not window.warning.isVisible())
    cell.kill()
    cell.wait()
    until(lambda: share_of(display, theme.ALARM) > 0.7 and window.warning.isVisible())
    serve(listen=cell.address)
    until(lambda: share_of(display, theme.ALARM) == 0 and not window.warning.isVisible())


def test_the_aid_warns_when_only_the_speed_is_old(until, serve, aid):
    address = serve("--speed", "5", "--fault", "dyno:silent@2").address
    display = aid(address)
    with Client(address) as client:
        client.start()
    until(lambda: display.scene.warning == "No speed from the dynamometer")
    assert share_of(display, theme.ALARM) > 0.7


@pytest.mark.parametrize("practice", [False, True])
def test_the_band_is_in_the_picture_only_in_practice(until, serve, aid, practice):
    address = serve("--speed", "10").address
    display = aid(address)
    with Client(address) as client:
        client.start(rules="gtr15", practice=practice)
        confirm_start(client)
    shares = []

    def drawn_while_driving():
        shares.append(share_of(display, theme.BAND))
        return display.scene.time_s > 15 and not display.scene.warning

    until(drawn_while_driving)
    assert shares[-1] > 0.005 if practice else max(shares) == 0


def test_driving_with_the_keyboard(qtbot, until, serve, aid, tmp_path):
    (tmp_path / "idle.csv").write_text("time_s,speed_kmh\n0,0\n2000,0\n")
    address = serve("--speed", "5").address
    display = aid(address)
    with Client(address) as client:
        client.start(cycle=str(tmp_path / "idle.csv"))
        confirm_start(client)
    until(lambda: display.scene.time_s > 1)
    qtbot.keyClick(display, Qt.Key.Key_K)
    qtbot.keyPress(display, Qt.Key.Key_Up)
    until(lambda: display.scene.speed_kmh > 30)
    qtbot.keyRelease(display, Qt.Key.Key_Up)
    qtbot.keyPress(display, Qt.Key.Key_Down)
    until(lambda: display.scene.speed_kmh == 0)
    assert "KEYBOARD" in display.scene.marks


def test_the_layout_is_remembered(serve, console):
    address = serve().address
    first = console(address)
    first.live.charts.choose(("fan/air_speed_kmh",))
    first.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, first.devices.parent())
    first.close()
    second = console(address)
    assert list(second.live.charts.charts) == ["fan/air_speed_kmh"]
    assert second.dockWidgetArea(second.devices.parent()) == Qt.DockWidgetArea.LeftDockWidgetArea


@pytest.mark.skipif(sys.platform != "linux" or not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="no Xvfb")
def test_real_windows_on_xvfb_can_be_killed_mid_test(serve):
    address = serve("--speed", "15", "--driver", "robot").address
    # Without -noreset it restarts whenever xdotool leaves, and turns away a window that is just connecting.
    server = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(server, stdout=subprocess.PIPE, text=True) as xvfb:
        environment = os.environ | {"DISPLAY": f":{xvfb.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        windows = [
            subprocess.Popen([*COMMAND, name, "--connect", address], env=environment) for name in ("aid", "console")
        ]
        try:
            search = ["xdotool", "search", "--onlyvisible", "--name", "cellctl"]
            wait_for(lambda: len(subprocess.run(search, env=environment, capture_output=True).stdout.split()) == 2)
            with Client(address) as client:
                client.start(cycle="short")
                confirm_start(client)
                watch_until(client, lambda state: state["speed_kmh"] > 30)
                for window in windows:
                    assert window.poll() is None
                    window.kill()
                results = watch_until(client, lambda state: "results" in state)["results"]
        finally:
            for window in windows:
                window.kill()
                window.wait()
            xvfb.terminate()
    assert results["outcome"] == "valid"
    assert {timing["missed"] for timing in results["timing"].values()} == {0}


def test_an_emission_test_with_its_panels_and_filter_weights(qtbot, until, serve, console):
    window = console(serve("--speed", "max", "--driver", "robot").address)
    start(qtbot, until, window, procedure="type1", cycle="short")
    assert list(window.live.tabs.panels) == ["Zero and span"]
    qtbot.mouseClick(window.prompt.confirm, LEFT)
    until(lambda: "weighing" in window.result.amend and window.result.amend["weighing"].isVisible())
    assert {"Limits", "Emissions", "OBD"} <= window.result.tabs.panels.keys()
    qtbot.mouseClick(window.result.amend["weighing"], LEFT)
    dialog = window.findChild(AmendDialog)
    qtbot.mouseClick(dialog.save, LEFT)
    until(lambda: "Filter before the test, mg: is needed" in dialog.message.text())
    for key, field in dialog.fields.items():
        field.set([[90, 90], [91, 91]] if key == "references_mg" else ENTERED.get(key.rpartition("_")[2]))
    dialog.fields["loaded_mg"].set(99.9)
    qtbot.mouseClick(dialog.save, LEFT)
    until(lambda: "Are the two swapped? Nothing was recorded" in dialog.message.text())
    assert "checks open" in window.result.caveats.text()
    qtbot.mouseClick(dialog.save, LEFT)
    grid = window.result.checks
    until(lambda: any("reference filters held" in grid.item(row, 1).text() for row in range(grid.rowCount())))
    qtbot.mouseClick(window.result.amend["weighing"], LEFT)
    assert [each.fields["loaded_mg"].typed for each in window.findChildren(AmendDialog) if each.isVisible()] == ["99.9"]


ENTERED = {"mg": 100, "c": 22, "kpa": 100}


def test_both_windows_call_for_the_emergency_stop(until, serve, console, aid):
    address = serve("--speed", "5", "--fault", "dyno:silent@8").address
    window, display = console(address), aid(address)
    with Client(address) as cell:
        cell.start(procedure="dyno-check")
        cell.confirm(watch_until(cell, lambda state: state["run"]["prompt"])["run"]["prompt"]["number"])
        window.pages.setCurrentWidget(window.vehicles)
        until(window.emergency.isVisible)
        until(lambda: display.scene.warning_title == "PRESS THE EMERGENCY STOP")


def test_a_replay_pauses_and_jumps_both_ways(qtbot, until, console, aid, tmp_path, home):
    first = simulate(tmp_path / "a.h5", style="sloppy", seed=1)
    address = f"127.0.0.1:{free_port()}"
    command = [*COMMAND, "replay", tmp_path / "a.h5", "--listen", address, "--out", tmp_path / "b.h5", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as process:
        try:
            window, display = console(address), aid(address)
            bar = window.replay
            until(lambda: bar.marks.count() and "REPLAY" in display.scene.marks)
            assert "REPLAY" in window.header.marks.text()
            qtbot.keyClick(display, Qt.Key.Key_Space)
            until(lambda: bar.pause.text() == "Play")
            for target_s in (80, 20):
                bar.slider.setValue(target_s)
                until(
                    lambda at_s=target_s: bar.slider.value() == at_s == round(window.link.state["replay"]["position_s"])
                )
                assert window.link.state["replay"]["paused"]
            window.link.send("replay", paused=False, speed="max")
            assert json.loads(process.communicate(timeout=60)[0])["trace"]["rmsse_kmh"] == pytest.approx(
                first["trace"]["rmsse_kmh"]
            )
        finally:
            process.kill()
    assert not list(tmp_path.glob("*.journal"))
