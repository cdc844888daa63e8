import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.config.cycles import load_cycle
from cellctl.config.vehicle import load_vehicle
from cellctl.errors import InputError
from cellctl.regulation import wltc
from cellctl.regulation.cycle import Cycle, Phase
from cellctl.regulation.road_load import RoadLoad
from tests.support import changed_vehicle, cycle_of, plan_for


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
    # 0 to 36 km/h in 10 s, with means of 1.8, 5.4, ... 34.2 km/h: (1130 Σv + Σv² + 0.1 Σv³) / 3.6,
    # where the sums are 180, 4309.2 and 116056.8. Then 10 s at 36 km/h: 265.6 N over 100 m.
    cycle = cycle_of((0, 0), (10, 36), (20, 36), (30, 0))
    assert wltc.energy_demand_ws(cycle, RoadLoad(100, 1, 0.1), 1000) == pytest.approx(60920.8 + 26560)
    assert wltc.energy_demand_ws(cycle_of((0, 0), (10, 36)), RoadLoad(100, 1, 0.1), 1000) == pytest.approx(60920.8)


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
        plan_for(vehicle=changed_vehicle(tmp_path, **sections))


def test_a_crawler_gear_is_never_used(tmp_path):
    ordinary = plan_for().cycle
    gearbox = {"rpm_per_kmh": [240.0, 126.0, 68.5, 44.5, 32.6, 25.8, 21.2], "exclude_crawler_gear": True}
    cycle = plan_for(vehicle=changed_vehicle(tmp_path, gearbox=gearbox)).cycle
    assert cycle.gear.tolist() == [gear + (gear > 0) for gear in ordinary.gear.tolist()]
    assert cycle.derivation["average_gear"] == ordinary.derivation["average_gear"]


def test_an_engine_speed_limit_sets_the_top_speed(tmp_path):
    facts = plan_for(vehicle=changed_vehicle(tmp_path, engine={"limit_rpm": 3392})).cycle.derivation
    assert (facts["top_speed_kmh"], facts["top_speed_gear"], facts["n95_high_rpm"]) == (160, 6, 3392)


def test_variants_and_a_slow_vehicle(tmp_path):
    assert [plan_for(variant=variant).cycle.duration_s for variant in ("three-phase", "city")] == [1477, 1022]
    cycle = plan_for(vehicle=changed_vehicle(tmp_path, max_speed_kmh=100)).cycle
    assert (cycle.name, cycle.speed_kmh.max(), cycle.derivation["cap_kmh"]) == ("wltc-3a", 100, 100)
    assert cycle.duration_s > 1800


def test_an_automatic_takes_the_nedc_in_straight_lines():
    cycle = plan_for(vehicle="diesel", rules="r83").cycle
    assert cycle.gear is None
    assert cycle.speed_kmh[[55, 130, 780 + 61]] == pytest.approx([16, 25, 70])


def test_a_labs_own_gear_table(tmp_path):
    (tmp_path / "gears.csv").write_text("Time;Gear\n0;N\n10;1\n17;2\n95;0\n")
    cycle = plan_for(gears=str(tmp_path / "gears.csv")).cycle
    assert cycle.gear[[9, 10, 16, 17, 94, 95]].tolist() == [0, 1, 1, 2, 2, 0]


def test_the_checksums_of_table_a1_13():
    assert wltc.CHECKSUMS_KMH == {
        "wltc-1": (11988.4, 17162.8, 11988.4),
        "wltc-2": (11162.2, 17054.3, 24450.6, 28869.8),
        "wltc-3a": (11140.3, 16995.7, 25646.0, 29714.9),
        "wltc-3b": (11140.3, 17121.2, 25782.2, 29714.9),
    }


@pytest.mark.parametrize(("name", "v", "a"), [("1", 61.4, 0.22), ("2", 109.9, 0.36), ("3a", 111.9, 0.50)])
def test_the_power_ratio_of_8_3(name, v, a):
    required_kw = (100 * v + 0.5 * v**2 + 0.03 * v**3 + 1.03 * 1200 * v * a) / 3600
    assert wltc.power_ratio(name, RoadLoad(100, 0.5, 0.03), 1200, 40) == pytest.approx(required_kw / 40)


@pytest.mark.parametrize(("name", "factors"), [("1", (0.015, 0.695)), ("2", (0.081, 0.687)), ("3a", (0.078, 0.666))])
def test_the_lines_of_8_3(name, factors):
    """a1 + b1 and 2 a1 + b1, of 0.680 and −0.665; 0.606 and −0.525; 0.588 and −0.510."""
    assert (wltc.downscaling_factor(name, 1), wltc.downscaling_factor(name, 2)) == factors


@pytest.mark.parametrize(
    ("name", "start", "peak", "end", "end_kmh"),
    [("1", 651, 848, 907, 36.7), ("2", 1520, 1725, 1743, 90.4), ("3b", 1533, 1724, 1763, 82.6)],
)
def test_downscaling_against_the_sums_of_8_2(name, start, peak, end, end_kmh):
    """Summed, the text's steps shrink the rise above the start by 1 − f, and the fall to the end by f_corr."""
    base = load_cycle(f"wltc-{name}")
    old, new = base.speed_kmh, base.speed_kmh.copy()
    new[start : peak + 1] = old[start] + 0.763 * (old[start : peak + 1] - old[start])
    new[peak:end] = end_kmh + (old[peak:end] - end_kmh) * (new[peak] - end_kmh) / (old[peak] - end_kmh)
    found = wltc.downscaled(base, name, 0.237).speed_kmh
    assert np.abs(found - new).max() <= 0.05 + 1e-9
    assert np.array_equal(found, found.round(1))


def test_a_capped_phase_makes_up_its_distance_at_the_last_second_on_the_cap():
    # The first phase loses 30 + 40 + 20 km/h·s, which is 1.8 s at 50 km/h. The second loses 0.2 s.
    speeds_kmh = np.array([0.0, 80, 90, 40, 70, 20, 0, 60, 0])
    cycle = wltc.capped(Cycle("two", np.arange(9.0), speeds_kmh, (Phase("a", 0, 6), Phase("b", 6, 8))), 50)
    assert cycle.speed_kmh.tolist() == [0, 50, 50, 40, 50, 50, 50, 20, 0, 50, 0]
    assert (cycle.time_s.tolist(), cycle.phases) == (list(range(11)), (("a", 0, 8), ("b", 8, 10)))


def test_n_over_v_of_annex_7():
    # §8: 205/55 R16 rolls 3.05 × (225.5 + 406.4) = 1927 mm. 2 × 4 × 60 000/(1927 × 3.6)
    assert wltc.rpm_per_kmh(2, 4, 205, 55, 16) == pytest.approx(69.19218)
