"""Finding signals in a run."""

import numpy as np
import pytest

from cellctl.chassis.judging.signals import brake_signal, longest_gap_s, obd_signal, sound_signal
from cellctl.runfile.run import device_entries
from tests.stand_in import StandIn, changed, sampled


def test_devices_come_from_every_section_of_the_cell_file():
    cell = {"devices": {"dyno": {"rate_hz": 20}, "fan": None}, "extra": {"probe": {"rate_hz": 0.5}}}
    assert list(device_entries(StandIn(cell=cell))) == ["dyno", "probe"]
    assert [longest_gap_s(StandIn(cell=cell), device) for device in ("dyno", "probe")] == [1, 5]
    assert device_entries(StandIn()) == {}


def test_the_engines_ecu_and_any_devices_brake_pedal_are_found():
    wanted, other = sampled(1, 1), sampled(2, 1)
    run = StandIn({"obd/ecu_7e9_speed_kmh": other, "obd/ecu_7e8_speed_kmh": wanted, "pedals/brake_pedal": wanted})
    assert obd_signal(run, "speed_kmh") is brake_signal(run) is wanted


def test_a_reading_is_void_while_its_device_reports_an_error():
    reading = sampled(5, 2, 1)
    run = StandIn({"a/x": reading, "a/error_status": changed(sampled(0, 2, 1), 1, 1, 1), "b/x": reading})
    assert sound_signal(run, "a", "x").values == pytest.approx([5, np.nan, 5], nan_ok=True)
    assert sound_signal(run, "b", "x") is reading
    assert len(sound_signal(run, "a", "absent").values) == 0
