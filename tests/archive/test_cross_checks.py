"""Sound runs, judged again as if an instrument or a person had made one honest mistake."""

import numpy as np
import pytest

from cellctl import Run, evaluate
from cellctl.chassis.judging.rollers import check_force, measured_forces
from cellctl.chassis.judging.seconds import Seconds
from cellctl.config.cross_checks import shipped_cross_checks
from cellctl.logs.read import read_log
from cellctl.regulation.refresh import refresh_of
from cellctl.regulation.road_load import fit
from cellctl.regulation.signal import Signal
from tests.support import RUNS, check, doctored, failed, status, under

PETROL, DIESEL, HYBRID, RANGE, DEPLETING = (
    RUNS / f"{name}.h5" for name in ("type1", "diesel", "hybrid-61.7", "range", "depleting")
)
RPM, FUEL = "obd/ecu_7e8_engine_speed_rpm", "obd/ecu_7e8_fuel_rate_g_s"


def while_read(path, gas, change, **about):
    """Changes a channel only while the analysers read those bags or gases."""
    with Run(path) as run:
        zero_s = run.events_of("cycle_start")[0].data["start_s"]
        events = [e for e in run.events_of("reading") if e.data["gas"] == gas and about.items() <= e.data.items()]
    spans_s = [(event.data["start_s"] - zero_s - 0.1, event.time_s - zero_s + 0.1) for event in events]
    return lambda t, values: np.where(np.any([(t > a) & (t < b) for a, b in spans_s], axis=0), change(values), values)


def held(every_s):
    return lambda t, values: values[np.searchsorted(t, np.floor(t / every_s) * every_s).clip(0, len(t) - 1)]


@pytest.mark.parametrize("path", [PETROL, RANGE, RUNS / "coastdown.h5"])
def test_half_the_force_fails(path):
    assert failed(doctored(path, {"dyno/force_n": lambda t, force_n: force_n / 2})) == {"dyno.force"}


def test_a_force_without_the_base_inertia_is_a_doubt_until_the_cell_file_says():
    with Run(PETROL) as run:
        time_s, speed_kmh = run.signal("dyno", "speed_kmh")
    less = {"dyno/force_n": lambda t, force_n: force_n - 1200 * np.gradient(speed_kmh, time_s) / 3.6}

    def stated(mass_kg):
        return lambda inputs: inputs["cell"]["devices"]["dyno"].update(unmeasured_inertia_kg=mass_kg)

    found = [doctored(PETROL, less, stated(mass_kg)) for mass_kg in (None, 1200, 1100)]
    assert [status(each, "dyno.inertia") for each in found] == ["not_checked", "pass", "fail"]
    assert {status(each, "dyno.force") for each in found} == {"pass"}


@pytest.mark.parametrize(
    ("log", "mass_kg"),
    [
        *(
            (f"cruze_{name}.txt", 3808 * 0.45359237)
            for name in ("61410004_WLTP", "61410005_NEDC", "61410012_UDDS_cold", "61410016_US06x2")
        ),
        ("ev_61508025.txt", None),
    ],
)
def test_real_dynamometers_keep_within_the_thresholds(reference, log, mass_kg):
    """The logs do not hold their settings, so the load is held against its own quadratic."""
    found, own = read_log(reference / "logs" / log, None, {}), shipped_cross_checks()
    speed, force = (Signal(found.time_s["dyno"], found.channels["dyno"][name]) for name in ("speed_kmh", "force_n"))
    forces = measured_forces(Seconds(speed, 0, speed.time_s[-1]), force)
    load = check_force(forces, fit(forces.speed_kmh, forces.load_n), own)
    assert load.value < 0.6 * load.limit
    assert mass_kg is None or forces.inertia_kg == pytest.approx(mass_kg, rel=0.005)
    refresh = refresh_of(speed)
    assert (refresh.rate_hz > 9.5, refresh.slowest_hz > 7) == (True, True)


