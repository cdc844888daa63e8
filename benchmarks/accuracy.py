"""The whole measuring chain against the plant's own account. It shows that the chain is sound, not the plant."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.measure import measure


def _run(cell: str, *arguments: object) -> dict[str, Any]:
    return measure("run", *arguments, "--cell", cell, "--speed", "max", "--json").results


def main(folder: Path) -> None:
    for cell in ("simulated", "awkward"):
        print(f" {cell}", flush=True)
        _on_cell(partial(_run, cell))


def _on_cell(run: Callable[..., dict[str, Any]]) -> None:
    cases = [*product(("petrol", "diesel"), ("gtr15", "r154", "r83")), ("hybrid", "gtr15"), ("plug-in", "gtr15")]
    with ThreadPoolExecutor(2) as pool:
        tests = [
            pool.submit(run, "type1", "--vehicle", car, "--rules", rules, "--seed", seed)
            for seed, (car, rules) in enumerate(cases)
        ]
        ranges = {
            name: pool.submit(run, "range", "--vehicle", "electric", "--range-method", name)
            for name in ("shortened", "consecutive")
        } | {"plug-in": pool.submit(run, "range", "--vehicle", "plug-in")}
    for (car, rules), test in zip(cases, tests, strict=True):
        emissions, truth = test.result()["emissions"], test.result()["truth"]
        nox_g = sum(phase["mass_g"]["nox"] / phase["kh"] for phase in emissions["phases"])  # the plant knows no KH
        found = emissions["cycle"] | {"nox_g_km": nox_g / emissions["cycle"]["distance_km"]}
        errors = (
            f"{gas} {100 * (found[f'{gas}_g_km'] / truth[f'{gas}_g_km'] - 1):+.2f} %"
            for gas in ("co2", "co", "thc", "nox")
        )
        print(f"  {car:8}{rules:6}{test.result()['outcome']:8}" + ", ".join(errors))
    for name, test in ranges.items():
        found, truth_wh = test.result()["electric"], test.result()["truth"]["usable_energy_wh"]
        error_pct = 100 * (found["usable_energy_wh"] / truth_wh - 1)
        print(f"  {name:12}{test.result()['outcome']:8}{found['range_km']:.1f} km, usable energy {error_pct:+.3f} %")
