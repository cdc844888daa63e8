"""Manual control, through the service's operations, in virtual time."""

import contextlib
import re
import shutil

import numpy as np
import pytest

from cellctl import InputError, Run
from cellctl.catalogue.cell_file import load_cell
from cellctl.chassis.records import soaks
from cellctl.config.simulation import parse_simulation
from cellctl.service.messages import parse_request
from cellctl.service.operations import Operations
from cellctl.station.recording import recover
from cellctl.station.station import Station
from tests.support import cell_file, cellctl, plan_for, plant_of, simulate


class Hands:
    def __init__(self, station, path, **setup):
        self.station, self.operations = station, Operations(station, takes_tests=True)
        station.console_in_control = lambda: True
        station.try_to_connect()
        station.clock.schedule(station.tasks())
        self.step(2.0)
        self.run = station.begin(plan_for(**setup), path)
        self.board = self.run.cell.board
        self.step(0.2)

    def ask(self, op, **fields):
        for request in ({"op": "take_control"}, {"op": op, **fields}):
            self.operations.hear(request := parse_request({"client": "a", **request}))
            self.operations.quick[request.op](request)

    def step(self, seconds, holding=False):
        until_s = self.station.clock.now_s() + seconds
        while self.station.clock.now_s() < until_s:
            if holding:
                self.hold()
            self.station.clock.step()
            self.station.clock.speed = float("inf")

    def hold(self, age_s=0.15):
        self.ask("hold", control="rollers", clock_s=self.station.clock.now_s() - age_s)

    def operate(self, control, action, value=None, seconds=3.0):
        self.ask("operate", control=control, action=action, value=value)
        self.step(seconds)

    def unlock(self, speed_kmh):
        self.operate("rollers", "unlock", speed_kmh)
        self.ask("confirm", prompt=self.board.prompt.number)
        self.step(3.0)

    def control(self, name):
        return next(each for each in self.board.controls if each.name == name)

    def value(self, channel):
        device, name = channel.split("/")
        return self.station.acquirers[device].value(name)

    @property
    def true_kmh(self):
        return plant_of(self.station).roller_speed_kmh(self.station.clock.now_s())

    def finish(self):
        if self.board.controls:
            self.ask("operate", control="finish", action="finish")
        while not self.run.job.done.is_set():
            self.step(1.0)
            self.run.confirm()
        return self.station.finish()


@pytest.fixture
def hands(tmp_path):
    with contextlib.ExitStack() as stack:

        def begin(cell="simulated", faults=(), procedure="by-hand-empty", **setup):
            simulation = parse_simulation("max", 0, None, list(faults))
            station = stack.enter_context(Station(load_cell(str(cell)), None, simulation))
            return Hands(station, tmp_path / "hand.h5", procedure=procedure, **setup)

        yield begin


def test_each_part_is_worked_recorded_and_left_safe(hands, tmp_path):
    hand = hands()
    hand.operate("fan", "on", 40, seconds=15)
    hand.operate("cvs", "on", seconds=15)
    hand.operate("brake", "off")
    assert hand.value("fan/air_speed_kmh") == pytest.approx(40, abs=1)
    assert (hand.value("cvs/blower"), hand.value("dyno/brake")) == (1, 0)
    for control, action in (("bags", "purge"), ("analysers", "zero_and_span")):
        hand.operate(control, action)
        while action not in hand.control(control).allowed:
            hand.operate("fan", "on", 40, seconds=20)
        assert hand.control(control).refusal == ""
    assert len(hand.board.sheets["Zero and span"].rows) >= 2
    verdict = hand.finish()
    assert [hand.value(each) for each in ("fan/running", "cvs/blower", "dyno/brake")] == [0, 0, 1]
    assert (verdict.summary.headline, verdict.summary.alarms) == ("RECORDED, 1 check open", [])
    assert [each.what for each in verdict.results.manual.done[:3]] == [
        "Fan: Run at 40 km/h",
        "CVS: Start",
        "Brake: Release",
    ]
    assert "no steps to play again" in cellctl("replay", tmp_path / "hand.h5").stderr


def test_the_rollers_need_a_confirmation_and_a_hold(hands):
    hand = hands()
    with pytest.raises(InputError, match="cannot be held now"):
        hand.hold()
    with pytest.raises(InputError, match="must be from 1 to 158 km/h"):
        hand.operate("rollers", "unlock", 200)
    hand.operate("rollers", "unlock", 20, seconds=10)
    with pytest.raises(InputError, match="cannot be held now"):
        hand.hold()
    hand.ask("confirm", prompt=hand.board.prompt.number)
    hand.step(5)
    assert hand.true_kmh == 0
    for _ in range(2):  # letting go leaves them unlocked
        hand.step(8, holding=True)
        assert hand.true_kmh == pytest.approx(20, abs=0.1)
        with pytest.raises(InputError, match="not now"):
            hand.operate("brake", "on")
        hand.ask("hold", control="rollers", clock_s=None)
        hand.step(8)
        assert hand.true_kmh < 0.05
    hand.step(30)
    assert not hand.control("rollers").may_hold


