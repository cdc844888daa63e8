"""A WLTC 3b at --speed max on ten seeds, as a whole command."""

import time
from pathlib import Path
from statistics import median

import can
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from benchmarks.measure import measure

# In a second of a drive on the simulated cell. AK has no library, so its 37 are left out of the floor.
_TCP_EXCHANGES, _RTU_EXCHANGES, _OBD_POLLS, _FRAMES_A_POLL = 46, 20, 10, 6


def _floor_s() -> float:
    """Both ends of each exchange, with no device, driver, supervisor or recorder behind them."""
    start_s = time.perf_counter()
    for kind, count in ((FramerSocket, _TCP_EXCHANGES), (FramerRTU, _RTU_EXCHANGES)):
        client, server = kind(DecodePDU(False)), kind(DecodePDU(True))
        for _ in range(1800 * count):
            server.decode(client.encode(b"\x03\x00\x00\x00\x06", 1, 1))
            client.decode(server.encode(b"\x03\x0c" + bytes(12), 1, 1))
    with can.Bus("floor", "virtual") as tester, can.Bus("floor", "virtual") as car:
        for _ in range(1800 * _OBD_POLLS * _FRAMES_A_POLL):
            tester.send(can.Message(arbitration_id=0x7DF, data=bytes(8)))
            car.recv(0)
    return time.perf_counter() - start_s


def main(folder: Path) -> None:
    runs = [measure("run", "drive", "--speed", "max", "--seed", seed, "--json") for seed in range(10)]
    rmsse_kmh = [run.results["trace"]["rmsse_kmh"] for run in runs]
    print(f"  outcomes: {[run.results['outcome'] for run in runs].count('valid')} of {len(runs)} valid")
    print(f"  RMSSE: {min(rmsse_kmh):.2f} to {max(rmsse_kmh):.2f} km/h")
    wall_s, floor_s = median(run.wall_s for run in runs), median(_floor_s() for _ in range(3))
    print(f"  speed: {1800 / wall_s:.0f} times real time (median), which is {wall_s / floor_s:.1f} times the floor")
    print(
        f"  floor: {1800 / floor_s:.0f} times real time, for its Modbus and CAN exchanges through the libraries alone"
    )
    print(f"  peak memory: {max(max(run.memory_mb) for run in runs):.0f} MB")
