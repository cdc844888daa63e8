"""An operator's day, through the console alone."""

import shutil
import subprocess

import pytest
from PySide6.QtCore import QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtWidgets import QApplication

from cellctl import Client, Run
from cellctl.archive.remarks import comments_in
from cellctl.config.vehicle import load_vehicle
from tests.service.test_service import confirm_start
from tests.support import cell_file, changed_vehicle
from tests.ui.helpers import LEFT, answer_file_dialog, dialog_of, start, texts

NEW_VEHICLE = {
    "name": "Skoda test car",
    "tyres": "Summer 205/55 R16",
    "test_mass_kg": "1.500",
    "running_order_mass_kg": "1380 kg",
    "rated_power_kw": "96,5",
    "max_speed_kmh": "200",
    "fuel_density_kg_l": "0,748",
    "road_load.f0_n": "130",
    "road_load.f1_n_per_kmh": "0,45",
    "road_load.f2_n_per_kmh2": "0,031",
}
WEIGHTS = {"tare_mg": "95,012", "loaded_mg": "95,014", "references_mg": "90,100 90,101\r91,300 91,299"}
WEIGHTS |= {
    f"{when}_{key}": text
    for when in ("tare", "loaded")
    for key, text in (("temperature_c", "22"), ("pressure_kpa", "100,6"))
}


def open_vehicle(until, page, name):
    page.names.setCurrentItem(page.names.findItems(name, Qt.MatchFlag.MatchStartsWith)[0])
    until(lambda: page.file_name.text() == name)


def run_to_its_result(qtbot, until, window, **choices):
    shown = list(window.result.runs)
    start(qtbot, until, window, **choices)

    def is_over():
        window.prompt.confirm.click()
        return window.result.runs and window.result.runs != shown

    until(is_over)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext")
def test_from_a_new_vehicle_to_a_pdf(qtbot, until, serve, console, tmp_path):
    window = console(serve("--speed", "max", "--driver", "robot").address)
    window.pages.setCurrentWidget(window.tools)
    window.tools.setCurrentWidget(lab := window.tools.lab)
    QImage(60, 20, QImage.Format.Format_RGB32).save(str(tmp_path / "logo.png"))
    qtbot.keyClicks(lab.form.fields["name"].widget, "North <Lab> & Co")
    qtbot.keyClicks(lab.form.fields["logo"].widget, str(tmp_path / "logo.png"))
    qtbot.mouseClick(lab.save, LEFT)
    window.pages.setCurrentWidget(page := window.vehicles)
    for path, text in NEW_VEHICLE.items():
        qtbot.keyClicks(page.fields[path].widget, text)
    page.fields["fuel"].widget.choose("petrol-e10")
    qtbot.mouseClick(page.save, LEFT)
    until(lambda: window.setup.choices["vehicle"].findData("skoda-test-car") >= 0)

    run_to_its_result(qtbot, until, window, vehicle="skoda-test-car", procedure="coastdown", cycle="short")
    assert window.result.outcome.text() == "VALID"
    qtbot.keyClicks(window.setup.form.fields["odometer_km"].widget, "3233,5")
    run_to_its_result(qtbot, until, window, procedure="type1")
    qtbot.mouseClick(window.result.amend["weighing"], LEFT)
    for key, text in WEIGHTS.items():
        qtbot.keyClicks(dialog_of(window).fields[key].widget, text)
    dialog = dialog_of(window)

    def is_recorded():
        dialog.save.click()
        return window.result.runs and "weighing" in window.result.runs[0]["entered"]

    until(is_recorded)
    window.result.outputs.report.menu().actions()[0].trigger()
    answer_file_dialog(window, tmp_path / "report")
    until(lambda: window.result.outputs.message.text().startswith("Saved"))

    pages = subprocess.check_output(["pdftotext", "-layout", tmp_path / "report.pdf", "-"], text=True).split("\f")[:-1]
    number = window.result.runs[0]["test_number"]
    for text in (
        "North <Lab> & Co",
        number,
        "test mass 1500 kg",
        "Summer 205/55 R16",
        "0.748 kg/l",
        "3233.5 km",
        "automatic",
    ):
        assert text in pages[0]
    assert ("95.012" in "".join(pages), "Signatures" in pages[-1], "Its SHA-256" in pages[-1]) == (True,) * 3


