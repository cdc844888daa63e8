from types import SimpleNamespace

import numpy as np
import pytest

from cellctl.archive.timing import timing
from cellctl.plain import plain
from cellctl.regulation.signal import Signal

CELL = {"devices": {"dyno": {"rate_hz": 10}, "fan": {"rate_hz": 2}, "cvs": None}, "supervisor_rate_hz": 20}


def recorded(inputs, **times_s):
    def signal(device, channel):
        time_s = np.array(times_s[device] if channel == "x" else (), dtype=float)
        return Signal(time_s, time_s)

    return SimpleNamespace(inputs=inputs, channels={device: {"x": ""} for device in times_s}, signal=signal)


def test_period_errors_and_missed_samples():
    # The periods are 1.2346, 0, 2, 4 and 200 ms off. The 99th percentile lies 96 % of the way from 4 to 200.
    time_s = 5 + np.cumsum([0, 0.1012346, 0.1, 0.098, 0.104, 0.3])
    errors = {"period_error_median_ms": 2, "period_error_p99_ms": 192.16, "period_error_worst_ms": 200}
    assert plain(timing(recorded({"cell": CELL}, dyno=time_s))) == {
        "dyno": {"rate_hz": 10, "samples": 6, "missed": 2} | errors
    }


def test_two_samples_are_enough_and_the_supervisor_counts():
    found = timing(recorded({"cell": CELL}, fan=[1.0], supervisor=[1.0, 1.0512346]))
    assert list(found) == ["supervisor"]
    assert (found["supervisor"].rate_hz, found["supervisor"].period_error_worst_ms) == (20, 1.235)


def test_a_device_that_is_too_fast_misses_nothing():
    assert timing(recorded({"cell": CELL}, dyno=np.arange(21) / 20))["dyno"].missed == 0


@pytest.mark.parametrize("inputs", [{}, {"cell": CELL, "imported": {}}])
def test_an_imported_log_has_no_timing(inputs):
    assert timing(recorded(inputs, dyno=[0, 0.1, 0.2])) == {}
