"""The sequences are the examples of GTR 15 Annex 2 §4, as drafted in July 2019."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellctl.config.applicable import Changes, applicable_cycle
from cellctl.config.cycles import load_cycle
from cellctl.config.drivetrain import drivetrain_of
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.regulation.gears import corrections as fix
from cellctl.regulation.gears.course import Course, Span
from cellctl.regulation.wltc import downscaling_factor
from tests.gear_cases import read_cases


def corrected(rule, text, *arguments):
    gears = [int(digit) for digit in text]
    rule(gears, *arguments)
    return "".join(map(str, gears))


@pytest.mark.parametrize(("before", "after"), [("343", "333"), ("342", "332"), ("243", "233"), ("3443", "3443")])
def test_one_second_upshifts(before, after):
    assert corrected(fix.drop_one_second_upshifts, before) == after


@pytest.mark.parametrize(("before", "after"), [("1233333", "1122333"), ("12345566666", "11223344556")])
def test_two_seconds_a_gear(before, after):
    rising = Course(np.array([0, 0, 0, *range(5, 5 + 5 * len(before) + 5, 5)], dtype=float))
    assert corrected(fix.hold_two_seconds, "011" + before, rising) == "011" + after


def test_no_upshift_in_the_second_second_of_an_acceleration():
    course = Course(np.array([30.9, 25.5, 21.4, 20.2, 22.9, 26.6, 30.2]))
    assert corrected(fix.hold_two_seconds, "3322333", course) == "3322233"


def test_two_gears_up_only_into_a_long_constant_speed():
    for steady, after in ((7, "33335"), (3, "33334")):
        course = Course(np.array([10, 20, 30, 40, *[50] * steady, 40], dtype=float))
        assert corrected(fix.hold_two_seconds, "33335", course) == after


@pytest.mark.parametrize("first", [0, 2])
def test_a_one_second_downshift_is_removed(first):
    course = Course(np.array([30.0] * (first + 2) + list(range(31, 38))))
    gears = corrected(fix.hold_two_seconds, "4" + "4434555", course)
    assert corrected(fix.settle_downshifts, gears, Span(first + 1, 7)) == "4" + "4444555"


def test_a_downshift_that_4c_will_keep_is_left_to_it():
    gears = corrected(fix.settle_downshifts, "3323322", Span(2, 4))
    assert corrected(fix.drop_brief_upshifts, gears, [1] * 7) == "3322222"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("5555445555", "5444445555"),
        ("5554554555", "5444444555"),
        ("6666466666", "6555566666"),
        ("6665644666", "6444444666"),
    ],
)
def test_downshifts_move_to_the_start_of_the_acceleration(before, after):
    assert corrected(fix.settle_downshifts, before, Span(1, 8)) == after


@pytest.mark.parametrize("seconds", range(1, 7))
@pytest.mark.parametrize(("first", "last"), ["33", "32", "23"])
def test_upshifts_of_up_to_five_seconds(first, last, seconds):
    before = first + "4" * seconds + last
    assert corrected(fix.drop_brief_upshifts, before, [1] * 8) == (before.replace("4", "3") if seconds <= 5 else before)
    assert corrected(fix.drop_brief_upshifts, before, [4] * 8) == before


@pytest.mark.parametrize(("before", "after"), [("4555503", "4444443"), ("45555503", "45555503"), ("455500", "455500")])
def test_a_second_of_neutral_does_not_hide_a_brief_upshift(before, after):
    assert corrected(fix.drop_brief_upshifts, before, [1] * 8) == after


def test_reference_case_32(reference):
    curve = np.loadtxt(reference / "gears" / "case_32_full_load.csv", delimiter=",", skiprows=1)
    ratios = [128.87, 70.81, 46.92, 35.68, 28.39, 23.86]
    vehicle = Vehicle(
        name="Case 32",
        test_mass_kg=1305,
        running_order_mass_kg=1205,
        rated_power_kw=51,
        max_speed_kmh=250,
        road_load={"f0_n": 150, "f1_n_per_kmh": 0, "f2_n_per_kmh2": 0.03},
        engine={"idle_rpm": 800, "rated_rpm": 6000, "full_load": curve.tolist()},
        gearbox={"kind": "manual", "rpm_per_kmh": ratios, "min_drive_rpm": 1450},
    )
    cycle = applicable_cycle("wltc-3b", load_cycle("wltc-3b"), vehicle, Changes("full", 0))
    assert cycle.gear[1102:1115].tolist() == [4] * 9 + [3] * 4


@pytest.mark.parametrize(
    ("before", "after"),
    [("4555444", "4444444"), ("4555555", "4555555"), ("4666444", "4555444"), ("4455555", "4444455")],
)
def test_no_upshift_when_slowing(before, after):
    assert corrected(fix.no_upshift_when_slowing, before, Span(1, 4)) == after


@pytest.mark.parametrize(("before", "after"), [("40220", "40000"), ("44330", "44000"), ("43330", "43330")])
def test_a_brief_last_gear(before, after):
    assert corrected(fix.drop_brief_last_gear, before, Span(0, 3)) == after


@pytest.mark.parametrize(("before", "after"), [("222110", "222000"), ("111110", "110000")])
def test_no_first_gear_when_stopping(before, after):
    assert corrected(fix.no_first_gear_when_stopping, before, Span(1, 4)) == after


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("555442", "555022"),
        ("555443", "555033"),
        ("555433", "555033"),
        ("555432", "555022"),
        ("555332", "555022"),
        ("555444", "555444"),
    ],
)
def test_brief_downshifts(before, after):
    assert corrected(fix.skip_brief_downshifts, before) == after


@pytest.mark.parametrize(
    ("before", "highest", "after"),
    [("705543", 6, "704443"), ("705543", 7, "700333"), ("705532", 5, "703332"), ("705532", 6, "700222")],
)
def test_extreme_gearboxes(before, highest, after):
    assert corrected(fix.join_brief_downshifts, before, [highest] * 6) == after


def test_neutral_between_gears():
    assert corrected(fix.declutch_before_deep_downshift, "55333", Span(2, 4)) == "50333"
    assert corrected(fix.drop_needless_neutral, "50450333", [5] * 8) == "55450333"
    assert corrected(fix.suppress_neutral, "5026020") == "5226020"


def test_available_power_of_table_a2_1():
    data = load_vehicle("petrol").model_dump() | {"rated_power_kw": 180.1}
    curve = [[700, 6.3], [1000, 15.7], [1500, 32.3], [1800, 56.6], [5800, 180.1], [6600, 156.4]]
    data["engine"] |= {"full_load": curve, "extra_margin_pct": [20, 20, 15, 10, 0, 0]}
    car = drivetrain_of(Vehicle(**data), load_cycle("wltc-3b"))
    assert car.available_kw(np.array([700, 1500, 1800, 5800, 1250])) == pytest.approx(
        [4.4, 24.2, 45.3, 162.1, 17.6], abs=0.05
    )


def test_reference_cases(reference):
    differing = {}
    for number, data, setup, expected in read_cases(reference):
        changes = Changes("full", setup["downscale"], setup["cap_kmh"])
        cycle = applicable_cycle(setup["cycle"], load_cycle(setup["cycle"]), Vehicle(**data), changes)
        assert cycle.speed_kmh.sum() / 3.6 == pytest.approx(expected["d_cycle"], abs=0.05001), number
        assert cycle.speed_kmh.max() == expected["v_max"]
        assert [phase.end_s - phase.start_s for phase in cycle.phases] == [p["t_cmp"] for p in expected["phases"]]
        if setup["downscale"] > 0.010:
            factor = downscaling_factor(setup["cycle"][5:], cycle.derivation["r_max"])
            assert factor == pytest.approx(setup["downscale"], abs=0.0011), number
        assert cycle.derivation["top_speed_kmh"] == expected["v_max_v"]
        if seconds := np.flatnonzero(cycle.gear != expected["gears"]).tolist():
            differing[number] = seconds
        else:
            assert cycle.derivation["average_gear"] == expected["g_avg"]
            assert cycle.speed_kmh @ (cycle.gear * (cycle.speed_kmh >= 1)) == pytest.approx(
                expected["v_x_g_sum"], abs=0.05
            )
    assert differing == {13: [1485]}  # see docs/cycles.md


@st.composite
def vehicles(draw):
    idle_rpm, rated_rpm = draw(st.integers(60, 95)) * 10, draw(st.integers(35, 65)) * 100
    power_kw, count = draw(st.integers(25, 250)), draw(st.integers(4, 8))
    top_ratio = rated_rpm / draw(st.integers(150, 260))
    shares = [(idle_rpm, 0.1), (0.45 * rated_rpm, 0.55), (rated_rpm, 1), (1.15 * rated_rpm, 0.85)]
    return Vehicle(
        name="Generated",
        test_mass_kg=(mass_kg := draw(st.integers(900, 2200))),
        running_order_mass_kg=mass_kg - 100,
        rated_power_kw=power_kw,
        max_speed_kmh=draw(st.integers(60, 220)),
        road_load={"f0_n": 0.09 * mass_kg, "f1_n_per_kmh": 0.4, "f2_n_per_kmh2": draw(st.integers(25, 50)) / 1000},
        engine={"idle_rpm": idle_rpm, "rated_rpm": rated_rpm, "full_load": [(n, power_kw * s) for n, s in shares]},
        gearbox={"kind": "manual", "rpm_per_kmh": (top_ratio * np.geomspace(5, 1, count)).tolist()},
    )


@settings(max_examples=40)
@given(vehicles(), st.sampled_from(["wltc-1", "wltc-2", "wltc-3a", "wltc-3b"]))
def test_engine_speed_stays_within_its_bounds(vehicle, name):
    cycle = applicable_cycle(name, load_cycle(name), vehicle, Changes())
    car, driving = drivetrain_of(vehicle, cycle), (cycle.gear > 0) & ~cycle.clutch_pressed
    rpm = np.array([0, *car.rpm_per_kmh])[cycle.gear] * cycle.speed_kmh
    assert rpm.max() <= max(car.n95_high_rpm, car.rpm_per_kmh[car.top_speed_gear - 1] * cycle.speed_kmh.max())
    assert rpm[driving & (cycle.gear == 2)].min() >= 0.9 * car.idle_rpm - 0.5
    # §4 b drops a downshift that one second alone would need, so that second may be below n_min_drive.
    low = driving & (cycle.gear > 2) & (rpm < car.min_drive.up_rpm)
    assert not (low[1:] & low[:-1]).any()
    assert (cycle.gear[np.diff(cycle.speed_kmh, append=0) > 0] > 0).all()
