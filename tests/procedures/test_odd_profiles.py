"""Profiles with a slip in them, and commands whose waits meet a stop."""

import pytest

from cellctl.errors import InputError
from simulators.devices.dyno import ModbusDyno
from tests.procedures.drive.test_run import SAFE
from tests.procedures.own_cell import own_cell, prompts, rewrite
from tests.procedures.test_capabilities import NO_WATCHDOG, ROLLERS
from tests.support import check, doctored, plant_of, simulate


@pytest.mark.parametrize(
    ("setting", "register", "words"),
    [
        ("c_n_per_kmh2", {"address": 106, "type": "i16"}, "steps of 1,"),
        ("c_n_per_kmh2", {"address": 106, "type": "f32", "resolution": 0.02}, "steps of 0.02,"),
        ("b_n_per_kmh", {"address": 104, "type": "i16", "scale": 0.1}, "steps of 0.1,"),
        ("target_speed_kmh", {"address": 108, "scale": 3.6}, "steps of 3.6,"),
        ("inertia_kg", {"address": 100, "scale": 0.01}, "cannot hold 3000"),
        ("watchdog_s", {"address": 110, "scale": 1000}, "cannot hold 2 s"),
        ("watchdog_s", {"address": 110, "scale": 0.00001}, "cannot hold 2 s"),
    ],
)
def test_a_register_that_cannot_hold_its_setting_is_refused(tmp_path, setting, register, words):
    cell = own_cell(tmp_path, only=ROLLERS, dyno="")
    rewrite(tmp_path / "dyno.toml", "settings", **{setting: register})
    with pytest.raises(InputError, match=words):
        simulate(tmp_path / "run.h5", cell=cell)


def test_a_load_that_was_held_otherwise_is_not_that_of_the_coastdown(tmp_path):
    def without_c(run):
        (load,) = run.events_of("dyno_load")
        load.data["set"][2] = 0.0

    simulate(tmp_path / "run.h5", style="robot")
    found = check(doctored(tmp_path / "run.h5", change=without_c), "dyno.setting")
    assert (found["status"], found["value"]) == ("not_checked", pytest.approx(0.029 * 130**2, rel=0.02))


@pytest.mark.parametrize(
    ("command", "steps", "keys", "words"),
    [
        ("read_sample", {"address": 2, "bit": 0, "bits": 2, "value": "{pair}"}, {}, "4 does not fit"),
        ("fill_bags", [{"address": 1, "value": 0}, {"address": 1, "value": 1, "when": {"pair": 1}}], {}, "pair = 2"),
        ("select_flow", {"address": 0, "value": 1, "when": {"flow": 6}}, {"flows_m3_min": [6, 9]}, "flow = 9"),
    ],
)
def test_a_bag_or_a_flow_that_cannot_be_said_is_found_before_the_test(tmp_path, command, steps, keys, words):
    cell = own_cell(tmp_path, "awkward", cvs=("", keys))
    rewrite(tmp_path / "cvs.toml", "commands", **{command: steps})
    with pytest.raises(InputError, match=words):
        simulate(tmp_path / "run.h5", cell=cell, procedure="type1")


def test_a_stop_with_waits_goes_out_whole_while_the_polls_fail(tmp_path):
    class StrobedDyno(ModbusDyno):
        """Its target acts only when the mode is written after it."""

        def write(self, address, registers):
            before_kmh = self.plant.rollers.target_kmh
            if address != 123:
                super().write(address, registers)
            if address == 108:
                self.staged_kmh, self.plant.rollers.target_kmh = self.plant.rollers.target_kmh, before_kmh
            elif address == 120:
                self.plant.rollers.target_kmh = getattr(self, "staged_kmh", 0.0)

    def real_machine(wiring):
        wiring.cell.ports["dyno"].device = StrobedDyno(wiring.cell.plant, 0)
        return wiring

    def watch(station):
        if station.run.cell.now_s() > 30 and plant_of(station).rollers.speed_kmh > 0:
            turning_s.append(station.run.cell.now_s())

    waiver = {"motoring_without_watchdog": "An operator holds the dead man's switch"}
    cell, turning_s = own_cell(tmp_path, only=ROLLERS, dyno=(NO_WATCHDOG, waiver)), []
    slow = [{"address": 123, "value": 1, "wait_s": 0.2, "until": {"remote": 1}}]
    modes = {name: [*slow, {"address": 120, "value": code}] for name, code in (("road_load", 1), ("constant_speed", 2))}
    rewrite(tmp_path / "dyno.toml", "commands", **modes)
    rewrite(tmp_path / "dyno.toml", "settings", target_speed_kmh={"address": 108, "type": "f32", "read_back": False})
    options = {"faults": ["dyno:frozen@30+100"], "rewire": real_machine, "each_tick": watch}
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check", **options)
    assert (results["outcome"], 35 < turning_s[-1] < 50) == ("aborted", True)


def test_the_brake_is_held_back_if_the_rollers_start_within_its_command(tmp_path):
    def push(station):
        braking = [event for event in station.run.cell.log.events[-3:] if event["message"] == "dyno: apply_brake"]
        if braking and not pushed and station.run.cell.now_s() > braking[0]["time_s"] + 1:
            pushed.append(vars(plant_of(station).rollers).update(speed_kmh=30.0))

    cell, pushed = own_cell(tmp_path, only=ROLLERS, dyno=""), []
    steps = [{"address": 123, "value": 1, "wait_s": 2}, {"address": 121, "value": 1}]
    rewrite(tmp_path / "dyno.toml", "commands", brake_on=steps)
    truth = simulate(tmp_path / "run.h5", cell=cell, each_tick=push)["truth"]
    assert (len(pushed), truth["hazards"], truth["at_end"]) == (1, [], SAFE)


def test_a_person_releases_a_brake_that_can_be_neither_worked_nor_read(tmp_path):
    cell = own_cell(tmp_path, only=ROLLERS, dyno="commands.brake_on commands.brake_off readings.brake")
    assert simulate(tmp_path / "run.h5", cell=cell, style="robot")["outcome"] == "valid"
    assert prompts(tmp_path / "run.h5")[0] == "Release the rollers' brake, then confirm"


@pytest.mark.parametrize(("at_s", "outcome"), [(0.5, "valid"), (24, "aborted")])
def test_a_dynamometer_may_be_busy_only_while_its_rollers_stand(tmp_path, at_s, outcome):
    cell = own_cell(tmp_path, "simulated-2", only=ROLLERS, dyno="")
    (tmp_path / "dyno.toml").write_text("busy_s = 60\n" + (tmp_path / "dyno.toml").read_text("utf-8"), "utf-8")
    results = simulate(tmp_path / "run.h5", cell=cell, style="robot", faults=[f"dyno:refuse@{at_s}+1.5"])
    assert results["outcome"] == outcome
