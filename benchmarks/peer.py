"""One peer's 20 Hz loop: `python -m benchmarks.peer NAME SECONDS` prints its sample times as JSON."""

import json
import sys
import time

from cellctl.runtime.priority import set_priority

PERIOD_S = 0.05


def deadline_loop(count: int) -> list[float]:
    """After a stall it skips the deadlines that have passed, as cellctl does."""
    start_s, times_s, index = time.perf_counter(), [], 1
    while index <= count:
        time.sleep(max(start_s + index * PERIOD_S - time.perf_counter(), 0.0))
        times_s.append(time.perf_counter())
        index = max(index + 1, int((times_s[-1] - start_s) / PERIOD_S))
    return times_s


def raised_deadline_loop(count: int) -> list[float]:
    set_priority(True)
    return deadline_loop(count)


def openhtf_monitor(count: int) -> list[float]:
    import openhtf
    from openhtf.core import monitors

    times_s: list[float] = []

    def sample(test: object) -> float:
        times_s.append(time.perf_counter())
        return 0.0

    @monitors.monitors("speed", sample, poll_interval_ms=round(1000 * PERIOD_S))
    def drive(test: object) -> None:
        time.sleep(count * PERIOD_S)

    openhtf.Test(drive).execute(test_start=lambda: "car")
    return times_s


def bluesky_count(count: int) -> list[float]:
    from bluesky import RunEngine, plans
    from ophyd.sim import SynSignal

    times_s: list[float] = []
    detector = SynSignal(lambda: times_s.append(time.perf_counter()) or 0.0, name="speed")
    times_s.clear()
    RunEngine({})(plans.count([detector], num=count, delay=PERIOD_S))
    return times_s


PEERS = {
    "deadline loop": deadline_loop,
    "the same, raised": raised_deadline_loop,
    "OpenHTF monitor": openhtf_monitor,
    "bluesky count": bluesky_count,
}

if __name__ == "__main__":
    name, seconds = sys.argv[1:]
    sys.argv[1:] = []  # OpenHTF reads them too
    print("\n" + json.dumps(PEERS[name](round(float(seconds) / PERIOD_S))))
