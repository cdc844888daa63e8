"""Devices that lie or restart at a bad moment: nothing is harmed, and no test is lost that could be kept."""

import math
from pathlib import Path

import pytest

from cellctl import Run
from cellctl.chassis.standstill import Standstill
from simulators.plant.rollers import Mode
from tests.procedures.drive.test_run import SAFE
from tests.support import FOUR_PHASES, RUNS, cell_file, changed_vehicle, failed, plant_of, simulate


def device(station, name):
    return station.simulator.cell.ports[name].device


class Script:
    """Calls `act` once, at the first tick at which `when` holds."""

    def __init__(self, when, act):
        self._when, self._act, self.done = when, act, False

    def __call__(self, station):
        if not self.done and self._when(station):
            self.done = True
            self._act(station)


def misreport(station, name, change):
    """`change` gets the values, and the seconds since now."""
    simulated, from_s = device(station, name), station.clock.now_s()
    source = simulated.source
    simulated.source = lambda: (values := source()) | change(values, station.clock.now_s() - from_s)


def fail(station, name, kind, after_s, for_s):
    from_s = station.clock.now_s() + after_s
    station.simulator.cell.inject(lambda each, now_s: kind if each == name and 0 <= now_s - from_s < for_s else None)


def parked(station):
    return station.run.cell.parked


def reading_a_bag(station):
    return parked(station) and plant_of(station).tunnel.reading is not None


def prompts(folder):
    with Run(folder / "run.h5") as run:
        return [event.message for event in run.events_of("prompt")]


def type1(folder, *scripts, interlocks=(), **options):
    cell = cell_file(folder, without=("particles", "mains"), interlocks=interlocks)
    options = {"procedure": "type1", "style": "robot", "cell": cell} | options
    results = simulate(folder / "run.h5", each_tick=lambda station: [each(station) for each in scripts], **options)
    assert all(each.done for each in scripts)
    return results


def doubt_after(samples):
    """Speed and distance, at 10 Hz."""
    standstill = Standstill()
    for at, (speed_kmh, distance_m) in enumerate(samples):
        standstill.see(at / 10, speed_kmh, distance_m)
    return standstill.doubt


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        ([(80, 0)] * 50 + [(0, 0)] * 50, "fell faster"),
        ([(20 + at % 2, 0) for at in range(20)] + [(0, 0)], "fell faster"),
        ([(70, 0)] * 50 + [(70 / 3**at, 0) for at in range(1, 50)], "fell faster"),  # through a filter
        ([(0, 2 * at) for at in range(5)], "still grows"),
        ([(80, 0)] * 50 + [(0, 0)] + [(80 - 3 * at, 0) for at in range(27)] + [(0, 0)], None),
        ([(30, 0)] * 10 + [(0, 0)], None),  # renewed once a second
        ([(0, 0), (20, 0), (0, 0), (0, 655), (0, 0)], None),
        ([(0, at / 20) for at in range(100)], None),  # creeping within a dead band
        ([(80, 0)] * 50 + [(math.nan, math.nan)] * 50 + [(0, 50)] * 20, None),
        ([(3, 0), (0, 0), *[(0, 100)] * 30, (0, 0), (0, 100)], None),  # a coarse counter, with a dropout
    ],
)
def test_when_a_speed_of_0_is_not_believed(samples, words):
    assert words in doubt_after(samples) if words else doubt_after(samples) is None


def test_a_failed_encoder_does_not_bring_the_brake_on(tmp_path):
    dead = Script(
        lambda station: plant_of(station).rollers.speed_kmh > 70,
        lambda station: misreport(station, "dyno", lambda *_: {"speed_kmh": 0.0}),
    )
    cell = cell_file(tmp_path, only=("dyno", "robot"))
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check", each_tick=dead)
    assert results["abort_reason"].startswith("dyno: the speed reads 0, but")
    assert (results["truth"]["hazards"], results["truth"]["at_end"]["speed_kmh"]) == ([], 0)
    assert prompts(tmp_path)[-1] == "Confirm that the rollers stand"


def test_a_watchdog_that_a_restart_has_disarmed_ends_the_motoring(tmp_path):
    def restart(station):
        fail(station, "dyno", "disconnect", 0, 0.3)
        device(station, "dyno").watchdog_s = 0

    script = Script(
        lambda station: (rollers := plant_of(station).rollers).mode is Mode.CONSTANT_SPEED and rollers.speed_kmh > 70,
        restart,
    )
    cell = cell_file(tmp_path, only=("dyno", "robot"))
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check", each_tick=script)
    assert ("watchdog_s was set to 2" in results["abort_reason"], results["truth"]["at_end"]) == (True, SAFE)


def test_an_engine_that_has_stopped_by_itself_is_not_taken_as_switched_off(tmp_path):
    def at_rest(station):
        rollers = plant_of(station).rollers
        misreport(station, "obd", lambda *_: {"engine_speed_rpm": 0} if rollers.speed_kmh < 0.1 else {})

    car = changed_vehicle(tmp_path)
    (path := tmp_path / "unstated.toml").write_text(
        Path(car).read_text("utf-8").replace("stop_start = false", ""), "utf-8"
    )
    script = Script(lambda station: plant_of(station).rollers.speed_kmh > 30, at_rest)
    results = type1(tmp_path, script, procedure="drive", vehicle=str(path))
    assert (prompts(tmp_path)[-1], results["truth"]["hazards"]) == ("Stop the engine, then confirm", [])


