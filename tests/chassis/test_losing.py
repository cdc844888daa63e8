"""What is said live must be what the judge finds afterwards."""

import pytest

from cellctl import Run
from cellctl.station.alarms import AlarmLatch
from tests.support import FOUR_PHASES, changed_vehicle, failed, simulate, without_counter


def lost_in(path):
    with Run(path) as run:
        assert run.events_of("error") == []
        return {event.data["check"]: event.time_s for event in run.events_of("lost")}


@pytest.mark.parametrize(
    ("fault", "check_id", "by_s"),
    [
        ("dyno:silent@40+0.6", "speed.gaps", 41.5),
        ("vehicle:stall@50", "vehicle.stall", 52),
        ("ambient:silent@30+20", "room.temperature", 43),
        ("fan:frozen@30+30", "fan.speed", 45),
    ],
)
def test_a_fault_that_costs_the_test_is_named_at_once(tmp_path, fault, check_id, by_s):
    results = simulate(tmp_path / "a.h5", faults=[fault])
    lost = lost_in(tmp_path / "a.h5")
    assert (lost[check_id] < by_s, lost.keys() <= failed(results)) == (True, True)


@pytest.mark.parametrize("fault", ["ambient:silent@30+5", "analyser:disconnect@40+40", "obd:silent@40+10"])
def test_a_fault_that_does_not_says_nothing(tmp_path, fault):
    assert (simulate(tmp_path / "a.h5", faults=[fault])["outcome"], lost_in(tmp_path / "a.h5")) == ("valid", {})


@pytest.mark.parametrize(("rules", "seed"), [("gtr15", 1), ("gtr15", 2), ("r83", 3), ("epa-1066", 4)])
def test_a_sloppy_drive_is_lost_for_the_judges_reasons(tmp_path, rules, seed):
    results = simulate(tmp_path / "a.h5", style="sloppy", seed=seed, rules=rules)
    lost = lost_in(tmp_path / "a.h5")
    assert lost.keys() == failed(results)
    for check in results["checks"]:
        if check["id"] == "trace.excursion_duration" and check["status"] == "fail":
            assert 0 < lost[check["id"]] - check["at_s"] < check["limit"] + 1.5


@pytest.mark.parametrize(
    ("setup", "check_id"),
    [
        ({"soak_h": 2}, "vehicle.soak"),
        ({"vehicle": "diesel", "faults": ["analyser:invalid@215+6"]}, "emissions.complete"),
        ({"vehicle": "diesel", "faults": ["analyser:silent@215+1.2"]}, "emissions.complete"),
        ({"faults": ["battery:silent@215+6"]}, "battery.rate"),
        ({"faults": ["battery:silent@215+1.5"]}, "battery.rate"),
    ],
)
def test_an_emission_test_is_lost_before_its_bags_are_read(tmp_path, setup, check_id):
    results = simulate(tmp_path / "a.h5", procedure="type1", style="robot", cell=without_counter(tmp_path), **setup)
    assert (list(lost_in(tmp_path / "a.h5")), check_id in failed(results)) == ([check_id], True)


def test_the_live_masses_come_near_the_bags(tmp_path):
    sheets = {}
    options = {"procedure": "type1", "style": "robot", "cell": without_counter(tmp_path)}
    results = simulate(
        tmp_path / "a.h5", each_tick=lambda station: sheets.update(station.run.cell.board.sheets), **options
    )
    name, _, so_far_g, _ = sheets["Mass emissions"].rows[0]
    assert (name, float(so_far_g)) == (
        "CO2, g",
        pytest.approx(sum(phase["mass_g"]["co2"] for phase in results["emissions"]["phases"]), rel=0.05),
    )
    assert {state for _, state in sheets["Bag pairs"].rows} == {"analysed"}


def test_an_alarm_that_came_later_is_not_acknowledged_with_the_first():
    latch = AlarmLatch()
    for key in ("a", "b", "a"):
        latch.add("run", {"time_s": 1.0, "kind": "alarm", "message": key, "data": {"key": key}})
    assert [each.message for each in latch.acknowledge(up_to=2)] == ["b"]
    assert [(each.message, each.times) for each in latch.unseen] == [("a", 2)]


def test_a_gap_at_constant_speed_that_the_judge_bridges_is_no_loss(tmp_path):
    car = changed_vehicle(tmp_path, "electric", battery={"usable_energy_wh": 3000})
    options = {
        "procedure": "range",
        "vehicle": car,
        "cycle": FOUR_PHASES,
        "range_method": "shortened",
        "style": "robot",
    }
    results = simulate(tmp_path / "a.h5", faults=["dyno:silent@500+0.5"], **options)
    assert (lost_in(tmp_path / "a.h5"), "speed.gaps" in failed(results)) == ({}, False)
