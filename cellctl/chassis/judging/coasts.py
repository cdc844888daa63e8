"""The coastdowns that a run logged."""

from collections.abc import Iterator
from typing import NamedTuple

from cellctl.chassis.events import CoastEnd, CoastStart
from cellctl.chassis.judging.sampling import check_rate
from cellctl.chassis.judging.signals import brake_signal, obd_signal
from cellctl.chassis.plan import ChassisPlan
from cellctl.regulation import coastdown as rule
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Check, Run, Signal


class Logged(NamedTuple):
    role: str
    start_s: float
    end_s: float
    coast: rule.Coast


def logged_coasts(run: Run) -> Iterator[Logged]:
    signals = run.signal("dyno", "speed_kmh"), obd_signal(run, "engine_speed_rpm"), brake_signal(run)
    for start, end in zip(CoastStart.all_in(run), CoastEnd.all_in(run), strict=False):
        parts = (signal.between(start.time_s, end.time_s) for signal in signals)
        yield Logged(start.role, start.time_s, end.time_s, rule.Coast(RoadLoad(*start.set), *parts))


def check_coasting_rate(run: Run, plan: ChassisPlan, logged: list[Logged]) -> list[Check]:
    """From the run's start, because a coastdown alone may change too slowly to show the rate."""
    speed = run.signal("dyno", "speed_kmh").between(0.0, logged[-1].end_s).present() if logged else Signal.empty()
    return [check_rate(speed, plan.rules)] if len(speed.time_s) > 1 else []
