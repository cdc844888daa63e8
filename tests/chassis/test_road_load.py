import json
import re

import numpy as np
import pytest

from cellctl.chassis.road_load import Track, TrackLoad, calculated, from_track
from cellctl.config.vehicle import load_vehicle
from cellctl.errors import InputError
from cellctl.regulation import track
from tests.real_vehicles import force_n
from tests.support import cellctl, changed_vehicle, plan_for

TRUE = (118.0, 0.62, 0.0298)  # the shipped petrol car, at 20 °C, 100 kPa and 1480 kg


def write_run(path, rng, wind_m_s, temperature_c=9.0, span_kmh=(143, 12), drag=1.0, mass_kg=1520.0, extra_kg=41.25):
    """Newton's law, stepped at 10 Hz, with a head wind, cold tyres, dense air, a heavy car and GPS noise."""
    cold = 1 / (1 + 0.0086 * (temperature_c - 20))
    dense = 293 / (temperature_c + 273.15) * 98.0 / 100
    speeds_kmh = [span_kmh[0]]
    while (v := speeds_kmh[-1]) > span_kmh[1]:
        resistance_n = (TRUE[0] * mass_kg / 1480 + TRUE[1] * v) * cold + TRUE[2] * dense * (v + 3.6 * wind_m_s) ** 2
        speeds_kmh.append(v - 0.36 * drag * resistance_n / (mass_kg + extra_kg))
    speeds_kmh = [*np.linspace(span_kmh[0] - 30, span_kmh[0], 100), *speeds_kmh, *np.arange(v, 0, -1.0)]
    rows = (f"{i / 10:.1f},{v + rng.normal(0, 0.05):.2f},{temperature_c}" for i, v in enumerate(speeds_kmh))
    path.write_text("time_s,speed_kmh,air temperature [°C]\n" + "\n".join(rows), "utf-8")
    return path


def write_pairs(folder, drags, prefix="run", temperatures_c=None, wind_m_s=2.5, **options):
    rng = np.random.default_rng(len(drags))
    return [
        write_run(folder / f"{prefix}{n}-{way}.csv", rng, wind, (temperatures_c or [9.0] * 9)[n], drag=drag, **options)
        for way, wind in (("a", wind_m_s), ("b", -wind_m_s))
        for n, drag in enumerate(drags)
    ]


def derive(logs, **setup):
    return from_track(plan_for(**setup), Track(logs, (None, 98.0, 2.5), 1520.0))


def assert_true(found):
    assert force_n([found.f0_n, found.f1_n_per_kmh, found.f2_n_per_kmh2]) == pytest.approx(force_n(TRUE), rel=0.01)


def test_noisy_logs_give_the_coefficients_back(tmp_path):
    logs = write_pairs(tmp_path, [1.005, 0.995, 1.003, 0.997])
    done = cellctl("roadload", *logs, "--pressure", 98, "--wind", 2.5, "--mass", 1520, "--json")
    assert_true(found := TrackLoad(**json.loads(done.stdout)))
    assert (found.pairs, found.f2_n_per_kmh2) == ([4], round(found.f2_n_per_kmh2, 5))


def test_a_stray_pair_is_excluded(tmp_path):
    found = derive(write_pairs(tmp_path, [1.0, 1.2, 1.004, 0.996]))
    assert_true(found)
    assert "run1-a.csv" in found.notes[0]


def test_a_warming_day_is_corrected_run_by_run(tmp_path):
    assert_true(derive(write_pairs(tmp_path, [1.0] * 7, temperatures_c=[6, 7, 8, 9, 10, 11, 12.5])))


def test_split_runs(tmp_path):
    high = write_pairs(tmp_path, [1.0] * 3, "high", span_kmh=(143, 62))
    assert_true(derive(high + write_pairs(tmp_path, [1.0] * 3, "low", span_kmh=(79, 12))))
    with pytest.raises(InputError, match=r"At 70 km/h the split runs give"):
        derive(high + write_pairs(tmp_path, [1.1] * 3, "low", span_kmh=(79, 12)))
    with pytest.raises(InputError, match="do not overlap above 60"):
        derive(high + write_pairs(tmp_path, [1.0] * 3, "low", span_kmh=(69, 12)))
    with pytest.raises(InputError, match="At 20 km/h there is no pair"):
        derive(high)


