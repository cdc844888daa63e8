"""What was done by hand. Nothing is judged."""

from collections.abc import Iterator

import numpy as np

from cellctl.chassis.judging.engine import vehicle_ran
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import RunTime, Speed
from cellctl.sdk import OWN, Event, Findings, Result, Run, Sheet, not_checked


class Operated(Event):
    KIND = "operated"
    control: str
    action: str
    value: float | None = None


class Done(Result):
    time_s: RunTime
    what: str


class ByHand(Result):
    done: list[Done]
    max_speed_kmh: Speed
    vehicle_ran: bool  # its engine, or its wheels


class ManualResults(Result):
    trace: None
    manual: ByHand


def judge_manual(run: Run, plan: ChassisPlan) -> Findings[ManualResults]:
    top_kmh = float(np.abs(run.signal("dyno", "speed_kmh").present().values).max(initial=0.0))
    done = [Done(time_s=event.time_s, what=event.message) for event in run.events_of(Operated.KIND)]
    ran = vehicle_ran(run, plan)
    results = ManualResults(trace=None, manual=ByHand(done=done, max_speed_kmh=top_kmh, vehicle_ran=ran))
    return results, [not_checked("manual.no_test", OWN, "This is a record of manual control, and no test")]


def manual_sheets(results: ManualResults, plan: ChassisPlan) -> Iterator[Sheet]:
    rows = [(each.text("time_s"), each.what) for each in results.manual.done]
    yield Sheet("Done by hand", (Done.heading("time_s"), "What"), rows)
