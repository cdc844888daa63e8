"""US EPA's driving schedules. They are not shipped, but known by their length and sum when a lab brings them."""

from typing import NamedTuple

import numpy as np

from cellctl.regulation.cycle import Phase
from cellctl.regulation.numbers import Floats


class Schedule(NamedTuple):
    name: str
    sum_mph: float
    top_mph: float
    ends_s: tuple[tuple[str, int], ...]  # of its phases
    other_names: tuple[str, ...] = ()

    @property
    def phases(self) -> tuple[Phase, ...]:
        starts_s = [0, *(end_s for _, end_s in self.ends_s)]
        return tuple(
            Phase(name, float(at_s), float(end_s)) for at_s, (name, end_s) in zip(starts_s, self.ends_s, strict=False)
        )


# The phases are the bags of 40 CFR 1066.815 and 1066.831. Those of the LA-92 are to be confirmed.
SCHEDULES = (
    Schedule("udds", 26821.4, 56.7, (("transient", 505), ("stabilised", 1369))),
    Schedule(
        "ftp-75", 39749.1, 56.7, (("cold transient", 505), ("stabilised", 1369), ("hot transient", 1874)), ("ftp",)
    ),
    Schedule("hfet", 36924.1, 59.9, (("highway", 765),), ("hwfet",)),
    Schedule("us06", 28828.7, 80.3, (("city 1", 130), ("highway", 495), ("city 2", 600))),
    Schedule("sc03", 12886.2, 54.8, (("cycle", 600),)),
    Schedule("la92", 35337.8, 67.2, (("start", 300), ("stabilised", 1435)), ("la-92",)),
    Schedule("nycc", 4246.7, 27.7, (("cycle", 598),)),
)


def schedule_of(time_s: Floats, speed_mph: Floats) -> Schedule | None:
    for schedule in SCHEDULES:
        whole = np.array_equal(time_s, np.arange(schedule.ends_s[-1][1] + 1))
        if whole and np.allclose((speed_mph.sum(), speed_mph.max()), (schedule.sum_mph, schedule.top_mph), 0, 0.04):
            return schedule
    return None
