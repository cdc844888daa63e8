"""GTR 15 Annex 2 §2, §3 and §5, for a car whose gears can be worked out on paper.

Its engine gives 1 kW for each 50 rpm up to 5000 rpm, so 90 % of it pulls with 64.8 N times the gear's ratio:
2592 N in third, 1944 N in fourth and 1296 N in fifth. Gaining 1 km/h a second takes 286 N.
Second gear is taken from 15.3 km/h, and kept down to 12 km/h, or 13.3 km/h before a stop.
Third, fourth and fifth reach n_min_drive at 33.1, 44.2 and 66.3 km/h.
"""

from dataclasses import replace

import numpy as np
import pytest

from cellctl.regulation.gears import initial
from cellctl.regulation.gears.course import Course
from cellctl.regulation.gears.drivetrain import Drivetrain, MinDrive, min_drive_set_rpm
from cellctl.regulation.gears.schedule import average_gear, schedule
from cellctl.regulation.road_load import RoadLoad

CAR = Drivetrain(
    idle_rpm=800,
    curve_rpm=np.array([1000.0, 5000, 6000]),
    curve_kw=np.array([20.0, 100, 80]),
    extra_margin=np.zeros(3),
    rpm_per_kmh=(120, 60, 40, 30, 20),
    min_drive=MinDrive(1325, 1325, 1325, 1325),
    road_load=RoadLoad(0, 0, 0.036),  # v³/100 000 kW
    test_mass_kg=1000,
)


def course(*speeds_kmh):
    return Course(np.array(speeds_kmh, dtype=float))


def digits(values):
    return "".join(str(int(value)) for value in values)


def scheduled(*speeds_kmh, car=CAR):
    return tuple(map(digits, schedule(np.array(speeds_kmh, dtype=float), car)))


def test_phases_last_over_two_seconds_and_are_in_motion():
    trip = course(0, 0.9, 1, 1.5, 2, 2, 2, 1.5, 1.2, 3, 3, 2, 1, 0.9, 0)
    assert digits(trip.moving) == "001111111111100"
    assert (trip.accelerations, trip.constant_speeds) == ([(2, 4)], [(4, 6)])
    assert (trip.decelerations, trip.stops) == ([(6, 8), (10, 12)], [(10, 12)])
    assert course(5, 5.5, 5.5, 0).stops == [(2, 2)]
    assert course(5, 5, 5, 6).decelerations == []


def test_the_last_second_and_binary_noise_are_no_change():
    assert course(0.1 + 0.2, 0.3, 5).change_kmh.tolist() == [0, 4.7, 0]
    assert course(5, 5 + 1e-9, 5).constant_speeds == [(0, 2)]


def test_n_min_drive_set():
    assert min_drive_set_rpm(800, 5004) == 1326  # 800 + 4204/8 = 1325.5


def test_both_margins_come_off_the_power():
    cautious = replace(CAR, extra_margin=np.array([0.2, 0.1, 0]))
    assert cautious.available_kw(np.array([1000, 3000, 6000])) == pytest.approx([14, (14 + 80) / 2, 72])


def test_n95_high():
    assert CAR.n95_high_rpm == pytest.approx(5250)  # a quarter of the way from 100 to 80 kW
    assert replace(CAR, limit_rpm=5100).n95_high_rpm == 5100
    flat = replace(CAR, curve_kw=np.array([20.0, 100, 96]))
    assert (flat.n95_high_rpm, replace(flat, limit_rpm=5500).n95_high_rpm) == (6000, 5500)
    longer = replace(CAR, curve_rpm=np.array([1000.0, 5000, 6000, 7000]), curve_kw=np.array([20.0, 100, 80, 10]))
    assert longer.n95_high_rpm == pytest.approx(5250)


def test_top_speeds():
    # The first three run out of engine speed. In fourth, 0.9 × (200 − 0.6 v) kW is 74.54 against 74.49 at 195.3 km/h,
    # and 74.48 against 74.61 at 195.4 km/h. In fifth, v² = 36 000.
    assert [CAR.top_speed_in_kmh(gear) for gear in range(1, 6)] == [50, 100, 150, 195.3, 189.7]
    assert (CAR.top_speed_gear, CAR.top_speed_kmh) == (4, 195.3)
    limited = replace(CAR, limit_rpm=3600)
    assert (limited.top_speed_gear, limited.top_speed_kmh, limited.top_speed_in_kmh(5, False)) == (5, 180, 189.7)


@pytest.mark.parametrize(("ratios", "gear"), [((30,), 1), ((30, 20), 1), ((40, 30), 2), ((30, 15, 20), 1)])
def test_the_gear_of_the_top_speed(ratios, gear):
    """A ratio of 15 gives 164.3 km/h, so the gear after it does not count although it is faster."""
    assert replace(CAR, rpm_per_kmh=ratios).top_speed_gear == gear


def test_a_top_speed_above_250_kmh():
    # 0.9 × 0.2 v kW against v³/10⁶ kW: v² = 180 000
    assert replace(CAR, rpm_per_kmh=(10,), road_load=RoadLoad(0, 0, 0.0036)).top_speed_kmh == 424.2


def test_there_is_no_power_beyond_the_curve():
    assert replace(CAR, road_load=RoadLoad(1, 0, 0)).top_speed_in_kmh(1) == 50


def test_a_gear_that_cannot_hold_any_speed():
    assert replace(CAR, road_load=RoadLoad(1300, 0, 0)).top_speed_in_kmh(5) == 0


@pytest.mark.parametrize(("first", "second", "crawler"), [(182, 104, True), (181, 104, False), (182, 103, False)])
def test_a_crawler_gear(first, second, crawler):
    """195.3/5250 is 0.0372, so 6.74 and 3.85 are ratios of 181.2 and 103.5."""
    assert replace(CAR, rpm_per_kmh=(first, second, 40, 30, 20)).has_crawler_gear() == crawler


