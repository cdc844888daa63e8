"""Both coastdown methods on every usable vehicle of the EPA list. Needs CELLCTL_REFERENCE_DATA."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.real_vehicles import set_by_coastdown, true_error_n, usable_vehicles


def one(job: tuple[int, dict[str, object], str]) -> tuple[str, float]:
    seed, vehicle, method = job
    with tempfile.TemporaryDirectory() as folder:
        results = set_by_coastdown(Path(folder), vehicle, method, seed)
    if results["outcome"] != "valid":
        print(
            f"  {vehicle['name']}: {results['abort_reason'] or [c for c in results['checks'] if c['status'] == 'fail']}"
        )
    return results["outcome"], true_error_n(results) if results["road_load"]["set"] else float("inf")


def main(folder: Path) -> None:
    if not (reference := os.environ.get("CELLCTL_REFERENCE_DATA")):
        print("  skipped")
        return
    vehicles = list(usable_vehicles(Path(reference)))
    for method in ("fixed", "iterative"):
        with ProcessPoolExecutor(int(os.environ.get("CELLCTL_JOBS", "2"))) as pool:
            outcomes, errors_n = zip(*pool.map(one, [(*job, method) for job in enumerate(vehicles)]), strict=True)
        print(
            f"  {method}: {outcomes.count('valid')} of {len(vehicles)} valid; worst true error {max(errors_n):.1f} N",
            flush=True,
        )
