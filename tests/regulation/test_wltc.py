import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.config.cycles import load_cycle
from cellctl.config.plan import Setup, make_plan
from cellctl.config.vehicle import load_vehicle
from cellctl.errors import InputError
from cellctl.regulation import wltc
from cellctl.regulation.road_load import RoadLoad
from tests.support import cellctl_json, changed_vehicle, check, cycle_of, simulate


@pytest.mark.parametrize(
    ("power_kw", "top_kmh", "name"),
    [(22, 200, "1"), (22.1, 200, "2"), (34, 200, "2"), (34.1, 119.9, "3a"), (34.1, 120, "3b")],
)
def test_class(power_kw, top_kmh, name):
    assert wltc.vehicle_class(power_kw, 1075, top_kmh) == name


@pytest.mark.parametrize(
    ("name", "ratio", "factor"),
    [("3b", 0.8, 0), ("3b", 0.884, 0), ("3b", 0.8865, 0.011), ("2", 1.25, 0.233), ("1", 1.1, 0.083)],
)
def test_downscaling_factor(name, ratio, factor):
    assert wltc.downscaling_factor(name, ratio) == factor  # 0.606 × 1.25 − 0.525 is 0.2325, a tie


@given(st.sampled_from(sorted(wltc.CHECKSUMS_KMH)), st.integers(200, 1300))
def test_a_capped_cycle_is_as_long_as_its_base(name, tenths):
    base, cap_kmh = load_cycle(name), tenths / 10
    cycle = wltc.capped(base, cap_kmh)
    assert cycle.speed_kmh.max() <= cap_kmh
    for index in range(len(base.phases)):
        difference_km = cycle.part(index, index + 1).distance_km - base.part(index, index + 1).distance_km
        assert abs(difference_km) <= cap_kmh / 3600 / 2 + 1e-9


def test_energy_demand_by_hand():
    # 0 to 36 km/h in 10 s: (100 + 18 + 32.4 + 1030) N over 50 m. Then 10 s at 36 km/h: 265.6 N over 100 m.
    cycle = cycle_of((0, 0), (10, 36), (20, 36), (30, 0))
    assert wltc.energy_demand_ws(cycle, RoadLoad(100, 1, 0.1), 1000) == pytest.approx(59020 + 26560)


def test_ratios_from_the_tyre(tmp_path):
    gearbox = {"rpm_per_kmh": [], "gear_ratios": [3.5, 2.0, 1.0], "axle_ratio": 3.6, "tyre": "225/45 R17 91W"}
    # 3.05 × (202.5 + 431.8) is 1935 mm.
    assert load_vehicle(changed_vehicle(tmp_path, gearbox=gearbox)).gearbox.ratios_rpm_per_kmh[2] == pytest.approx(
        60000 / 1935
    )


def test_full_load_from_a_table(tmp_path):
    (tmp_path / "curve.csv").write_text("Drehzahl [1/min];Leistung [PS]\n750;10\n5500;150\n6400;130,5\n")
    curve = load_vehicle(changed_vehicle(tmp_path, engine={"full_load": "curve.csv"})).engine.full_load
    assert curve[1] == pytest.approx((5500, 110.325), abs=0.001)


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"engine": {"full_load": [[750, 7.5], [3500, 91.0]]}}, "engine.full_load: ends at 3500"),
        ({"engine": {"full_load": [[2000, 50.0], [6400, 110.0]]}}, "engine.full_load: begins"),
        ({"engine": {"limit_rpm": 2500}}, "engine.limit_rpm"),
        ({"gearbox": {"min_drive_rpm": 900}}, "gearbox.min_drive_rpm: must lie between 1344 and 2688"),
        ({"gearbox": {"start_phase_s": 30}}, "gearbox.start_phase_s"),
        ({"gearbox": {"exclude_crawler_gear": True}}, "gearbox.exclude_crawler_gear"),
    ],
)
def test_impossible_vehicles(tmp_path, sections, key):
    with pytest.raises(InputError, match=key):
        make_plan(Setup(vehicle=changed_vehicle(tmp_path, **sections)))