def test_abort_stays_on_a_small_screen(qtbot, until, serve, console, home, tmp_path):
    (home / "vehicles").mkdir()
    shutil.copy(changed_vehicle(tmp_path, name="W" * 200), home / "vehicles" / f"{'w' * 60}.toml")
    cell = cell_file(tmp_path)
    cell.write_text(cell.read_text().replace("Simulated cell", "W" * 200))
    address = serve("--cell", cell, "--speed", "10", "--driver", "sloppy", "--fault", "analyser:silent@8").address
    window = console(address)
    window.resize(1366, 768)
    obd = [f"obd/{name}" for name in window.link.state["devices"]["obd"]["values"]]
    window.live.charts.choose(tuple(sorted(obd, key=len)))
    with Client(address) as other:
        other.request("take_control", name="W" * 200)
        other.request("start", setup={"vehicle": "w" * 60, "practice": True, "operator": "W" * 200})
        confirm_start(other)
        until(lambda: other.watch() and window.lost.isVisible() and window.alarms.isVisible())
        for at in range(window.pages.count()):
            window.pages.setCurrentIndex(at)
            qtbot.wait(150)
            other.watch()
            abort = window.header.abort
            place = QRect(abort.mapTo(window, QPoint()), abort.size())
            assert window.size().toTuple() == (1366, 768), window.pages.tabText(at)
            assert (QRect(0, 0, 1366, 768).contains(place), window.childAt(place.center())) == (True, abort)
    window.resize(2000, 1200)
    window.close()
    assert console(address).screen().availableSize().width() >= console(address).width()


def test_alarms_latch_and_sound_until_they_are_acknowledged(qtbot, until, serve, console, aid, home, monkeypatch):
    faults = ("--fault", "analyser:disconnect@12+10", "--fault", "dyno:silent@30+0.6")
    address, sounds = serve("--speed", "10", *faults).address, []
    monkeypatch.setattr("cellctl.ui.console.sound.Sounder.sound", lambda _: sounds.append(1))
    window, display = console(address), aid(address)
    start(qtbot, until, window)
    window.prompt.confirm.click()
    until(lambda: "now over: analyser" in window.alarms.lines[0].text())
    until(lambda: "CAN NO LONGER BE VALID.  A gap in the speed" in window.lost.text.text())
    assert (len(sounds) > 0, "lost" in display.link.state["run"], "valid" in display.scene.footer) == (
        True,
        False,
        False,
    )
    qtbot.keyClicks(window.live.comment.text, "the door opened\r")
    until(lambda: window.live.comment.message.text() == "Added")
    window.close()
    window = console(address)
    until(lambda: window.alarms.acknowledge.isEnabled() and window.alarms.isVisible())
    until(lambda: window.alarms.acknowledge.click() or not window.alarms.isVisible())
    assert window.lost.isVisible()
    with Client(address) as other:
        other.abort("The fan tripped")
    until(lambda: window.result.runs and display.scene.order == "The test was aborted")
    assert display.scene.hint == "The fan tripped"
    with Run(window.result.runs[0]["path"]) as run:
        assert (comments_in(run), len(run.events_of("acknowledged")) >= 2) == (["the door opened"], True)


def test_the_aid_tells_the_driver_from_the_operator(qtbot, until, serve, aid):
    address = serve("--speed", "20").address
    display = aid(address)
    with Client(address) as client:
        client.start(procedure="type1")
        until(lambda: display.scene.hint == "The cell's step: Check the particle counter")
        assert display.scene.order == "KEEP THE ENGINE OFF"
        qtbot.keyClick(display, Qt.Key.Key_B)
        until(lambda: display.scene.footer.startswith("No break is allowed"))


def test_the_vehicle_form_marks_questions_and_loses_nothing(qtbot, until, serve, console):
    address = serve().address
    window = console(address)
    window.pages.setCurrentWidget(page := window.vehicles)
    open_vehicle(until, page, "petrol")
    category, point = page.fields["category"].widget, QPointF(5, 5)
    no = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(category, QWheelEvent(point, point, QPoint(), QPoint(0, -240), *no))
    page.fields["test_mass_kg"].typed, page.fields["vin"].typed = "1500,5", "short"
    open_vehicle(until, page, "diesel")
    window.close()

    window = console(address)
    window.pages.setCurrentWidget(page := window.vehicles)
    open_vehicle(until, page, "petrol")
    assert (page.names.currentItem().text(), page.fields["test_mass_kg"].typed) == ("petrol  (not saved)", "1500,5")
    page.file_name.setText("../My car")
    qtbot.mouseClick(page.save, LEFT)
    until(lambda: page.fields["vin"].note.text() == "Must be 17 capital letters and digits, not 'short'.")
    page.fields["vin"].typed, page.fields["engine.full_load"].typed = "", "800 9,4\n4000 -110"
    qtbot.mouseClick(page.save, LEFT)
    until(lambda: page.fields["engine.full_load"].note.text() == "Line 2, number 2: must be at least 0, not -110.")
    page.fields["engine.full_load"].set([list(each) for each in load_vehicle("petrol").engine.full_load])
    page.fields["vin"].set(load_vehicle("petrol").vin)
    page.fields["road_load.f2_n_per_kmh2"].typed = "0,19"
    qtbot.mouseClick(page.save, LEFT)
    until(lambda: "press Save again" in page.message.text())
    assert page.fields["road_load.f2_n_per_kmh2"].note.text() == "Most vehicles have 0.012 to 0.12."
    qtbot.mouseClick(page.save, LEFT)
    until(lambda: page.message.text() == "Saved as my-car")
    petrol = load_vehicle("petrol")
    changes = {"test_mass_kg": 1500.5, "road_load": petrol.road_load.model_copy(update={"f2_n_per_kmh2": 0.19})}
    assert load_vehicle("my-car") == petrol.model_copy(update=changes)


