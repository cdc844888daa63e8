import h5py
import numpy as np
import pytest

from cellctl.archive.verdict import evaluate
from cellctl.runfile.run import Run
from tests.support import check, failed, simulate

SAFE = {"speed_kmh": 0, "braked": True, "engine_on": False, "cvs_on": False, "fan_on": False}


def test_skilled_driver_on_a_whole_wltc(tmp_path):
    path = tmp_path / "run.h5"
    results = simulate(path, cycle=None, seed=1)
    assert (results["outcome"], results["cycle"]) == ("valid", "wltc-3b")
    assert 0.4 < results["trace"]["rmsse_kmh"] < 1.0
    assert results["trace"]["distance_km"] == pytest.approx(results["truth"]["distance_km"], abs=0.001)
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE, [])
    assert evaluate(path) == results
    with h5py.File(path) as file:
        assert dict(file.attrs).items() >= {"format_version": 1, "simulated": True, "outcome": "valid"}.items()
        assert file["channels/fan/air_speed_kmh"].attrs["unit"] == "km/h"
        for device in ("dyno", "cvs", "analyser", "fan", "obd"):
            seconds = file[f"channels/{device}/time_s"][:] - results["trace"]["start_s"]
            assert np.histogram(seconds, np.arange(1801))[0].min() >= 10, device


def test_sloppy_driver_fails_and_was_told_so_live(tmp_path):
    path = tmp_path / "run.h5"
    results = simulate(path, cycle="nedc", style="sloppy")
    excursions = results["trace"]["excursions"]
    assert {"trace.excursion_duration", "trace.excursion_count"} <= failed(results)
    first = next(e for e in excursions if e["duration_s"] > 1)
    assert f"{first['side']} at {first['start_s']:.1f} s" in check(results, "trace.excursion_duration")["message"]
    with Run(path) as run:
        assert [event.data | {"excused": None} for event in run.events_of("excursion")] == excursions


def test_the_same_seed_gives_the_same_channels(tmp_path):
    def channels(name, seed):
        simulate(tmp_path / name, seed=seed)
        with Run(tmp_path / name) as run:
            return {(d, c): np.array(run.signal(d, c)).tobytes() for d, names in run.channels.items() for c in names}

    first = channels("a.h5", 3)
    assert first == channels("b.h5", 3)
    assert first["dyno", "speed_kmh"] != channels("c.h5", 4)["dyno", "speed_kmh"]


def test_both_ecus_are_recorded_with_29_bit_identifiers(tmp_path):
    simulate(tmp_path / "run.h5", vehicle="diesel")
    with Run(tmp_path / "run.h5") as run:
        assert run.signal("obd", "ecu_10_speed_kmh").values.max() == pytest.approx(71, abs=2)
        assert run.signal("obd", "ecu_18_speed_kmh").values.max() == pytest.approx(71, abs=2)


def test_abort_at_speed_ends_in_the_safe_state(tmp_path):
    def abort(station):
        if station.acquirers["dyno"].value("speed_kmh") > 60:
            station.abort("Because")

    results = simulate(tmp_path / "run.h5", each_tick=abort)
    assert (results["outcome"], results["abort_reason"]) == ("aborted", "Because")
    assert (results["truth"]["at_end"], results["truth"]["hazards"]) == (SAFE, [])
    assert results["trace"]["phases"][0]["distance_km"] > 0.2
    assert results["trace"]["excursions"] == []


@pytest.mark.parametrize(
    ("change", "check_id"),
    [
        (lambda plant: setattr(plant.room, "temperature_c", 28.5), "room.temperature"),
        (lambda plant: setattr(plant.room, "vapour_kpa", 0.6), "room.humidity"),
        (lambda plant: setattr(plant.fan, "speed", min(plant.fan.speed, 0.3)), "fan.speed"),
    ],
)
def test_conditions_are_watched_and_judged(tmp_path, change, check_id):
    results = simulate(tmp_path / "run.h5", each_tick=lambda station: change(station.simulator.cell.plant))
    assert check_id in failed(results)
    assert results["alarms"]


def test_a_practice_run_cannot_count_under_gtr15(tmp_path):
    results = simulate(tmp_path / "run.h5", practice=True)
    assert results["practice"]
    assert "trace.band_hidden" in failed(results)
