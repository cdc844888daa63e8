"""A ten-hour range test at --speed max: the cost of a tick, memory, and a console's replies, hour by hour."""

import contextlib
from pathlib import Path
from statistics import median
from time import perf_counter

import psutil

from benchmarks.measure import free_address, measure
from cellctl import Client, ServiceError
from cellctl.config.files import SHIPPED


def main(folder: Path) -> None:
    car = (SHIPPED / "vehicles" / "electric.toml").read_text().replace("= 19000", "= 63000")
    (folder / "car.toml").write_text(car)
    hours: dict[int, list[tuple[float, float, float, float]]] = {}  # run time, CPU time, memory, reply time
    with Client(address := free_address(), timeout_s=0.5) as client:

        def watch(_: float) -> None:
            with contextlib.suppress(ServiceError, psutil.Error):
                asked_s, state = perf_counter(), client.watch("console", ["dyno/speed_kmh"])
                reply_ms, (cell,) = 1000 * (perf_counter() - asked_s), psutil.Process().children()
                if state["run"] and state["run"]["instruction"] == "drive":
                    seen = (state["run"]["time_s"], sum(cell.cpu_times()[:2]), cell.memory_info().rss / 1e6, reply_ms)
                    hours.setdefault(int(seen[0] // 3600), []).append(seen)

        options = ["--vehicle", folder / "car.toml", "--range-method", "consecutive", "--listen", address]
        run = measure("run", "range", *options, "--speed", "max", "--json", meanwhile=watch)
    for hour, seen in hours.items():
        if (run_s := seen[-1][0] - seen[0][0]) > 1800:
            tick_us, replies_ms = 1e6 * (seen[-1][1] - seen[0][1]) / (20 * run_s), [each[3] for each in seen]
            print(f"  hour {hour + 1:2}: {tick_us:4.0f} µs a tick, {seen[-1][2]:4.0f} MB, ", end="")
            print(f"replies in {median(replies_ms):.0f} ms (median), {max(replies_ms):.0f} ms (worst)")
    found = run.results["electric"]
    print(
        f"  {found['break_off_s'] / 3600:.1f} h, {found['range_km']:.0f} km; {max(run.memory_mb):.0f} MB while saving"
    )
