"""UN R83 Annex 4a, Tables 1 and 2, by the duration of each operation.

An operation is its seconds, the speed that it ends at, and its gear. K is with the clutch pressed, as in a change.
Misprints are settled by the tables' cumulative times.
"""

import numpy as np
import pytest

from cellctl.regulation.nedc import nedc

URBAN = (
    "6 0 0; 5 0 K1; 4 15 1; 8 15 1; 2 10 1; 3 0 K1; 16 0 0; 5 0 K1; 5 15 1; 2 15 K2; 5 32 2; 24 32 2; 8 10 2; 3 0 K2; "
    "16 0 0; 5 0 K1; 5 15 1; 2 15 K2; 9 35 2; 2 35 K3; 8 50 3; 12 50 3; 8 35 3; 13 35 3; 2 32 K2; 7 10 2; 3 0 K2; 7 0 0"
)
EXTRA_URBAN = (
    "20 0 K1; 5 15 1; 2 15 K2; 9 35 2; 2 35 K3; 8 50 3; 2 50 K4; 13 70 4; 50 70 5; 4 60 5; 4 50 4; 69 50 4; 13 70 4; "
    "50 70 5; 35 100 5; 30 100 5; 20 120 5; 10 120 5; 16 80 5; 8 50 5; 10 0 K5; 20 0 0"
)


def seconds():
    speeds_kmh, gears = [0.0], []
    for operation in "; ".join([URBAN] * 4 + [EXTRA_URBAN]).split("; "):
        duration_s, end_kmh, gear = operation.split()
        speeds_kmh += np.linspace(speeds_kmh[-1], int(end_kmh), int(duration_s) + 1)[1:].tolist()
        gears += [gear] * int(duration_s)
    return np.array(speeds_kmh), [*gears, "0"]


def test_every_second_with_a_manual_gearbox():
    cycle, (speed_kmh, gears) = nedc(), seconds()
    assert cycle.time_s.tolist() == list(range(1181))
    assert cycle.speed_kmh == pytest.approx(speed_kmh)
    assert [f"{'K' * bool(k)}{gear}" for gear, k in zip(cycle.gear, cycle.clutch_pressed, strict=True)] == gears
    assert cycle.phases == (("urban", 0, 4 * 195), ("extra-urban", 4 * 195, 4 * 195 + 400))


def test_an_automatic_goes_straight_from_idle_to_the_next_steady_speed():
    cycle, (speed_kmh, _) = nedc(automatic=True), seconds()
    ramps = [(start + 195 * n, lasts, to) for n in range(4) for start, lasts, to in ((49, 12, 32), (117, 26, 50))]
    for start_s, duration_s, end_kmh in [*ramps, (780 + 20, 41, 70)]:
        speed_kmh[start_s : start_s + duration_s + 1] = np.linspace(0, end_kmh, duration_s + 1)
    assert cycle.speed_kmh == pytest.approx(speed_kmh)
    assert (cycle.gear, cycle.clutch_pressed) == (None, None)
