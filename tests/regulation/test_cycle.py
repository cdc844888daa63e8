from dataclasses import replace

import numpy as np
import pytest

from cellctl.regulation.cycle import Cycle, Phase

CYCLE = Cycle(
    "three",
    np.array([0.0, 10, 30, 40, 44]),
    np.array([18.0, 36, 72, 36, 9]),
    (Phase("a", 0, 10), Phase("b", 10, 40), Phase("c", 40, 44)),
    np.array([1, 2, 3, 2, 0]),
    np.array([True, False, False, True, False]),
)


def test_length():
    assert (CYCLE.duration_s, CYCLE.distance_km) == (44, pytest.approx(0.55))  # 75 + 300 + 150 + 25 m
    assert CYCLE.description == "three over 0.550 km"
    assert (CYCLE.ends, replace(CYCLE, derivation={"endless": True}).ends) == (True, False)


def test_speed_is_linear_between_points_and_held_beyond_them():
    times_s = (-1, 0, 5, 15, 30, 35, 43, 44, 99)
    assert [CYCLE.speed_at(time_s) for time_s in times_s] == pytest.approx([18, 18, 27, 45, 72, 54, 15.75, 9, 9])


def test_a_boundary_belongs_to_the_phase_that_ends():
    assert "".join(CYCLE.phase_at(time_s).name for time_s in (0, 10, 10.1, 40, 44, 99)) == "aabbcc"


def test_a_part_begins_at_zero():
    part = CYCLE.part(1, 3)
    assert (part.time_s.tolist(), part.speed_kmh.tolist()) == ([0, 20, 30, 34], [36, 72, 36, 9])
    assert (part.gear.tolist(), part.clutch_pressed.tolist()) == ([2, 3, 2, 0], [False, False, True, False])
    assert part.phases == (("b", 0, 30), ("c", 30, 34))
    assert CYCLE.part(0, 2).duration_s == 40


@pytest.mark.parametrize("cycle", [CYCLE, replace(CYCLE, gear=None, clutch_pressed=None)])
def test_a_stored_cycle_reads_back(cycle):
    back = Cycle.from_dict(cycle.to_dict())
    for field in ("time_s", "speed_kmh", "gear", "clutch_pressed"):
        assert np.array_equal(getattr(back, field), getattr(cycle, field))
    assert (back.name, back.phases) == (cycle.name, cycle.phases)
