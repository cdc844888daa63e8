"""Every check that the judges can give is seen both passing and not passing, so none is there only for show."""

import ast
import re
from types import SimpleNamespace

import numpy as np
import pytest

from cellctl import evaluate
from cellctl.archive.verdict import past_run
from cellctl.gas.sustaining import sustaining_run
from cellctl.plain import plain
from cellctl.procedures.electric_range.amendments import Recharge
from cellctl.procedures.electric_range.judge.depleting import _check_soaks, _rate
from cellctl.procedures.type1.amendments import Weighing
from cellctl.procedures.type1.coefficient import BalancedRun, check_set, co2_coefficients
from cellctl.runfile.run import Run
from tests.archive.test_cross_checks import DEPLETING, DIESEL, FUEL, HYBRID, PETROL, RANGE, RPM, held, while_read
from tests.archive.test_entering import WEIGHTS
from tests.catalogue.lab import scale_lab
from tests.chassis.test_trace_checks import creep, exact
from tests.support import DATA, ROOT, RUNS, command, doctored, judge_speed, plan_for, simulate

COASTDOWN, DYNO_CHECK = RUNS / "coastdown.h5", RUNS / "dyno-check.h5"
MAKERS = ("judged", "doubted", "not_checked", "Check")
# A run that is sound, on equipment that is good enough, does not have them.
NEVER_PASS = {"results.possible", "procedure.checks", "procedure.code", "speed.accuracy", "battery.accuracy"}
NEVER_PASS |= {"log.measured", "log.reading", "trace.none", "manual.no_test"}


def ids_in_the_source():
    """The first argument of whatever makes a check. Where a part of it is filled in, a pattern."""
    for path in (ROOT / "cellctl").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and node.args and any(name in ast.unparse(node.func) for name in MAKERS):
                first = node.args[0]
                if isinstance(first, ast.Constant | ast.JoinedStr) and "." in (
                    text := ast.unparse(first).strip("f")[1:-1]
                ):
                    yield re.sub(r"\{\w+\}", r"\\w+", text)


def times(factor):
    return lambda t, values: factor * values


def plus(offset):
    return lambda t, values: values + offset


def lost(from_s, to_s):
    return lambda t, values: np.where((t > from_s) & (t < to_s), np.nan, values)


def edit(**sections):
    """Changes keys of the run's inputs. A key's dots lead into its section."""

    def apply(inputs):
        for section, keys in sections.items():
            for path, value in keys.items():
                *outer, key = path.split(".")
                table = inputs[section]
                for each in outer:
                    table = table[each]
                table[key] = value

    return apply


def events(kind, change):
    def apply(run):
        run.events[:] = [change(event) if event.kind == kind else event for event in run.events]

    return apply


def with_data(**data):
    return lambda event: event._replace(data=event.data | data)


def a_type_1_test_that_went_wrong():
    everywhere = {
        "dyno/mode": times(0),
        "dyno/force_n": times(0.5),
        "dyno/distance_m": times(1.1),
        "fan/air_speed_kmh": times(0.5),
    }
    everywhere |= {"ambient/temperature_c": plus(10), "ambient/pressure_kpa": plus(-8), "cvs/flow_m3_min": times(1.1)}
    everywhere |= {"cvs/bag_pair": times(0), "cvs/filter_volume_l": lambda t, litres: np.minimum(litres, 20)}
    everywhere |= {
        "cvs/filter_temperature_c": plus(60),
        "battery/current_a": lambda t, amps: 2 - amps,
        "battery/voltage_v": times(2),
    }
    everywhere |= {
        f"obd/ecu_7e8_{name}": plus(30) for name in ("speed_kmh", "oil_temperature_c", "coolant_temperature_c")
    }
    everywhere |= {RPM: lambda t, rpm: np.where(abs(t - 100) < 1, 0, np.maximum(rpm, 800)), FUEL: times(2)}
    everywhere |= {"obd/ecu_7e8_pedal_pct": plus(100), "particles/count_per_cm3": times(0), "analyser/co2_pct": plus(3)}
    inputs = edit(
        setup={"practice": True},
        history={"soak_h": 2, "setting": None},
        vehicle={"vin": "SMLCELLCTL0000009", "fuel_density_kg_l": None, "factors.ki_offset": {"nox": -0.5}},
    )
    weights = Weighing(**WEIGHTS | {"loaded_mg": 94.9, "references_mg": [(90, 90.1)] * 2, "tare_temperature_c": 34})
    yield doctored(PETROL, everywhere, inputs, [weights], events("particle_test", with_data(per_cm3=0.6)))
    gaps = dict.fromkeys(("cvs/volume_m3", "analyser/co2_pct", "battery/current_a", "dyno/speed_kmh"), lost(50, 55))
    gaps |= {"particles/concentration_per_cm3": lost(50, 55), "obd/ecu_7e9_speed_kmh": lost(50, 55)}
    yield doctored(PETROL, gaps, change=events("diagnostics", with_data(ecus={"7E8": {"stored_codes": ["P0420"]}})))
    drifted = {"analyser/nox_ppm": while_read(PETROL, "span", lambda ppm: 1.1 * ppm, stage="after")}
    drifted |= {"analyser/co2_pct": lambda t, pct: np.where(t > 0, 0.044, pct), "dyno/speed_kmh": held(2)}
    yield doctored(PETROL, drifted, edit(rules={"type1.bag_deadline_s": 60}))
    yield doctored(DIESEL, {"analyser/thc_ppmc": lambda t, ppmc: np.where(abs(t - 50) < 9, 200, ppmc)})
    yield doctored(HYBRID, {"battery/current_a": plus(-60)}, change=lambda run: run.amendments.clear())


