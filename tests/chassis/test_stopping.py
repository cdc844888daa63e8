"""Machinery is never left moving, whichever requests go astray, and filled bags are never thrown away."""

import random

import pytest

from cellctl import InputError, Run
from cellctl.chassis.steps.equipment import take_dynamometer
from cellctl.chassis.steps.stopping import PRESS_THE_STOP
from cellctl.sdk.cell import Step
from drivers.dyno import Dynamometer
from simulators.plant.rollers import Mode
from simulators.wire.modbus import FAILURE, ModbusError
from tests.procedures.drive.test_run import SAFE
from tests.support import DATA, cell_file, change_procedure, changed_vehicle, failed, plant_of, simulate, status

ONE_HILL = str(DATA / "one-hill.csv")
TARGET, MODE, BRAKE, FEED = 108, 120, 121, 122  # the dynamometer's registers


def dyno_of(station):
    return station.simulator.cell.ports["dyno"].device


def alarms(results):
    return [alarm["message"] for alarm in results["alarms"]]


def abort_while_motoring(tmp_path, spoil, procedure="dyno-check", **dyno):
    """From the abort on, `spoil` sees each write's register, and returns true to have it acknowledged but ignored."""
    seen = {"fed_s": []}

    def operator(station):
        rollers = plant_of(station).rollers
        if "station" in seen or rollers.mode is not Mode.CONSTANT_SPEED or rollers.speed_kmh < 79:
            return
        device, write = dyno_of(station), dyno_of(station).write

        def spoilt(address, registers):
            if address == FEED:
                seen["fed_s"].append(station.run.cell.now_s() - seen["at_s"])
            if not spoil(address):
                write(address, registers)

        seen.update(station=station, at_s=station.run.cell.now_s())
        device.write = spoilt
        station.abort("Now")

    cell = cell_file(tmp_path, only=("dyno", "robot"), dyno=dyno)
    results = simulate(tmp_path / "run.h5", cell=cell, procedure=procedure, cycle=ONE_HILL, each_tick=operator)
    return results, dyno_of(seen["station"]), seen["fed_s"]


@pytest.mark.parametrize("procedure", ["dyno-check", "coastdown"])
def test_a_stop_that_is_lost_is_sent_again(tmp_path, procedure):
    losses = [TARGET]
    results, dyno, fed_s = abort_while_motoring(
        tmp_path, lambda address: address in losses and not losses.clear(), procedure, watchdog_s=10
    )
    assert (results["truth"]["at_end"], results["alarms"], dyno.watchdog_tripped) == (SAFE, [], False)
    assert not [at_s for at_s in fed_s if 0.2 < at_s < 1.0]  # while the stop was unconfirmed
    assert [at_s for at_s in fed_s if 2 < at_s < 5]


def test_a_dynamometer_that_is_silent_for_a_while_is_stopped_afterwards(tmp_path):
    cell = cell_file(tmp_path, dyno={"watchdog_s": 10})
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check", faults=["dyno:silent@100+5"])
    assert (results["outcome"], results["truth"]["at_end"], alarms(results)) == ("aborted", SAFE, [PRESS_THE_STOP])
    with Run(tmp_path / "run.h5") as run:
        assert run.events_of("end")[0].time_s < 130


def test_empty_rollers_get_a_drag_once_the_watchdog_has_let_go(tmp_path):
    results = simulate(tmp_path / "run.h5", procedure="dyno-check", faults=["dyno:silent@100+5"])
    assert results["truth"]["at_end"] == SAFE
    with Run(tmp_path / "run.h5") as run:
        assert run.events_of("end")[0].time_s < 200


def test_a_target_that_is_refused_leaves_the_other_way_to_end_motoring(tmp_path):
    def refuse(address):
        if address == TARGET:
            raise ModbusError(FAILURE)

    results, dyno, _ = abort_while_motoring(tmp_path, refuse, watchdog_s=30)
    assert (results["truth"]["at_end"], dyno.watchdog_tripped) == (SAFE, False)


