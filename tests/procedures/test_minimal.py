"""Any rollers, with a LabJack on a pulse wheel and a load that is entered by hand."""

import numpy as np
import pytest

from cellctl.errors import InputError
from cellctl.runfile.run import Run
from tests.procedures.own_cell import left_open, own_cell, prompts
from tests.real_vehicles import true_error_n
from tests.support import check, doctored, failed, plant_of, simulate


class TrueSpeed:
    """The plant's speed changes evenly within each of its steps."""

    def __init__(self):
        self.points = []

    def __call__(self, station):
        if not self.points:
            plant, self.log = plant_of(station), station.run.cell.log
            self.points.append((plant.time_s, 0.0))
            plant.on_step.append(lambda now_s: self.points.append((now_s, plant.rollers.speed_kmh)))

    def errors_kmh(self, path):
        with Run(path) as run:
            time_s, speed_kmh = run.signal("dyno", "speed_kmh")
        true_kmh = np.interp(time_s + self.log.zero_s, *np.array(self.points).T)
        assert (true_kmh[-1], len(time_s) > 10 * time_s[-1]) == (0, True)  # it came to a stop
        return np.abs(speed_kmh - true_kmh)


def test_a_whole_drive(tmp_path):
    results = simulate(tmp_path / "run.h5", cell="minimal", cycle=None, each_tick=(truth := TrueSpeed()))
    assert (results["outcome"], results["alarms"], results["truth"]["hazards"]) == ("valid", [], [])
    assert truth.errors_kmh(tmp_path / "run.h5").max() <= 0.08
    assert results["trace"]["distance_km"] == pytest.approx(results["truth"]["distance_km"], abs=0.001)
    assert left_open(results) == {"dyno.mode", "dyno.wheel", "fan.speed", "room.temperature", "room.humidity"}
    assert "entered by hand, and the force confirms it" in check(results, "dyno.setting")["message"]
    assert prompts(tmp_path / "run.h5")[0].startswith("On the dynamometer's panel, enter inertia 1500.6 kg, A ")


def test_a_coastdown_with_the_driver_accelerating(tmp_path):
    options = {"procedure": "coastdown", "cycle": None, "warm": True, "each_tick": (truth := TrueSpeed())}
    results = simulate(tmp_path / "run.h5", cell="minimal", **options)
    assert (results["outcome"], true_error_n(results) < 10) == ("valid", True)
    assert truth.errors_kmh(tmp_path / "run.h5").max() <= 0.08
    asked = [text for text in prompts(tmp_path / "run.h5") if "panel" in text]
    assert "A {:.1f} N, B {:.3f} N/(km/h), C {:.5f}".format(*results["road_load"]["set"]) in asked[-1]
    assert len(asked) == len(set(asked)) >= 3  # only when it changes
    assert check(results, "coastdown.pause")["status"] == "pass"


@pytest.mark.parametrize("slip", [{"load": [280.0, 0.0, 0.03]}, {"inertia_kg": 1150.0}])
def test_a_slip_on_the_panel_shows_in_the_force(tmp_path, slip):
    def mistype(station):
        vars(plant_of(station).rollers).update(slip)

    results = simulate(tmp_path / "run.h5", cell="minimal", each_tick=mistype, style="robot")
    found = {name: check(results, f"dyno.{name}")["status"] for name in ("force", "inertia", "setting")}
    assert (found["setting"], found["force" if "load" in slip else "inertia"] == "pass") == ("not_checked", False)
    assert results["outcome"] == "invalid"
    assert [
        ("Check the dynamometer's panel" in each["message"], each["time_s"] < 70) for each in results["alarms"]
    ] == [(True, True)]


def test_a_coastdown_ends_early_if_the_load_was_never_entered(tmp_path):
    def forget(station):
        plant_of(station).rollers.load = [0.0, 0.0, 0.0]

    results = simulate(tmp_path / "run.h5", cell="minimal", procedure="coastdown", cycle=None, each_tick=forget)
    assert (results["abort_reason"].startswith("The load measures"), results["alarms"][0]["time_s"] < 70) == (
        True,
        True,
    )


