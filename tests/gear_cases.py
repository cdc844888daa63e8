"""Heinz Steven's gear-shift validation cases, with the results of the JRC's MATLAB port."""

import csv
from collections import defaultdict

import numpy as np


def _rows(folder, name, key):
    grouped = defaultdict(list)
    with (folder / f"{name}.txt").open() as file:
        for row in csv.DictReader(file, skipinitialspace=True):
            numbers = {k: v if v[0].isalpha() else float(v) for k, v in row.items()}
            grouped[int(numbers[key])].append(numbers)
    return grouped


def read_cases(reference):
    """Each as the vehicle file, the cycle's options and what is expected."""
    folder = reference / "gears"
    vehicles, engines, gearboxes = (_rows(folder, name, "veh") for name in ("vehicle", "engine", "gearbox"))
    results, phases, shifts = (
        _rows(folder, name, "case") for name in ("case_result", "phase_result", "shift_condensed")
    )
    for number, (case,) in _rows(folder, "case", "case").items():
        (car,), curve = vehicles[case["veh"]], engines[case["veh"]]
        options = {
            "min_drive_rpm": case["n_min3"],
            "min_drive_up_rpm": case["n_min3a"],
            "min_drive_down_rpm": case["n_min3d"],
            "min_drive_start_up_rpm": case["n_min3as"],
            "min_drive_start_down_rpm": case["n_min3ds"],
            "start_phase_s": case["t_start"],
            "suppress_neutral": bool(case["supp0"]),
        }
        vehicle = {
            "name": f"Case {number}",
            "test_mass_kg": car["m_test"],
            "running_order_mass_kg": car["m_test"] - 100,
            "rated_power_kw": car["p_rated"],
            "max_speed_kmh": 250,
            "road_load": {"f0_n": car["f0"], "f1_n_per_kmh": car["f1"], "f2_n_per_kmh2": car["f2"]},
            "engine": {
                "idle_rpm": car["n_idle"],
                "rated_rpm": car["n_rated"],
                "full_load": [[point["n"], point["p"]] for point in curve],
                "extra_margin_pct": [100 * point["ASM"] for point in curve],
            },
            "gearbox": {"kind": "manual", "rpm_per_kmh": [gear["ndv"] for gear in gearboxes[case["veh"]]]}
            | {key: value for key, value in options.items() if value},
        }
        setup = {
            "cycle": case["class"].replace("class ", "wltc-"),
            "downscale": case["f_dsc"] * case["do_dsc"],
            "cap_kmh": case["v_cap"] if case["do_cap"] else None,
        }
        gears = np.zeros(int(sum(phase["t_cmp"] for phase in phases[number])) + 1, dtype=int)
        for shift in shifts[number]:
            gears[int(shift["t"]) :] = int(shift["gear_or_clutch"].removeprefix("MANUAL-").replace("NEUTRAL", "0"))
        yield number, vehicle, setup, results[number][0] | {"gears": gears, "phases": phases[number]}