def a_range_test_that_went_wrong():
    slow = {"dyno/speed_kmh": lambda t, kmh: np.where(t > 0, np.maximum(0.9 * kmh, 1), kmh), "mains/power_kw": times(2)}
    yield doctored(
        RANGE, slow | {"battery/current_a": times(0.3)}, amendments=[Recharge(energy_wh=3350, connected_after_min=200)]
    )
    last = evaluate(RANGE)["electric"]["segments"]
    zero_s, last_s = last[0]["start_s"], last[-1]["start_s"]
    late = {
        "battery/current_a": lambda t, amps: np.where(t > last_s - zero_s, 9 * amps, amps),
        "obd/ecu_7e8_pedal_pct": times(0),
    }
    late |= {"dyno/speed_kmh": lambda t, kmh: np.where(t > last[-1]["end_s"] - zero_s + 1, 1, kmh)}
    yield doctored(RANGE, late)
    after_a_break = events(
        "cycle_start",
        lambda e: e._replace(data=e.data | {"start_s": e.data["start_s"] + 700 * (e.data["segment"] == "CSS_E")}),
    )
    yield doctored(RANGE, change=after_a_break)
    yield doctored(
        RANGE, {"dyno/speed_kmh": lambda t, kmh: np.minimum(kmh, 1)}, edit(setup={"constant_speed_kmh": 110})
    )


def a_depleting_test_that_went_wrong():
    first, second = evaluate(DEPLETING)["electric"]["cycles"][:2]
    from_s, to_s = first["end_s"] - first["start_s"] + 5, second["start_s"] - first["start_s"] - 5
    charged = {"battery/current_a": lambda t, amps: amps + 10 * ((t > from_s) & (t < to_s)), FUEL: times(0)}
    yield doctored(
        DEPLETING, charged, change=lambda run: run.amendments[-1]["data"].update(phases_co2_g_km=[0.001] * 4)
    )
    yield doctored(DEPLETING, change=lambda run: run.amendments.clear())
    yield {"checks": [_check_soaks([SimpleNamespace(start_s=at_s, end_s=at_s + 100) for at_s in (0, 2000)])]}
    for iwr_pct in (1, 6):  # only a test of four cycles or more has this check
        cycles = [SimpleNamespace(results=SimpleNamespace(iwr_pct=iwr_pct, rmsse_kmh=0.5))] * 4
        yield {"checks": [check for _, checks in _rate(plan_for(), cycles) for check in checks]}