def test_a_load_is_asked_for_again_after_a_rejected_coastdown(tmp_path):
    def mistype(station):
        if (
            len(
                [
                    event
                    for event in station.run.cell.log.events
                    if "panel, enter" in event["message"] and event["kind"] == "prompt"
                ]
            )
            == 2
        ):
            plant_of(station).rollers.inertia_kg = 1050.6

    cell = own_cell(tmp_path, only=("dyno", "robot"), dyno="settings commands")
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="coastdown", warm=True, each_tick=mistype)
    asked = [text for text in prompts(tmp_path / "run.h5") if "panel" in text]
    assert (results["outcome"], asked[1] == asked[2], "mistyped" in results["alarms"][0]["message"]) == (
        "valid",
        True,
        True,
    )


def test_a_wheel_whose_count_wire_is_off_is_named(tmp_path):
    def pull_wire(wiring):
        box = wiring.cell.ports["dyno"].device
        result = box._result
        box._result = lambda line, values: 0 if line == 18 else result(line, values)
        return wiring

    results = simulate(tmp_path / "run.h5", cell="minimal", rewire=pull_wire)
    assert "check the wire to the counter" in results["abort_reason"]


def test_a_wrong_diameter_is_found_in_the_first_minute(tmp_path):
    def smaller_roller(wiring):
        wiring.cell.ports["dyno"].device.diameter_m = 0.4
        return wiring

    results = simulate(tmp_path / "run.h5", cell="minimal", rewire=smaller_roller)
    assert ("dyno.wheel" in failed(results), "-19 % off" in str(results["alarms"])) == (True, True)


@pytest.mark.parametrize("at_s", [4, 30])
def test_a_labjack_that_lost_its_set_up(tmp_path, at_s):
    lost = []

    def power_cut(station):
        if station.run.cell.now_s() > at_s and not lost:
            lost.append(station.simulator.cell.ports["dyno"].device.lose_set_up())

    results = simulate(tmp_path / "run.h5", cell="minimal", each_tick=power_cut)
    assert (results["outcome"], "lost its set-up" in results["abort_reason"]) == ("aborted", True)
    assert results["truth"]["at_end"]["speed_kmh"] == 0


def test_a_wrong_number_of_teeth_fails_unless_the_speed_was_calibrated(tmp_path):
    path = tmp_path / "run.h5"
    simulate(path, cell="minimal", style="robot")
    faster = {"obd/ecu_7e8_speed_kmh": lambda _, kmh: 1.15 * kmh}
    assert failed(doctored(path, faster)) == {"dyno.wheel"}
    assert not failed(doctored(path, {"obd/ecu_7e8_speed_kmh": lambda _, kmh: 0 * kmh}))  # from wheels that stand
    for due, status in (("2999-01-01", "pass"), ("2001-01-01", "fail")):
        found = doctored(path, faster, lambda inputs, due=due: inputs["history"]["due"].update(roller_speed=due))
        assert check(found, "dyno.wheel")["status"] == status
    for factor, status in ((2, "fail"), (0.5, "pass")):  # the second is the mean of four wheels
        signals = {"obd/ecu_7e8_speed_kmh": lambda _, kmh, factor=factor: factor * kmh}
        found = doctored(path, signals, lambda inputs: inputs["history"]["due"].update(roller_speed="2999-01-01"))
        assert check(found, "dyno.wheel")["status"] == status
    coarse = doctored(path, inputs=lambda inputs: inputs["cell"]["devices"]["dyno"].update(pulses_per_turn=60))
    assert "26.18 mm a pulse" in check(coarse, "speed.accuracy")["message"]


@pytest.mark.parametrize("options", [{"procedure": "dyno-check"}, {"procedure": "coastdown", "accelerate_by": "dyno"}])
def test_what_needs_motoring_does_not_start(tmp_path, options):
    with pytest.raises(InputError, match="cannot turn the rollers"):
        simulate(tmp_path / "run.h5", cell="minimal", cycle=None, **options)


@pytest.mark.parametrize(("entered_kg", "status"), [(1150.0, "not_checked"), (1800.0, "fail")])
def test_only_too_little_inertia_can_be_put_down_to_the_force(tmp_path, entered_kg, status):
    cell = own_cell(tmp_path, only=("dyno", "robot"), dyno="settings commands")
    results = simulate(
        tmp_path / "run.h5",
        cell=cell,
        each_tick=lambda station: setattr(plant_of(station).rollers, "inertia_kg", entered_kg),
    )
    assert check(results, "dyno.inertia")["status"] == status
