"""A short cycle in real time, through sockets and threads."""

from pathlib import Path

from benchmarks.measure import Measured, measure

SHORT_CYCLE = Path(__file__).parent.parent / "tests" / "data" / "short-cycle.csv"


def report(run: Measured) -> None:
    print(f"  {run.results['outcome']}; {100 * run.cpu_s / run.wall_s:.1f} % of a core; {max(run.memory_mb):.0f} MB")
    print(f"  {'thread':12}{'Hz':>5}{'samples':>9}{'missed':>8}   period error, ms: median, 99th, worst")
    for name, timing in run.results["timing"].items():
        errors = "".join(f"{timing[f'period_error_{key}_ms']:8.2f}" for key in ("median", "p99", "worst"))
        print(f"  {name:12}{timing['rate_hz']:5g}{timing['samples']:9}{timing['missed']:8}{errors}")


def main(folder: Path) -> None:
    report(measure("run", "drive", "--cycle", SHORT_CYCLE, "--json"))