def coefficients():
    hybrids = [past_run(path) for path in sorted(RUNS.glob("hybrid-*.h5"))]
    yield co2_coefficients(hybrids)
    yield {
        "checks": check_set([BalancedRun(run="", change_wh_km=change, co2_g_km=100, share=0) for change in (1, 2, 3)])
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cellctl.procedures.type1.coefficient.co2_coefficient", lambda *_: -0.75)
        patch.setattr(
            "cellctl.procedures.type1.coefficient.sustaining_run",
            lambda *args: sustaining_run(*args)._replace(doubts=["exhaust.fuel"]),
        )
        yield co2_coefficients(hybrids)


def settings_that_went_wrong():
    later = events("cycle_end", earlier(130))
    yield doctored(COASTDOWN, {"dyno/speed_kmh": times(0.5)}, change=later)
    verified_s = evaluate(COASTDOWN)["road_load"]["verification"][0]["start_s"]
    yield doctored(COASTDOWN, change=events("coast_end", lambda e: e._replace(time_s=min(e.time_s, verified_s + 9))))
    yield doctored(DYNO_CHECK, {"dyno/speed_kmh": lambda t, kmh: kmh - t / 5})


def traces(folder):
    time_s, speed_kmh = exact("nedc")
    speed_kmh[11300:11350] -= 8
    yield judge_speed(folder, time_s, speed_kmh, [("dyno", "brake_pedal", 0)], rules="r83")
    creep(speed_kmh, 70, 20, to_kmh=35)
    yield judge_speed(folder, time_s, speed_kmh, rules="r83")
    time_s, speed_kmh = exact()
    yield judge_speed(folder, time_s[:9000], 1.1 * speed_kmh[:9000])
    yield judge_speed(folder, time_s, speed_kmh, [("obd", "pedal_pct", 100 * (speed_kmh > 130))])
    plan = plan_for()
    gear = plan.cycle.gear[np.minimum(time_s.astype(int), 1800)]
    rpm = np.maximum(np.array([0, *plan.car.gearbox.ratios_rpm_per_kmh])[gear] * speed_kmh, 750)
    for engine_rpm in (rpm, 750):
        yield judge_speed(folder, time_s, speed_kmh, [("obd", "engine_speed_rpm", engine_rpm)], vehicle="petrol")


def a_labs_procedure(folder, home):
    """It has no check and finds a flow below 0. The second time, it is not the code that recorded the run."""
    scale_lab(home, "return found, [", "return found, [] and [", "fuel_kg[0] - fuel_kg[-1]", "-1.0")
    yield simulate(folder / "flow.h5", cell="scale", procedure="flow", cycle=None)
    yield doctored(folder / "flow.h5", inputs=lambda inputs: inputs["code"][0].update(sha256="0" * 64))


def lesser_equipment():
    wheel = {"devices.dyno.pulses_per_turn": 60, "devices.dyno.roller_diameter_mm": 500}
    for due in ({}, {"roller_speed": "2999-01-01"}):
        yield doctored(PETROL, inputs=edit(cell=wheel, history={"due": due}))
    yield doctored(HYBRID, {"battery/on_board": plus(1)})
    with Run(HYBRID) as run:
        time_s, current_a = run.signal("battery", "current_a")
    charge_ah = np.cumsum(current_a * np.gradient(time_s)) / 3600
    for error_a in (0, 10):
        summed = {"battery/charge_ah": plus(charge_ah + error_a * time_s / 3600)}
        yield doctored(HYBRID, summed, edit(cell={"profiles.battery.refresh_hz": 10}))
    by_hand = events("dyno_load", with_data(unconfirmed="entered by hand"))
    yield doctored(COASTDOWN, change=by_hand)
    yield doctored(COASTDOWN, change=lambda run: (by_hand(run), events("coast_end", earlier(125))(run)))


def logs_and_gradients(folder):
    files, uphill = DATA / "files", str(DATA / "files" / "cycle_with_grade.csv")
    (folder / "log.csv").write_text((files / "cycle_10hz.csv").read_text().replace("speed_kmh", "Belt speed [km/h]"))
    for cycle in (uphill, "none"):
        yield command("import", folder / "log.csv", "--cycle", cycle, "--out", folder / "log.h5", "--force", "--json")
    yield simulate(folder / "hill.h5", cell="hilly", cycle=uphill)


def earlier(by_s):
    return lambda event: event._replace(time_s=event.time_s - by_s)


def sound_but_for_what_every_stored_run_leaves_open():
    due = dict.fromkeys(("parasitic_losses", "unloaded_coastdown", "cvs"), "2999-01-01")
    inputs = edit(history={"due": due}, setup={"cycle": "nedc"}, cycle={"name": "nedc"})
    yield doctored(DIESEL, {"cvs/filter_temperature_c": plus(35)}, inputs, [Weighing(**WEIGHTS)])


CASES = (
    a_type_1_test_that_went_wrong,
    a_range_test_that_went_wrong,
    a_depleting_test_that_went_wrong,
    coefficients,
    settings_that_went_wrong,
    lesser_equipment,
    sound_but_for_what_every_stored_run_leaves_open,
)


def test_every_check_is_seen_both_ways(tmp_path, home):
    found = [evaluate(path) for path in sorted(RUNS.glob("*.h5"))]
    assert not NEVER_PASS & {check["id"] for results in found for check in results["checks"]}
    for cases in CASES:
        found += cases()
    found += traces(tmp_path)
    found += logs_and_gradients(tmp_path)
    found.append(simulate(tmp_path / "hand.h5", procedure="by-hand", each_tick=lambda station: station.abort("Done")))
    found += a_labs_procedure(tmp_path, home)
    seen = {(check["id"], check["status"] == "pass") for results in found for check in plain(results)["checks"]}
    ids, patterns = {check_id for check_id, _ in seen}, set(ids_in_the_source())
    assert len(patterns) > 80
    assert [pattern for pattern in patterns if not any(re.fullmatch(pattern, each) for each in ids)] == []
    assert {pair for pair in seen if pair[0] in NEVER_PASS} == {(each, False) for each in NEVER_PASS}
    one_sided = sorted(each for each in ids - NEVER_PASS if not {(each, True), (each, False)} <= seen)
    assert not one_sided, ", ".join(one_sided)
