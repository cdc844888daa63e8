"""A value from CAN is as old as its frame, and no backlog builds up."""

import os
import sys
import time

import can
import pytest

from cellctl.runtime.acquisition import Acquirer
from drivers.base import LinkError
from drivers.can_signals import CanSignals
from drivers.can_transport import AdapterClock, PythonCanTransport
from tests.support import wait_for

DBC = 'VERSION ""\nBU_: ECU\nBO_ 256 Engine: 8 ECU\n SG_ Count : 0|16@1+ (1,0) [0|0] "" ECU\n'


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_other_traffic_on_slcan_does_not_hold_back_the_wanted_frames():
    adapter, port = os.openpty()
    signals = CanSignals(DBC, [])
    options = {"interface": "slcan", "channel": os.ttyname(port), "bitrate": 500_000, "sleep_after_open": 0}
    signals.attach(PythonCanTransport(options, signals.filters, time.monotonic))
    signals.connect()
    try:
        for count in range(1, 21):  # each behind ten foreign frames, an acknowledgement and a 29-bit twin
            frames = b"t20080000000000000000\r" * 10 + b"z\r" + b"T000001008FFFF000000000000\r"
            os.write(adapter, frames + b"t1008%02X00000000000000\r" % count)
        written_s = time.monotonic()
        # Once all is read, one poll is enough to give the newest value.
        wait_for(lambda: len(signals._transport._opened()[1]._frames) == 20)
        polled_s = time.monotonic()
        assert signals.poll() == {"count": 20}
        assert written_s - 60 < signals.sampled_s <= polled_s
    finally:
        signals.close()
        os.close(adapter)
        os.close(port)


class Waiting:
    def __init__(self, frames):
        self.frames = frames

    def open(self):
        pass

    def receive(self, timeout_s):
        return self.frames.pop(0) if self.frames else None


def test_an_old_frame_is_recorded_at_its_own_time_and_is_no_live_value():
    signals = CanSignals(DBC, [])
    signals.attach(bus := Waiting([(256, bytes((7, 0, 0, 0, 0, 0, 0, 0)), 5.0)]))
    acquirer = Acquirer("bus", signals, 10, lambda: 43.0)
    acquirer.connect()
    assert acquirer.latest == (5.0, {"count": 7})
    assert (acquirer.value("count") != 7, acquirer.problem(43.0)) == (True, "no samples")
    bus.frames.append((256, bytes((8, 0, 0, 0, 0, 0, 0, 0)), 42.95))
    acquirer.step()
    assert (acquirer.value("count"), acquirer.problem(43.0)) == (8, None)


@pytest.mark.parametrize(
    ("stamps_s", "read_s", "expected_s"),
    [
        ([9000, 9001, 9002], [10, 13, 16], [10, 11, 12]),  # a queue that grows
        ([9000, 9001, 9002], [12, 12.1, 12.2], [12, 12.1, 12.2]),  # one that was there at first
        ([9000, 9001, 5, 6], [10, 11, 12, 13], [10, 11, 12, 13]),  # a clock that is set back
        ([0, 0, 0], [10, 11, 12], [10, 11, 12]),  # no clock
        ([1, 10_001], [10, 10_011], [10, 10_011]),  # a clock that is slow by 100 ppm
    ],
)
def test_the_adapters_clock(stamps_s, read_s, expected_s):
    clock = AdapterClock()
    assert list(map(clock.ours_s, stamps_s, read_s)) == pytest.approx(expected_s, abs=0.005)


def test_listen_only_reaches_the_back_end_as_a_bus_state(monkeypatch):
    class Pcan:
        def __init__(self, state, **_):
            self.state = state
            opened.append(state)

        def recv(self, timeout_s):
            time.sleep(timeout_s)

        def shutdown(self):
            pass

    opened = []
    monkeypatch.setattr(can, "Bus", Pcan)
    transport = PythonCanTransport({"interface": "pcan", "channel": 0, "state": "passive"}, [], time.monotonic)
    for _ in range(2):
        transport.open()
        transport.close()
    assert opened == [can.BusState.PASSIVE] * 2


@pytest.mark.parametrize(
    ("state", "message"),
    [("quiet", "must be .active. or .passive., not 'quiet'"), ("passive", "cannot be made to listen only")],
)
def test_a_state_that_would_not_act_is_refused(state, message):
    transport = PythonCanTransport({"interface": "virtual", "channel": "state", "state": state}, [], time.monotonic)
    with pytest.raises(LinkError, match=message):
        transport.open()