@pytest.mark.parametrize(("name", "least_kmh"), [("dyno", 0.33), ("obd", 1)])
def test_a_speed_that_never_reads_0_is_left_to_a_person(tmp_path, name, least_kmh):
    def drift(station):
        noise = device(station, "dyno").noise
        misreport(station, name, lambda values, _: {"speed_kmh": max(values["speed_kmh"], least_kmh + noise(0.03))})

    def confirm(station):
        board = station.run.cell.board
        board.confirmed = board.prompt.number

    def asked(station):
        return (prompt := station.run.cell.board.prompt) and prompt.text.startswith("The speed still reads")

    moving = Script(lambda station: plant_of(station).rollers.speed_kmh > 30, drift)
    results = type1(tmp_path, moving, Script(asked, confirm))
    assert (results["outcome"], results["truth"]["at_end"]["cvs_on"]) == ("valid", False)


@pytest.mark.parametrize("kind", ["disconnect", "trip"])
def test_faults_after_the_cycle_leave_the_results_as_they_were(tmp_path, type1_run, kind):
    def lose_the_link_and_jolt(station):
        fail(station, "dyno", "silent", 8, 3)
        misreport(station, "dyno", lambda _, since_s: {"speed_kmh": 5} if 40 < since_s < 40.06 else {})

    def restart_cvs(station):
        plant_of(station).tunnel.reading = None
        fail(station, "cvs", kind, 0, 4)

    def lose_nox(station):
        misreport(station, "analyser", lambda _, since_s: {"nox_ppm": math.nan} if 14 < since_s < 22 else {})

    def ignore_a_valve_command(station):
        handlers = device(station, "cvs").handlers
        handlers["SFIL"] = lambda _, fill=handlers["SFIL"]: handlers.update(SFIL=fill)

    def second_sample_bag(station):
        return reading_a_bag(station) and len(station.run.cell.board.panel.get("bags", ())) == 3

    with Run(type1_run) as undisturbed:
        sound = undisturbed.results["emissions"]["final"]
    results = type1(
        tmp_path,
        Script(lambda station: station.run.cell.board.cue.instruction == "drive", ignore_a_valve_command),
        Script(parked, lose_the_link_and_jolt),
        Script(reading_a_bag, lose_nox),
        Script(second_sample_bag, restart_cvs),
    )
    assert (results["outcome"], failed(results)) == ("valid", set())
    assert results["emissions"]["final"]["co2_g_km"] == pytest.approx(sound["co2_g_km"], rel=0.005)


def test_a_cvs_that_trips_under_an_idling_engine_calls_for_the_key(tmp_path):
    results = type1(tmp_path, Script(parked, lambda station: fail(station, "cvs", "trip", 0.5, 3)))
    assert [alarm for alarm in results["alarms"] if "STOP THE ENGINE NOW" in alarm["message"]]
    assert results["emissions"]["final"]["co2_g_km"] > 0


def test_the_ignition_may_be_off_while_the_bench_is_prepared(tmp_path):
    guard = {"channel": "obd/ecu_7e8_coolant_temperature_c", "max": 115}
    results = type1(tmp_path, interlocks=[guard], faults=["obd:silent@60+150"])
    assert results["outcome"] == "valid"
    assert prompts(tmp_path)[0].startswith("Switch the ignition on for the test")


def test_what_failed_in_a_soak_is_started_again_for_the_next_cycle(tmp_path):
    def spoil(station):
        from_s = station.clock.now_s() + 40
        kinds = {"dyno": "silent", "cvs": "trip"}
        device(station, "particles").handlers["STBY"]([])
        station.simulator.cell.inject(lambda name, now_s: kinds.get(name) if 0 <= now_s - from_s < 3 else None)

    car = str(RUNS / "inputs" / "plug-in.toml")
    (tmp_path / "own").mkdir()
    results = type1(
        tmp_path,
        Script(parked, spoil),
        procedure="range",
        vehicle=car,
        cycle=FOUR_PHASES,
        cell=cell_file(tmp_path / "own", without=("mains",)),
    )
    assert (results["outcome"], len(results["electric"]["cycles"]), results["truth"]["hazards"]) == ("valid", 2, [])
    assert results["electric"]["cycles"][1]["pn_per_km"] > 1e10


def test_an_analyser_whose_link_keeps_failing_for_a_moment(tmp_path):
    def flaky(station):
        station.simulator.cell.inject(
            lambda name, now_s: "disconnect" if name == "analyser" and now_s % 20 < 0.1 else None
        )

    assert type1(tmp_path, Script(parked, flaky))["outcome"] == "valid"


def test_bags_that_cannot_be_switched_raise_an_alarm(tmp_path):
    def refuse(station):
        device(station, "cvs").handlers["SFIL"] = lambda _: "BS"

    results = type1(tmp_path, Script(lambda station: station.run.cell.board.cue.instruction == "countdown", refuse))
    assert results["alarms"][0]["message"].startswith("The bags are not being switched")
    assert "bags.switching" in failed(results)
