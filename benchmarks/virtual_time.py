"""A WLTC 3b at --speed max on ten seeds, as a whole command."""

from pathlib import Path
from statistics import median

from benchmarks.measure import measure


def main(folder: Path) -> None:
    runs = [measure("run", "drive", "--speed", "max", "--seed", seed, "--json") for seed in range(10)]
    rmsse_kmh = [run.results["trace"]["rmsse_kmh"] for run in runs]
    print(f"  outcomes: {[run.results['outcome'] for run in runs].count('valid')} of {len(runs)} valid")
    print(f"  RMSSE: {min(rmsse_kmh):.2f} to {max(rmsse_kmh):.2f} km/h")
    print(f"  speed: {1800 / median(run.wall_s for run in runs):.0f} times real time (median)")
    print(f"  peak memory: {max(max(run.memory_mb) for run in runs):.0f} MB")
