"""One whole WLTC in real time with both displays, beside a bare loop that shows the machine's stalls. 31 minutes."""

from pathlib import Path

import psutil

from benchmarks.measure import both_displays, free_address, measure
from benchmarks.peers import own_rows, peer_row, print_rows, start_peer

_RUN_S = 1810


def main(folder: Path) -> None:
    stolen_s = -getattr(psutil.cpu_times(), "steal", 0.0)
    with both_displays(address := free_address()):
        floor = start_peer("the same, raised", _RUN_S)
        run = measure("run", "drive", "--listen", address, "--json")
    stolen_s += getattr(psutil.cpu_times(), "steal", 0.0)
    print_rows([{"bare loop, raised": peer_row(floor)} | own_rows(run)])
    memory_mb = [run.memory_mb[round(share * len(run.memory_mb))] for share in (0.1, 0.5, 0.95)]
    print(f"  {run.results['outcome']}; {100 * run.cpu_s / run.wall_s:.1f} % of a core")
    print("  memory early, half way and late: {:.0f}, {:.0f} and {:.0f} MB".format(*memory_mb))
    print(f"  a virtual machine's host took {stolen_s:.1f} s of its cores")