def test_a_stop_that_is_never_obeyed_starves_the_watchdog_and_calls_for_the_emergency_stop(tmp_path):
    results, dyno, fed_s = abort_while_motoring(tmp_path, lambda address: address != FEED, "coastdown")
    assert (dyno.watchdog_tripped, alarms(results)[0]) == (True, PRESS_THE_STOP)
    assert not [at_s for at_s in fed_s if 0.2 < at_s < 2]
    assert results["truth"]["hazards"] == []


def test_a_stop_goes_out_although_every_poll_fails(tmp_path):
    cell = cell_file(tmp_path, dyno={"watchdog_s": 30})
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check", faults=["dyno:frozen@30+25"])
    with Run(tmp_path / "run.h5") as run:
        assert run.signal("dyno", "speed_kmh").between(55, 60).values.max() == 0
    assert results["truth"]["at_end"] == SAFE


def test_motoring_that_goes_on_against_a_command_aborts(tmp_path):
    def deaf(station):
        if plant_of(station).rollers.speed_kmh > 79:
            plant_of(station).rollers.mode = Mode.CONSTANT_SPEED

    cell = cell_file(tmp_path, dyno={"warm_up_s": 0})
    results = simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check", each_tick=deaf)
    assert (results["abort_reason"], results["truth"]["at_end"]) == ("dyno: it is motoring, and was not told to", SAFE)


def test_brake_blower_and_fan_are_asked_until_they_show_it(tmp_path):
    def lose_the_first(station):
        ports = station.simulator.cell.ports
        if station.run.cell.now_s() > 20 and not station.run.job.abort_requested:
            station.abort("Now")
            for owner, name, wanted in (
                (ports["dyno"].device, "write", lambda address, _: address == BRAKE),
                (ports["fan"].device, "_control", lambda word: word == 0x0476),
            ):
                setattr(owner, name, ignoring_once(getattr(owner, name), wanted))
            handlers = ports["cvs"].device.handlers
            handlers["STBY"] = ignoring_once(handlers["STBY"], lambda _: True)

    results = simulate(tmp_path / "run.h5", each_tick=lose_the_first)
    assert (results["truth"]["at_end"], results["alarms"]) == (SAFE, [])
    with Run(tmp_path / "run.h5") as run:
        sent = [event.message for event in run.events_of("command")]
    assert [sent.count(name) for name in ("dyno: apply_brake", "cvs: stop", "fan: stop")] == [2, 2, 2]


def ignoring_once(act, wanted):
    ignored = []
    return lambda *args: ignored.append(args) if wanted(*args) and not ignored else act(*args)


def is_write(data):
    """Modbus TCP's functions 6 and 16, or an AK code that does not begin with A."""
    return data[2:3] != b"A" if data[:2] == b"\x02 " else data[7:8] in (b"\x06", b"\x10")


class Unreliable:
    """Stands between the drivers and the simulator, and from `start` on spoils requests at random."""

    def __init__(self, rng):
        self.rng, self.until_s, self.now_s = rng, -1.0, lambda: 0.0
        self.kinds = rng.sample(["silent", "late", "refuse", "disconnect"], rng.randint(1, 4))
        self.share, self.only_writes = rng.choice([0.1, 0.5, 0.9, 1.0]), rng.random() < 0.5
        self.devices = {"dyno", *rng.sample(["fan", "cvs", "analyser", "robot", "obd"], rng.randint(0, 3))}
        self.request = b""

    def start(self, station):
        self.until_s = station.clock.now_s() + self.rng.choice([0.3, 3, 12, 1e9])
        station.simulator.cell.inject(self.fault)

    def fault(self, device, now_s):
        spared = device not in self.devices or now_s > self.until_s or (self.only_writes and not is_write(self.request))
        return None if spared or self.rng.random() >= self.share else self.rng.choice(self.kinds)

    def rewire(self, wiring):
        link = wiring.link

        def watched(name, entry):
            transport = link(name, entry)
            send = transport.send
            transport.send = lambda data: send(setattr(self, "request", data) or data)
            return transport

        wiring.link = watched
        return wiring