def test_set_up_keeps_the_names_and_gives_no_vehicle_anothers_figures(qtbot, until, serve, console):
    address = serve().address
    page = (window := console(address)).setup
    page.choices["procedure"].choose("type1")
    for key, text in (("operator", "day shift"), ("odometer_km", "12,345"), ("soak_h", "9")):
        qtbot.keyClicks(page.form.fields[key].widget, text)
    until(lambda: "could be 12.345 or 12345" in str(texts(page.readiness)))
    page.choices["vehicle"].choose("diesel")
    assert {"odometer_km", "soak_h"}.isdisjoint(page.setup())
    for key, name in (("procedure", "drive"), ("vehicle", "petrol"), ("procedure", "type1")):
        page.choices[key].choose(name)
    assert [page.form.fields[key].typed for key in ("odometer_km", "soak_h")] == ["12,345", "9"]
    window.close()
    assert console(address).setup.setup()["operator"] == "day shift"


def test_the_running_cell_is_probed(qtbot, until, serve, console):
    window = console(serve().address)
    window.pages.setCurrentWidget(page := window.cell)
    until(page.probe.isEnabled)
    qtbot.mouseClick(page.probe, LEFT)
    until(lambda: page.message.text() == "Every device answers" and "set to 20" in texts(page.devices)[0][2])


def test_figures_of_the_moment_serve_one_test(qtbot, until, serve, console):
    page = (window := console(serve().address)).setup
    page.choices["procedure"].choose("type1")
    for key, text in (("soak_h", "12 h"), ("oil_temperature_c", "23,0 °C"), ("driving_mode", "Eco")):
        page.form.fields[key].typed = text
    assert page.setup()["soak_h"] == 12
    until(page.start.isEnabled)
    qtbot.mouseClick(page.start, LEFT)
    until(lambda: window.pages.currentWidget() is window.live and "soak_h" not in page.setup())
    assert page.setup().keys() & {"oil_temperature_c", "driving_mode"} == {"driving_mode"}


def test_saving_a_vehicle_undoes_no_change_made_elsewhere(qtbot, until, serve, console, home, tmp_path):
    (home / "vehicles").mkdir()
    shutil.copy(changed_vehicle(tmp_path, test_mass_kg=1520), home / "vehicles")
    window = console(serve().address)
    window.pages.setCurrentWidget(page := window.vehicles)
    open_vehicle(until, page, "car")
    shutil.copy(changed_vehicle(tmp_path, test_mass_kg=1600), home / "vehicles")
    page.fields["tyres"].typed = "Winter"
    for said in ("has changed meanwhile", "Saved as car"):
        qtbot.mouseClick(page.save, LEFT)
        until(lambda said=said: said in page.message.text())
    assert (load_vehicle("car").test_mass_kg, load_vehicle("car").tyres) == (1600, "Winter")
    assert len(list((home / "vehicles" / "earlier").iterdir())) == 1


def test_a_comment_that_is_being_typed_outlasts_its_run_and_the_console(qtbot, until, serve, console):
    address = serve("--speed", "20").address
    start(qtbot, until, window := console(address))
    qtbot.keyClicks(window.live.comment.text, "tyre looked sof")
    with Client(address) as other:
        other.abort()
    until(lambda: window.result.runs)
    assert window.pages.currentWidget() is window.live
    window.close()
    window = console(address)
    qtbot.keyClick(window.live.comment.text, Qt.Key.Key_End)
    qtbot.keyClicks(window.live.comment.text, "t\r")
    until(
        lambda: window.result.runs and [text for _, text in window.result.runs[0]["comments"]] == ["tyre looked soft"]
    )
