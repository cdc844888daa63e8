"""The NEDC: four urban cycles and one extra-urban (UN R83 Annex 4a §6.1, Tables 1 and 2)."""

from typing import NamedTuple

import numpy as np

from cellctl.regulation.cycle import Cycle, Phase


class Operation(NamedTuple):
    """Ends at the table's cumulative time. Where the printed durations disagree, those times are right."""

    end_s: int
    end_kmh: float
    gear: int
    clutch_pressed: bool = False


# An operation with two gears takes two rows. A change of gear carries the gear that it leads to.
# fmt: off
_URBAN = [Operation(*row) for row in (
    (6, 0, 0), (11, 0, 1, True), (15, 15, 1), (23, 15, 1), (25, 10, 1), (28, 0, 1, True),
    (44, 0, 0), (49, 0, 1, True), (54, 15, 1), (56, 15, 2, True), (61, 32, 2), (85, 32, 2),
    (93, 10, 2), (96, 0, 2, True),
    (112, 0, 0), (117, 0, 1, True), (122, 15, 1), (124, 15, 2, True), (133, 35, 2), (135, 35, 3, True),
    (143, 50, 3), (155, 50, 3), (163, 35, 3), (176, 35, 3), (178, 32, 2, True), (185, 10, 2),
    (188, 0, 2, True), (195, 0, 0),
)]
_EXTRA_URBAN = [Operation(*row) for row in (
    (20, 0, 1, True), (25, 15, 1), (27, 15, 2, True), (36, 35, 2), (38, 35, 3, True), (46, 50, 3),
    (48, 50, 4, True), (61, 70, 4), (111, 70, 5), (115, 60, 5), (119, 50, 4), (188, 50, 4), (201, 70, 4),
    (251, 70, 5), (286, 100, 5), (316, 100, 5), (336, 120, 5), (346, 120, 5), (362, 80, 5), (370, 50, 5),
    (380, 0, 5, True), (400, 0, 0),
)]
# fmt: on
# From the end of an idle to the next steady speed, within each part.
_URBAN_RAMPS_S, _EXTRA_URBAN_RAMPS_S = ((49, 61), (117, 143)), ((20, 61),)


def nedc(automatic: bool = False) -> Cycle:
    """The tables are for a manual gearbox. An automatic accelerates in straight lines (§6.1.3.2)."""
    parts = [(195 * repeat, _URBAN, _URBAN_RAMPS_S) for repeat in range(4)] + [
        (780, _EXTRA_URBAN, _EXTRA_URBAN_RAMPS_S)
    ]
    operations = [
        row._replace(end_s=start_s + row.end_s)
        for start_s, rows, ramps_s in parts
        for row in rows
        if not (automatic and any(first_s < row.end_s < last_s for first_s, last_s in ramps_s))
    ]
    ends_s = [row.end_s for row in operations]
    time_s = np.arange(ends_s[-1] + 1, dtype=float)
    current = np.minimum(np.searchsorted(ends_s, time_s, side="right"), len(operations) - 1)
    return Cycle(
        "nedc",
        time_s,
        np.interp(time_s, [0, *ends_s], [0, *(row.end_kmh for row in operations)]),
        (Phase("urban", 0.0, 780.0), Phase("extra-urban", 780.0, 1180.0)),
        None if automatic else np.array([row.gear for row in operations], dtype=np.int64)[current],
        None if automatic else np.array([row.clutch_pressed for row in operations])[current],
    )