@pytest.mark.parametrize(
    ("drags", "message"),
    [([1, 1], r"At \d+ km/h there are 2 pairs"), ([1, 1.1, 0.9], r"At \d+ km/h .* precision reached is 2\d\.\d %")],
)
def test_too_few_or_too_scattered(tmp_path, drags, message):
    with pytest.raises(InputError, match=message):
        derive(write_pairs(tmp_path, drags))


def braked(path, from_kmh=80, to_kmh=60):
    header, *rows = path.read_text("utf-8").splitlines()
    speeds_kmh = [float(row.split(",")[1]) for row in rows]
    at = next(index for index in range(120, len(rows)) if speeds_kmh[index] < from_kmh)
    speeds_kmh[at:] = [*np.arange(from_kmh, to_kmh, -1.0), *(v for v in speeds_kmh[at:] if v < to_kmh)]
    path.write_text("\n".join([header, *(f"{i / 10:.1f},{v:.2f},9" for i, v in enumerate(speeds_kmh))]), "utf-8")


@pytest.mark.parametrize("braking_kmh", [(80, 60), (28, 0)])
def test_a_spoilt_run_takes_its_partner_with_it(tmp_path, braking_kmh):
    logs = write_pairs(tmp_path, [1.0] * 6)
    braked(logs[1], *braking_kmh)
    assert_true(found := derive(logs))
    assert (found.pairs, re.findall(r"run\d-[ab]", found.notes[0])) == ([5], ["run1-a", "run1-b"])
    for log in logs[2:4]:
        braked(log)
    with pytest.raises(InputError, match="3 of 6 pairs cannot be used"):
        derive(logs)


def test_a_missing_run_does_not_shift_the_later_pairs(tmp_path):
    logs = sorted(write_pairs(tmp_path, [1.0] * 6))
    found = derive([log for log in logs if log.name != "run2-a.csv"])
    assert (found.pairs, re.findall(r"run\d-[ab]", " ".join(found.notes))) == ([5], ["run2-b"])


@pytest.mark.parametrize(
    ("rules", "winds_m_s", "pressure_kpa", "message"),
    [
        ("gtr15", [6] * 60, 98, "6.0 m/s over 5 s"),
        ("gtr15", [9] * 22, 98, "9.0 m/s for 2 s"),
        ("r83", [4] * 5000, 98, "3 m/s is allowed"),
        ("r83", [6], 98, "gust reached 6.0"),
        ("r83", [1], 85, "density is -11.7 %"),
    ],
)
def test_weather_beyond_the_limits(tmp_path, rules, winds_m_s, pressure_kpa, message):
    logs = write_pairs(tmp_path, [1.0] * 4)
    for log in logs:
        header, *rows = log.read_text("utf-8").splitlines()
        winds = [*[1] * 150, *winds_m_s, *[1] * len(rows)]
        log.write_text("\n".join([f"{header},wind [m/s]", *map("{},{}".format, rows, winds)]), "utf-8")
    with pytest.raises(InputError, match=message):
        from_track(plan_for(rules=rules), Track(logs, (None, pressure_kpa, None)))


def test_a_representative_with_a_linear_term_is_refused():
    with pytest.raises(InputError, match="f1 must be 0"):
        calculated(plan_for().car, "matrix", "petrol")


def test_r83_track_method(tmp_path):
    logs = write_pairs(tmp_path, [1.0] * 4, wind_m_s=0, temperatures_c=[20] * 4, mass_kg=1480, extra_kg=1375 - 1480)
    found = derive(logs, rules="r83")
    assert found.reference_speeds_kmh == [20, 40, 60, 80, 100, 120]
    assert_true(found)


def judged_runs(monkeypatch, times_s, rules="gtr15", **options):
    """The petrol car, from runs that alternate in direction and take the same time at every speed."""

    def read(logs, speeds_kmh, *_):
        air = track.Weather(20, 100, 0), track.Extremes((20, 20), 0, 0, 0)
        each_s = [np.full(len(speeds_kmh), time_s) for time_s in times_s]
        return [track.TrackRun(f"run{n}", "ab"[n % 2], each, *air) for n, each in enumerate(each_s)], ["a note"], []

    monkeypatch.setattr("cellctl.chassis.road_load.read_track_runs", read)
    return from_track(plan_for(rules=rules), Track([], **options))