def test_a_real_electric_car_in_the_cold_keeps_within_the_thresholds(reference):
    found = read_log(reference / "logs" / "ev_61508025.txt", None, {}, True)
    dyno, battery = found.channels["dyno"], found.channels["battery"]
    wheel_w, given_w = dyno["force_n"] * dyno["speed_kmh"] / 3.6, -battery["current_a"] * battery["voltage_v"]
    low, high = shipped_cross_checks().battery_over_wheels
    assert 1.5 * low < given_w[wheel_w > 2000].sum() / wheel_w[wheel_w > 2000].sum() < 0.8 * high


@pytest.mark.parametrize(
    "coarse",
    [held(0.5), lambda t, m3: np.floor(10 * m3) / 10, lambda t, m3: np.floor(m3), lambda t, m3: m3 % 7],
    ids=["twice a second", "tenths", "whole", "wrapping"],
)
def test_a_coarse_volume_counter_loses_no_test(coarse):
    results, before = doctored(PETROL, {"cvs/volume_m3": coarse}), evaluate(PETROL)
    assert (results["outcome"], results["open_checks"]) == ("valid", before["open_checks"])
    assert results["emissions"]["cycle"] == pytest.approx(before["emissions"]["cycle"], rel=0.003)


def test_a_volume_that_does_not_count_names_the_cvs():
    results = doctored(PETROL, {"cvs/volume_m3": lambda t, m3: 0 * m3})
    assert check(results, "emissions.complete")["message"].endswith("because the CVS gave no volume")


@pytest.mark.parametrize("path", [HYBRID, DEPLETING])
def test_a_hybrid_whose_bags_hold_only_air(path):
    assert "exhaust.work" in failed(doctored(path, {"analyser/co2_pct": lambda t, pct: np.where(t > 0, 0.044, pct)}))


def test_a_reversed_clamp():
    turned = {"battery/current_a": lambda t, amps: -amps}
    assert "battery.start" in failed(doctored(PETROL, turned))
    assert "battery.work" in failed(doctored(HYBRID, turned | {RPM: lambda t, rpm: rpm * np.nan}))
    for path in (RANGE, DEPLETING):
        results = doctored(path, turned)
        assert {"battery.work", "range.complete"} <= failed(results)
        assert (results["electric"]["usable_energy_wh"], results["electric"]["range_km"]) == (None, None)


def test_a_battery_current_that_is_renewed_twice_a_second():
    rate = check(doctored(RANGE, {"battery/current_a": held(0.5)}), "battery.rate")
    assert (rate["status"], rate["value"]) == ("fail", pytest.approx(2, rel=0.02))


@pytest.mark.parametrize("voltage", [None, lambda t, volts: np.nan * volts])
def test_the_nominal_voltage_stands_in_but_not_for_an_electric_car(voltage):
    for path, nominal_v in ((PETROL, 12), (HYBRID, 210)):
        results, before = doctored(path, {"battery/voltage_v": voltage}), evaluate(path)
        assert (results["outcome"], status(results, "data.battery")) == ("valid", "pass")
        with Run(path) as run:
            start_s = before["trace"]["start_s"]
            time_s, amps = run.signal("battery", "current_a").between(start_s, start_s + before["trace"]["duration_s"])
        change_wh = nominal_v * np.trapezoid(amps, time_s) / 3600
        assert results["emissions"]["battery"]["change_wh"] == pytest.approx(change_wh, abs=0.05)
    assert doctored(RANGE, {"battery/voltage_v": voltage})["outcome"] == "invalid"


def test_one_sample_of_fuel_does_not_end_the_electric_range():
    before = evaluate(DEPLETING)["electric"]["aer_km"]
    glitch = {FUEL: lambda t, g_s: np.where(abs(t - 30) < 0.05, 0.02, g_s)}
    assert doctored(DEPLETING, glitch)["electric"]["aer_km"] == before
    assert doctored(DEPLETING, glitch | {RPM: None})["electric"]["aer_km"] == before
    assert doctored(DEPLETING, {FUEL: lambda t, g_s: g_s + 0.02})["electric"]["aer_km"] == before