# Each with its number of steps, and the devices that it cannot do without.
PROCEDURES = {
    "dyno-check": (4, ("dyno",)),
    "coastdown": (6, ("dyno", "robot")),
    "drive": (4, ("dyno", "robot", "fan", "cvs", "obd")),
    "type1": (11, ("dyno", "robot", "fan", "cvs", "analyser", "ambient", "battery")),
    "range": (7, ("dyno", "robot", "fan", "ambient", "battery", "mains")),
}
MOTORED = [("dyno-check", 1), ("dyno-check", 2), ("dyno-check", 3), ("coastdown", 4)]
CASES = [(name, step, 0) for name, (count, _) in PROCEDURES.items() for step in range(count)]
CASES += [(name, step, seed) for name, step in MOTORED for seed in range(1, 5)]


@pytest.mark.parametrize(("procedure", "step", "seed"), CASES)
def test_whatever_requests_go_astray_the_rollers_rest_or_the_watchdog_has_tripped(tmp_path, procedure, step, seed):
    rng = random.Random(f"{procedure} {step} {seed}")
    wires, seen, delay_s, abort_s = Unreliable(rng), {}, rng.uniform(0, 12), rng.uniform(0, 3)

    def operator(station):
        now_s, board = station.run.cell.now_s(), station.run.cell.board
        if board.step >= step:
            seen.setdefault("at_s", now_s + delay_s)
        if "station" not in seen and (board.step > step or now_s >= seen.get("at_s", 1e9)):
            seen.update(station=station, at_s=now_s)
            wires.start(station)
        if "station" in seen and now_s > seen["at_s"] + abort_s:
            station.abort("Now")

    cell = cell_file(tmp_path, only=PROCEDURES[procedure][1], dyno={"warm_up_s": 20, "watchdog_s": rng.choice([2, 10])})
    options = {"cell": cell, "procedure": procedure, "cycle": ONE_HILL, "each_tick": operator, "rewire": wires.rewire}
    if procedure == "range":
        options["vehicle"] = changed_vehicle(tmp_path, "electric", battery={"usable_energy_wh": 100})
    results = simulate(tmp_path / "run.h5", **options)
    plant = plant_of(seen["station"])
    at_rest = plant.rollers.speed_kmh < 0.3
    assert at_rest or dyno_of(seen["station"]).watchdog_tripped
    assert at_rest or PRESS_THE_STOP in alarms(results) or any("could not see" in text for text in alarms(results))
    plant.advance_to(plant.time_s + 40)  # nor do they start once cellctl has gone
    assert plant.rollers.speed_kmh < 0.3 or (plant.rollers.mode is not Mode.CONSTANT_SPEED and not at_rest)
    assert "brake on turning rollers" not in plant.truth.hazards


@pytest.mark.parametrize(
    ("setup", "limit_kmh", "needed_kmh"),
    [
        ({"procedure": "dyno-check"}, 135, 142),
        ({"procedure": "coastdown", "cycle": None}, 135, 142),
        ({"procedure": "drive", "cycle": "nedc"}, 120, 120),
        ({"procedure": "range", "vehicle": "electric", "cycle": None, "constant_speed_kmh": 140}, 135, 140),
    ],
)
def test_a_speed_beyond_the_cell_is_found_before_the_start(tmp_path, setup, limit_kmh, needed_kmh):
    with pytest.raises(InputError, match=f"reaches {needed_kmh} km/h, and the dynamometer allows {limit_kmh}"):
        simulate(tmp_path / "run.h5", cell=cell_file(tmp_path, dyno={"max_speed_kmh": limit_kmh}), **setup)


def test_an_interlock_on_the_speed_is_a_limit_too(tmp_path):
    cell = cell_file(tmp_path, interlocks=[{"channel": "dyno/speed_kmh", "max": 140}])
    with pytest.raises(InputError, match="allows 140"):
        simulate(tmp_path / "run.h5", cell=cell, procedure="dyno-check")