def test_the_figures_of_a_track_test(monkeypatch):
    # m_r is 3 % of 1375 kg. The harmonic mean is 19.99967 s, so F = 1521.25 × (10/3.6)/19.99967 = 211.288 N.
    found = judged_runs(monkeypatch, [19.9, 19.9, 20, 20, 20.1, 20.1])
    assert (found.effective_mass_kg, found.f0_n, found.pairs) == (1521.25, 211.3, [3])
    assert found.forces_n == pytest.approx([211.288] * 12, abs=1e-3)
    assert found.precision_pct == pytest.approx([1.2413] * 12, abs=1e-4)  # 4.3 × 0.1/(√3 × 20)
    assert (found.a_lbf, found.notes) == (pytest.approx(211.3 / 4.448221615), ["a note"])


@pytest.mark.parametrize(
    ("rules", "within_kg", "effective_kg", "beyond_kg", "message"),
    [
        ("gtr15", 1455, 1496.25, 1454, "must start at 1480 kg"),
        ("gtr15", 2219, 2260.25, 2220, "far from the vehicle's test mass"),
        ("r83", 741, 1375, 740, "far from the vehicle's test mass"),
    ],
)
def test_the_mass_on_the_track(monkeypatch, rules, within_kg, effective_kg, beyond_kg, message):
    assert judged_runs(monkeypatch, [20] * 8, rules, mass_kg=within_kg).effective_mass_kg == effective_kg
    with pytest.raises(InputError, match=message):
        judged_runs(monkeypatch, [20] * 8, rules, mass_kg=beyond_kg)


def test_single_runs_and_excluded_pairs_count_together_towards_the_third(monkeypatch):
    assert judged_runs(monkeypatch, [20] * 8 + [30, 30, 20]).pairs == [4]  # two of six
    with pytest.raises(InputError, match="2 of 5 pairs cannot be used"):
        judged_runs(monkeypatch, [20] * 6 + [30, 30, 20])


def test_a_family_has_no_linear_term(monkeypatch):
    times_s = [1521.25 * 10 / 3.6 / (100 + np.arange(20, 131, 10))] * 6  # 100 + v newtons
    assert judged_runs(monkeypatch, times_s).f1_n_per_kmh == 1
    assert judged_runs(monkeypatch, times_s, family=True).f1_n_per_kmh == 0


def coefficients(found):
    return found.f0_n, found.f1_n_per_kmh, found.f2_n_per_kmh2


def test_the_default_road_load_needs_the_body(tmp_path):
    car = load_vehicle(changed_vehicle(tmp_path, body={"width_m": 1.8, "height_m": 1.5}))
    assert coefficients(calculated(car, "default", None)) == (207.2, 0, 0.05004)  # 0.004144 + 0.0459
    with pytest.raises(InputError, match=r"body\.height_m"):
        calculated(load_vehicle(changed_vehicle(tmp_path, body={"width_m": 1.8})), "default", None)


def test_a_member_of_a_matrix_family(tmp_path):
    car = load_vehicle(changed_vehicle(tmp_path, body={"rolling_resistance_kg_t": 9, "frontal_area_m2": 3}))
    body = {"rolling_resistance_kg_t": 8, "frontal_area_m2": 2}
    parent = changed_vehicle(tmp_path, body=body, road_load={"f1_n_per_kmh": 0})
    # 118 + 0.95 × 9.81 × 1.48, and 0.0298 × (0.05 + 0.95 × 1.5) = 0.043955
    assert coefficients(calculated(car, "matrix", parent)) == (131.8, 0, 0.04396)
    with pytest.raises(InputError, match="--representative"):
        calculated(car, "matrix", None)


@pytest.mark.parametrize(("category", "factor"), [("M", 1), ("N1", 1.3)])
def test_the_table_of_r83(tmp_path, category, factor):
    car = load_vehicle(changed_vehicle(tmp_path, category=category, running_order_mass_kg=1775, test_mass_kg=1900))
    found = calculated(car, "table", None)
    assert (found.inertia_kg, coefficients(found)) == (1810, pytest.approx((8.2 * factor, 0, 0.0557 * factor)))