def test_an_engine_start_that_obd_shows_too_late_gives_no_electric_range():
    first, transition = evaluate(DEPLETING)["electric"]["cycles"][:2]
    late_s = transition["end_s"] - first["start_s"]
    results = doctored(DEPLETING, {FUEL: lambda t, g_s: np.where(t < late_s, 0, g_s)})
    assert (status(results, "range.engine_start"), results["electric"]["aer_km"]) == ("not_checked", None)


def test_a_phase_that_did_not_deplete_has_no_range():
    """Its battery is made to gain in the last phase, and its CO2 there is put above the sustaining test's."""

    def lower_sustaining(run):
        run.amendments[-1]["data"]["phases_co2_g_km"][3] = 1.0

    cycle = evaluate(DEPLETING)["electric"]["cycles"][0]
    first_s = cycle["phases"][3]["start_s"]
    gain = {"battery/current_a": lambda t, amps: np.where((t > first_s) & (t < cycle["phases"][3]["end_s"]), 1, amps)}
    results = doctored(DEPLETING, gain, change=lower_sustaining)
    assert [phase["eaer_km"] is None for phase in results["electric"]["phases"]] == [False, False, False, True]
    assert (status(results, "range.possible"), "EAER extra" in check(results, "range.possible")["message"]) == (
        "not_checked",
        True,
    )


@pytest.mark.parametrize(
    ("gas", "more", "withheld"),
    [("nox_ppm", 1.5, False), ("nox_ppm", 4.5, True), ("co2_pct", 0.07, False), ("co2_pct", 0.03, False)],
)
def test_background_bags_that_hold_more_than_air(gas, more, withheld):
    dirty = while_read(PETROL, "background", lambda values: values + more)
    cleaner_car = while_read(PETROL, "sample", lambda values: values / 2 if withheld else values)
    results = doctored(PETROL, {f"analyser/{gas}": lambda t, values: dirty(t, cleaner_car(t, values))})
    assert (results["outcome"], status(results, "bags.background")) == ("valid", "not_checked")
    nox = next(entry for entry in results["limits"] if entry["id"] == "nox_mg_km")
    assert (nox["value"] is None, nox["status"] == "not_checked") == (withheld, withheld)
    assert (status(results, "emissions.possible") == "not_checked") == withheld


@pytest.mark.parametrize(("share", "found"), [(0.98, "pass"), (0.93, "not_checked"), (0.8, "fail")])
def test_a_bag_that_has_drawn_in_air(share, found):
    leaky = while_read(PETROL, "sample", lambda pct: share * pct, pair=4)
    assert status(doctored(PETROL, {"analyser/co2_pct": leaky}), "bags.continuous") == found


def test_no_particle_counted():
    nothing = {f"particles/{name}_per_cm3": lambda t, count: 0 * count for name in ("count", "concentration")}
    assert status(doctored(PETROL, nothing), "particles.count") == "not_checked"


def test_factors_that_would_be_refused_make_an_older_run_invalid_but_it_opens():
    results = doctored(PETROL, inputs=lambda inputs: inputs["vehicle"]["factors"].update(ki_offset={"nox": -0.5}))
    assert (failed(results), results["emissions"]["final"]["nox_mg_km"]) == ({"vehicle.figures"}, None)


def test_drift_counts_only_on_the_ranges_that_were_used():
    drifted = while_read(PETROL, "span", lambda ppm: np.where(ppm > 400, 1.05 * ppm, ppm), stage="after")
    results = doctored(PETROL, {"analyser/nox_ppm": drifted})
    assert (results["outcome"], round(results["emissions"]["analysers"][-1]["span_drift_pct"])) == ("valid", 5)
    drifted = while_read(DIESEL, "span", lambda ppmc: np.where(abs(ppmc - 180) < 9, 1.05 * ppmc, ppmc), stage="after")
    assert failed(doctored(DIESEL, {"analyser/thc_ppmc": drifted})) == {"analyser.drift"}  # the continuous THC's


