"""One whole WLTC in real time, with both displays. It takes 31 minutes."""

from pathlib import Path

from benchmarks.measure import both_displays, free_address, measure
from benchmarks.peers import own_rows, print_rows


def main(folder: Path) -> None:
    with both_displays(address := free_address()):
        run = measure("run", "drive", "--listen", address, "--json")
    print_rows([own_rows(run)])
    memory_mb = [run.memory_mb[round(share * len(run.memory_mb))] for share in (0.1, 0.5, 0.95)]
    print(f"  {run.results['outcome']}; {100 * run.cpu_s / run.wall_s:.1f} % of a core")
    print("  memory early, half way and late: {:.0f}, {:.0f} and {:.0f} MB".format(*memory_mb))