@pytest.mark.parametrize("procedure", ["by-hand", "by-hand-empty"])
@pytest.mark.parametrize("cell", ["simulated", "awkward"])
def test_a_hold_that_falls_silent_stops_them_and_a_late_one_starts_nothing(hands, procedure, cell):
    hand = hands(cell, procedure=procedure)
    hand.unlock(60)
    while not hand.control("rollers").may_hold:
        hand.run.confirm()
        hand.step(1)
    hand.step(20, holding=True)
    assert hand.true_kmh == pytest.approx(60, abs=0.2)
    hand.step(2.0)
    assert hand.true_kmh < 56  # they are being braked, at the dynamometer's own rate
    hand.step(14)
    assert (hand.true_kmh < 0.05, "fell silent" in hand.control("rollers").refusal) == (True, True)
    with pytest.raises(InputError, match="cannot be held now"):
        hand.hold()


def test_at_a_walking_pace_they_stand_within_two_seconds(hands):
    hand = hands()
    hand.unlock(4)
    hand.step(4, holding=True)
    hand.step(2.0)
    assert hand.true_kmh < 0.3


def test_a_hold_from_an_old_state_moves_nothing(hands):
    hand = hands()
    hand.unlock(20)
    for _ in range(30):
        hand.hold(age_s=1.0)
        hand.step(0.1)
    assert hand.true_kmh == 0
    with pytest.raises(InputError, match="clock_s"):
        hand.hold(age_s=-100)


def test_another_console_cannot_work_it(hands):
    hand = hands()
    hand.ask("take_control")
    with pytest.raises(InputError, match="Another console"):
        hand.operations.quick["operate"](
            parse_request({"op": "operate", "client": "b", "control": "fan", "action": "off"})
        )


def test_an_interlock_aborts_it(hands, tmp_path):
    hand = hands(cell_file(tmp_path, interlocks=[{"channel": "fan/air_speed_kmh", "max": 30}]))
    hand.operate("fan", "on", 50, seconds=20)
    assert hand.finish().summary.abort_reason.startswith("Interlock: fan/air_speed_kmh")
    assert hand.value("fan/running") == 0


def test_it_ends_when_nobody_attends(hands, tmp_path):
    hand = hands()
    hand.operate("fan", "on", 30, seconds=70)
    assert "no console has had control" in hand.finish().results.manual.done[-1].what
    with Run(tmp_path / "hand.h5") as run:
        assert np.nanmax(run.signal("fan", "air_speed_kmh").values) == pytest.approx(30, abs=1)


def test_the_controls_are_those_that_the_devices_have(hands):
    assert [each.name for each in hands("minimal").board.controls] == ["finish"]


def test_a_device_that_is_off_is_left_out(tmp_path):
    with Station(load_cell("simulated"), None, parse_simulation("max", 0, None, ["cvs:silent@0"])) as station:
        station.simulator.start_faults(0.0)
        hand = Hands(station, tmp_path / "hand.h5", procedure="by-hand-empty")
        assert [each.name for each in hand.board.controls] == ["rollers", "brake", "fan", "analysers", "finish"]
        assert hand.finish().summary.abort_reason is None


@pytest.mark.parametrize("turned", [False, True])
def test_turning_a_vehicles_wheels_ends_its_soak(hands, tmp_path, turned):
    simulate(tmp_path / "drive.h5", style="robot")
    hand = hands(procedure="by-hand")
    hand.operate("fan", "on", 30)
    if turned:
        hand.unlock(20)
        hand.step(3, holding=True)
    hand.finish()
    assert [soak.vehicle for soak in soaks()] == ([] if turned else ["Compact petrol car"])


@pytest.mark.parametrize("driven_again", [False, True])
def test_a_crash_ends_the_soak_unless_a_new_one_has_begun(hands, tmp_path, home, driven_again):
    simulate(tmp_path / "drive.h5", style="robot")
    (record,) = (home / "soaks").iterdir()
    hand = hands(procedure="by-hand")
    hand.unlock(20)
    hand.step(3, holding=True)
    hand.run.recording.recorder.close()
    shutil.copy(tmp_path / "hand.h5.journal", tmp_path / "crashed.h5.journal")
    if driven_again:
        record.write_text(re.sub(r"ended = \d+", "ended = 2999", record.read_text()))
    recover(tmp_path / "crashed.h5.journal", tmp_path / "crashed.h5")
    assert len(soaks()) == driven_again


def test_empty_rollers_have_no_vehicle():
    with pytest.raises(InputError, match="said to be empty"):
        plan_for(procedure="by-hand-empty", vehicle="diesel")
