"""Vehicles of the US EPA's 2019 Test Car List. Target less set coefficients are their losses on rollers."""

import csv

import numpy as np
import tomli_w

from tests.support import simulate

SPEEDS_KMH = np.arange(20, 131, 10)
TO_METRIC = np.array([4.448221615, 2.763996768, 1.717467967])
UNITS = ("A (lbf)", "B (lbf/mph)", "C (lbf/mph**2)")


def force_n(coefficients, speeds_kmh=SPEEDS_KMH):
    return np.polyval(list(coefficients)[::-1], speeds_kmh)


def usable_vehicles(reference):
    with (reference / "road-load" / "epa_test_car_list_2019_200rows.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        target, setting = (np.array([float(row[f"{kind} Coef {u}"] or 0) for u in UNITS]) for kind in ("Target", "Set"))
        loss = (target - setting) * TO_METRIC
        if setting.any() and force_n(loss).min() >= 0:
            mass_kg = float(row["Equivalent Test Weight (lbs.)"]) * 0.45359237
            yield {
                "name": f"{row['Represented Test Veh Make']} {row['Represented Test Veh Model']}",
                "test_mass_kg": mass_kg,
                "running_order_mass_kg": mass_kg - 100,
                "rated_power_kw": min(max(float(row["Rated Horsepower"]) * 0.7457, 70), 600),
                "max_speed_kmh": 190,
                "road_load": dict(zip(("a_lbf", "b_lbf_per_mph", "c_lbf_per_mph2"), target.tolist(), strict=True)),
                "simulation": {"loss": loss.tolist()},
            }


def true_error_n(results):
    """How far the setting plus the plant's own losses is from the target, at worst."""
    load = results["road_load"]
    total_n = force_n(load["set"], load["reference_speeds_kmh"]) + force_n(
        results["truth"]["vehicle_loss"], load["reference_speeds_kmh"]
    )
    return np.abs(total_n - force_n(load["target"], load["reference_speeds_kmh"])).max()


def rollers_only(folder):
    """A cell with no more devices than a coastdown needs, which runs several times faster."""
    path = folder / "rollers.toml"
    devices = {"dyno": {"profile": "dyno-modbus"}, "robot": {"profile": "robot-ak"}}
    path.write_text(tomli_w.dumps({"name": "Rollers", "simulator": "built-in", "devices": devices}))
    return path


def set_by_coastdown(folder, vehicle, method, seed):
    (folder / "car.toml").write_text(tomli_w.dumps(vehicle), "utf-8")
    setup = {
        "procedure": "coastdown",
        "vehicle": str(folder / "car.toml"),
        "cycle": None,
        "method": method,
        "warm": True,
    }
    return simulate(folder / f"{method}.h5", cell=rollers_only(folder), seed=seed, **setup)