def test_required_power():
    # (46.656 + 1030) N at 10 m/s, then 0.036 × 39.6² = 56.454 N at 11 m/s.
    assert initial.required_power_kw(course(36, 39.6), CAR) == pytest.approx([10.76656, 0.620991], abs=1e-6)


def test_n_min_drive_for_each_gear_and_second():
    """Losing 0.5 km/h in a second is −0.1389 m/s², which is not yet a deceleration."""
    trip = course(30, 29.5, 28.9, 28.4, 27.8, 28, 14, 0)
    found = initial.min_drive_rpm(trip, replace(CAR, min_drive=MinDrive(1400, 1500, 1600, 1700, start_phase_s=1)))
    assert found[:2].tolist() == [[0] * 8, [720] * 5 + [800, 800, 720]]
    assert found[2:].tolist() == [[1600, 1700, 1400, 1500, 1400, 1500, 1500, 1400]] * 3
    no_start_phase = replace(CAR, min_drive=MinDrive(1400, 1500, 1600, 1700))
    assert initial.min_drive_rpm(trip, no_start_phase)[2, 1] == 1500
    assert initial.min_drive_rpm(course(30, 29.4999), no_start_phase)[2, 0] == 1600  # to four decimals


def test_n_max_for_each_gear():
    assert initial.max_rpm(course(0, 120, 50), CAR) == pytest.approx([5250, 5250, 5250, 3600, 3600])


@pytest.mark.parametrize(
    ("speed_kmh", "gain_kmh", "possible"),
    [
        (11, 0, "10000"),
        (40, 0, "11100"),
        (70, 0, "01111"),
        (70, 5, "01110"),  # 1607 N
        (70, 7, "01100"),  # 2179 N
        (70, 9, "01000"),  # 2751 N
        (40, 30, "11000"),  # the first two are never held to the power
        (120, 20, "00100"),  # none has the power, and third is the strongest
    ],
)
def test_possible_gears(speed_kmh, gain_kmh, possible):
    assert digits(initial.possible_gears(course(speed_kmh, speed_kmh + gain_kmh), CAR)[:, 0]) == possible


def test_a_speed_that_fits_no_gear_takes_the_strongest_that_is_not_too_fast():
    wide = replace(CAR, rpm_per_kmh=(120, 110, 25, 20))  # at 50 km/h: 6000, 5500, 1250 and 1000 rpm
    assert digits(initial.possible_gears(course(50, 50), wide)[:, 0]) == "0010"


def test_the_highest_and_the_lowest_gear():
    highest, lowest = initial.choose(course(0, 20, 15, 15.4, 12, 11.9, 15, 16, 50, 50, 50), CAR)
    assert (digits(highest), digits(lowest)) == ("01122112444", "01111111222")
    assert digits(initial.choose(course(0, 20, 20), replace(CAR, rpm_per_kmh=(30,))).highest) == "011"


def test_a_whole_trip():
    """The fall begins as 5, 4, 4, 3, 2, 2, 2, 1, 1. §4 f makes that 5, 0, 3, 3, 2, 2, 2, 0, 0, and then drops third."""
    trip = (0, 0, 0, 0.5, *range(5, 70, 5), *[70] * 7, 60, 50, 40, 30, 20, 14, 10, 5, 0, 0)
    assert scheduled(*trip) == (
        "0111" + "1112223344444" + "5555555" + "0222220000",
        "0111" + "0000000000000" + "0000000" + "1000000000",
    )
    assert scheduled(*trip, car=replace(CAR, suppress_neutral=True))[0][24:] == "2222220000"


def test_the_clutch_is_pressed_when_slowing_to_idle():
    """In first gear, 800 rpm is 6.7 km/h. Rising or holding below it is on a slipping clutch, which is not pressed."""
    gears, clutch = scheduled(0, 4, 8, 7, 6, 5.5, 5.5, 8, 10, 5, 0, 0)
    assert (gears, clutch) == ("111111111000", "100010000000")


def test_first_gear_is_selected_a_second_before_the_speed_rises():
    assert scheduled(0, 0, 0, 0, 4, 8, 0)[0][:5] == "00111"
    assert scheduled(0, 0, 0, 0.3, 0.6, 4, 8, 0)[0][:6] == "011111"


def test_an_upshift_by_two_into_a_deceleration_stays_one_by_one():
    """Third is needed up to 84 km/h and again from 72 km/h. §4 d makes fourth of the fifth between, and that stands."""
    gears, _ = scheduled(0, *range(0, 85, 7), 82, 80, 78, 76, 74, 72, 79, 86, 93, 0)
    assert gears[:22] == "11" + "1122" + "3333333" + "444444" + "333"


def test_the_corrections_are_checked_again():
    """Only second has the power from 50 to 60 km/h, so §4 b keeps it from 30 km/h on. That leaves a jump to fourth,
    and on the second check §4 a puts two seconds of third between. The fall 3, 2, 2, 1 is too brief for any gear.
    """
    gears, _ = scheduled(0, 0, 10, 20, 30, 35, 40, 45, 50, *[60] * 5, 50, 40, 30, 20, 10, 0)
    assert gears == "1111" + "22222" + "33" + "4444" + "00000"


def test_a_standstill_is_in_neutral_with_the_clutch_released():
    assert scheduled(0, 0, 0, 0) == ("0000", "0000")


def test_the_average_gear_is_of_the_seconds_in_motion():
    assert average_gear(np.array([1, 1, 0, 3]), np.array([0.9, 1, 20, 40])) == 1.3333
    assert average_gear(np.array([1]), np.array([0.0])) == 0
