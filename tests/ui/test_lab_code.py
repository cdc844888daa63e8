"""The console knows a lab's procedure only from what the cell sends."""

from cellctl.ui.console.amend_dialog import AmendDialog
from tests.catalogue.lab import copy_examples, put, scale_lab
from tests.ui.helpers import LEFT, texts


def choose(window, procedure):
    choice = window.setup.choices["procedure"]
    choice.setCurrentIndex(choice.findData(procedure))


def test_the_example_has_a_form_and_a_broken_file_a_warning(qtbot, until, home, serve, console, monkeypatch):
    copy_examples(home)
    put(home, "procedures/bad.py", "def")
    address = serve("--speed", "30").address
    monkeypatch.setenv("CELLCTL_HOME", str(home.with_name("the console's")))
    window = console(address)
    choose(window, "steady")
    assert list(window.setup.options) == ["speed_kmh", "hold_s"]
    qtbot.keyClicks(window.setup.options["speed_kmh"].widget, "42")
    until(window.setup.start.isEnabled)
    until(lambda: not window.setup.cycle_card.isVisible())
    assert any("bad.py: is not used" in text for _, text in texts(window.setup.readiness))
    qtbot.mouseClick(window.setup.start, LEFT)
    until(window.prompt.isVisible)
    qtbot.mouseClick(window.prompt.confirm, LEFT)
    until(lambda: window.result.outcome.text() == "VALID")
    assert texts(window.result.tabs.panels["Results"].grids[0])[0] == ["Mean speed, km/h", "42.0"]
    qtbot.mouseClick(window.result.analyse, LEFT)  # from a copy, since this console cannot see the cell's folder
    until(lambda: window.analysis.readout.rowCount())
    assert window.analysis.runs[0].file != window.analysis.runs[0].path


def test_a_cell_without_rollers(qtbot, until, home, serve, console, aid):
    scale_lab(home)
    address = serve("--cell", "scale", "--speed", "5").address
    window, display = console(address), aid(address)
    choose(window, "flow")
    assert not window.setup.choices["vehicle"].isVisible()
    assert window.setup.setup() == {"procedure": "flow"}
    until(window.setup.start.isEnabled)
    qtbot.mouseClick(window.setup.start, LEFT)
    until(lambda: "density" in window.result.amend)
    assert list(window.live.tabs.panels) == ["Scale"]
    assert display.scene.warning == "No speed from the dynamometer"
    qtbot.mouseClick(window.result.amend["density"], LEFT)
    dialog = window.findChild(AmendDialog)
    qtbot.keyClicks(dialog.fields["density_kg_l"].widget, "0,75")
    qtbot.mouseClick(dialog.save, LEFT)
    until(lambda: ["Flow, l/h", "4.80"] in texts(window.result.tabs.panels["Results"].grids[0]))