@pytest.mark.parametrize(("armed", "speed_kmh", "words"), [(True, 161, "beyond the 0 to 160"), (False, 50, "watchdog")])
def test_no_procedure_can_motor_beyond_the_limit_or_unwatched(tmp_path, monkeypatch, armed, speed_kmh, words):
    def careless(cell):
        yield from take_dynamometer(cell) if armed else cell.dyno.call(Dynamometer.take_control)
        yield from cell.dyno.call(Dynamometer.constant_speed, speed_kmh)

    change_procedure(monkeypatch, "drive", steps=lambda cell, plan: [Step("Motor", careless(cell))])
    assert words in simulate(tmp_path / "run.h5")["abort_reason"]
    with Run(tmp_path / "run.h5") as run:
        assert run.signal("dyno", "speed_kmh").values.max() == 0


def after_the_cycle(tmp_path, faults, each_tick=lambda station, since_s: None, **cell):
    """An emission test. `faults` has each device's kind, and its start and end in seconds after the cycle."""
    ended = []

    def operator(station):
        if station.run.cell.parked and not ended:
            ended.append(station.clock.now_s())
            station.simulator.cell.inject(fault)
        if ended:
            each_tick(station, station.clock.now_s() - ended[0])

    def fault(device, now_s):
        return next((kind for name, kind, a, b in faults if name == device and a <= now_s - ended[0] < b), None)

    path = cell_file(tmp_path, without=("particles", "mains"), **cell)
    return simulate(tmp_path / "run.h5", cell=path, procedure="type1", style="robot", each_tick=operator)


@pytest.fixture
def assert_the_bags_were_read(type1_run):
    """They give what the same test gives when nothing goes wrong."""

    def compare(results):
        assert (results["outcome"], failed(results)) == ("valid", set())
        with Run(type1_run) as undisturbed:
            expected_g_km = undisturbed.results["emissions"]["cycle"]["co2_g_km"]
        assert results["emissions"]["cycle"]["co2_g_km"] == pytest.approx(expected_g_km, rel=0.005)

    return compare


def test_the_key_off_that_cellctl_asked_for_is_no_fault(tmp_path, assert_the_bags_were_read):
    interlock = {"channel": "obd/ecu_7e8_coolant_temperature_c", "max": 115, "for_s": 2}
    results = after_the_cycle(tmp_path, [("obd", "silent", 1, 1e9)], interlocks=[interlock])
    assert_the_bags_were_read(results)
    assert (results["alarms"], status(results, "obd.faults")) == ([], "not_checked")


def test_once_the_car_is_secured_no_fault_throws_away_the_bags(tmp_path, assert_the_bags_were_read):
    def press(station, since_s):
        dyno_of(station).emergency_stop = 4 < since_s < 9

    faults = [("dyno", "silent", 10, 25), ("robot", "silent", 10, 40), ("cvs", "disconnect", 5, 12)]
    faults += [("analyser", "silent", 25, 30), ("analyser", "refuse", 75, 80), ("analyser", "trip", 130, 140)]
    results = after_the_cycle(tmp_path, faults, press)
    assert_the_bags_were_read(results)
    assert "The emergency stop was pressed. The car stands, so the test goes on" in alarms(results)
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE, [])


def test_rollers_that_turn_again_bring_the_interlocks_back(tmp_path):
    def push(station, since_s):
        if 20 < since_s < 20.2:
            dyno_of(station).emergency_stop, plant_of(station).rollers.speed_kmh = True, 20.0

    assert after_the_cycle(tmp_path, [], push)["abort_reason"] == "The emergency stop was pressed"


def test_a_bag_command_that_is_lost_is_sent_again(tmp_path, assert_the_bags_were_read):
    def lose(station):
        handlers = station.simulator.cell.ports["cvs"].device.handlers
        if not refusals and station.run.cell.board.cue.instruction == "drive":
            refusals.append(handlers["SFIL"])
            handlers["SFIL"] = lambda words: handlers.update(SFIL=refusals[0]) or "BS"

    refusals, cell = [], cell_file(tmp_path, without=("particles", "mains"))
    assert_the_bags_were_read(
        simulate(tmp_path / "run.h5", cell=cell, procedure="type1", style="robot", each_tick=lose)
    )