def test_a_crawler_gear_is_never_used(tmp_path):
    ordinary = make_plan(Setup()).cycle
    gearbox = {"rpm_per_kmh": [240.0, 126.0, 68.5, 44.5, 32.6, 25.8, 21.2], "exclude_crawler_gear": True}
    cycle = make_plan(Setup(vehicle=changed_vehicle(tmp_path, gearbox=gearbox))).cycle
    assert cycle.gear.tolist() == [gear + (gear > 0) for gear in ordinary.gear.tolist()]
    assert cycle.derivation["average_gear"] == ordinary.derivation["average_gear"]


def test_an_engine_speed_limit_sets_the_top_speed(tmp_path):
    facts = make_plan(Setup(vehicle=changed_vehicle(tmp_path, engine={"limit_rpm": 3392}))).cycle.derivation
    assert (facts["top_speed_kmh"], facts["top_speed_gear"], facts["n95_high_rpm"]) == (160, 6, 3392)


def test_variants_and_a_slow_vehicle(tmp_path):
    assert [make_plan(Setup(variant=variant)).cycle.duration_s for variant in ("three-phase", "city")] == [1477, 1022]
    cycle = make_plan(Setup(vehicle=changed_vehicle(tmp_path, max_speed_kmh=100))).cycle
    assert (cycle.name, cycle.speed_kmh.max(), cycle.derivation["cap_kmh"]) == ("wltc-3a", 100, 100)
    assert cycle.duration_s > 1800


def test_an_automatic_takes_the_nedc_in_straight_lines():
    cycle = make_plan(Setup(vehicle="diesel", rules="r83")).cycle
    assert cycle.gear is None
    assert cycle.speed_kmh[[55, 130, 780 + 61]] == pytest.approx([16, 25, 70])


def test_the_table_that_is_written_reads_back(tmp_path):
    table, plot = tmp_path / "cycle.csv", tmp_path / "cycle.png"
    status, facts = cellctl_json("cycle", "--downscale", 0.1, "--out", table, "--plot", plot)
    assert (status, facts["class"], facts["downscale"]) == (0, "3b", 0.1)
    assert facts["max_speed_kmh"] == 124.2  # 60.0 + 0.9 × (131.3 − 60.0)
    assert next(csv.reader(table.read_text().splitlines())) == ["time_s", "speed_kmh", "phase", "gear", "clutch"]
    assert plot.read_bytes().startswith(b"\x89PNG")
    original = make_plan(Setup(downscale=0.1)).cycle.to_dict() | {"name": "cycle", "derivation": None}
    assert make_plan(Setup(cycle=str(table))).cycle.to_dict() | {"derivation": None} == original


def test_a_labs_own_gear_table(tmp_path):
    (tmp_path / "gears.csv").write_text("Time;Gear\n0;N\n10;1\n17;2\n95;0\n")
    cycle = make_plan(Setup(gears=str(tmp_path / "gears.csv"))).cycle
    assert cycle.gear[[9, 10, 16, 17, 94, 95]].tolist() == [0, 1, 1, 2, 2, 0]


@pytest.mark.parametrize("late_s", [0, 2])
def test_late_shifts_are_reported(tmp_path, late_s):
    rows = [
        f"{t},{np.interp(t, [0, 5, 35, 50, 70], [0, 0, 60, 60, 0])},{np.digitize(t, [4, 16, 25]) * (t < 60)}"
        for t in range(73)
    ]
    (tmp_path / "cycle.csv").write_text("time_s,speed_kmh,gear\n" + "\n".join(rows))

    def dawdle(station):
        driver = station.simulator.cell.plant.driver
        if 25 - 1 < station.run.cell.now_s() - station.run.cell.board.cue.start_s < 25 + late_s and late_s:
            driver._gears = [2] * len(driver._gears)

    results = simulate(tmp_path / "run.h5", cycle=str(tmp_path / "cycle.csv"), each_tick=dawdle)
    missed = results["trace"]["missed_shifts"]
    assert [(shift["time_s"], shift["gear"]) for shift in missed] == ([(25, 3)] if late_s else [])
    assert check(results, "gears.shifts")["status"] == ("not_checked" if late_s else "pass")
    assert all(2 <= shift["off_s"] <= 2.6 for shift in missed)