def engine_off(when, stop_start):
    """`when` gives the first and last second, from the roller speed."""
    with Run(PETROL) as run:
        time_s, speed_kmh = run.signal("dyno", "speed_kmh")
        first_s, last_s = when(time_s - run.events_of("cycle_start")[0].data["start_s"], speed_kmh)
    off = {RPM: lambda t, rpm: np.where((t >= first_s) & (t <= last_s), 0, rpm)}
    return check(doctored(PETROL, off, lambda i: i["vehicle"]["engine"].update(stop_start=stop_start)), "vehicle.stall")


def first_stop_s(time_s, speed_kmh, below_kmh):
    return time_s[(time_s > time_s[speed_kmh > 20][0]) & (speed_kmh < below_kmh)][0]


def moves_off_s(time_s, speed_kmh):
    return time_s[(time_s > first_stop_s(time_s, speed_kmh, 0.01)) & (speed_kmh > 2)][0]


@pytest.mark.parametrize(("stop_start", "found"), [(True, "pass"), (None, "not_checked"), (False, "fail")])
def test_an_engine_cut_on_the_way_to_a_stop(stop_start, found):
    stall = engine_off(lambda t, v: (first_stop_s(t, v, 7), first_stop_s(t, v, 0.01) + 1), stop_start)
    assert (stall["status"], "stop_start" in stall["message"]) == (found, not stop_start)


@pytest.mark.parametrize(
    "when",
    [
        lambda t, v: (moves_off_s(t, v), moves_off_s(t, v) + 0.4),
        lambda t, v: (first_stop_s(t, v, 0.01), moves_off_s(t, v) + 0.3),
        lambda t, v: (t[v.argmax()] + 5, t[v.argmax()] + 6),
    ],
    ids=["moving off", "no restart", "at speed"],
)
def test_a_stop_start_system_does_not_excuse_a_stall(when):
    assert engine_off(when, stop_start=True)["status"] == "fail"


def test_an_entered_soak_that_the_cell_knows_to_be_wrong():
    def entered(since_h):
        return lambda inputs: (inputs["setup"].update(soak_h=12), inputs["history"].update(last_run_h=since_h))

    assert [status(doctored(PETROL, inputs=entered(h)), "vehicle.soak") for h in (1, 7)] == ["not_checked", "pass"]


@pytest.mark.parametrize(("celsius", "found"), [(35, "pass"), (52, "fail"), (20, "fail"), (np.nan, "not_checked")])
def test_the_gas_at_the_filter(celsius, found):
    assert (
        status(
            doctored(PETROL, {"cvs/filter_temperature_c": lambda t, _: 0 * t + celsius}, under("gtr15")),
            "pm.temperature",
        )
        == found
    )


def test_the_ignition_may_be_off_in_a_soak():
    first, second = evaluate(DEPLETING)["electric"]["cycles"][:2]
    from_s, to_s = first["end_s"] - first["start_s"] + 2, second["start_s"] - first["start_s"] + 2
    with Run(DEPLETING) as run:
        silent = {
            f"obd/{name}": lambda t, v: np.where((t > from_s) & (t < to_s), np.nan, v) for name in run.channels["obd"]
        }
    assert status(doctored(DEPLETING, silent), "data.obd") == "pass"


def test_one_silent_ecu_is_missing_data():
    with Run(PETROL) as run:
        names = [name for name in run.channels["obd"] if "7e8" in name]
    silent = {f"obd/{name}": lambda t, values: np.where(abs(t - 100) < 2, np.nan, values) for name in names}
    assert status(doctored(PETROL, silent), "data.obd") == "not_checked"
