"""Motors the car at a steady speed, and finds what its tyres and drivetrain lose.

Copy this file into `procedures` in the lab's folder, and `cellctl run steady` runs it.
"""

import math
from typing import Annotated

from pydantic import Field

from cellctl.sdk import Check, Cue, Event, Findings, Procedure, Quantity, Result, Run, Step, Steps, judged
from cellctl.sdk.chassis import Chassis, ChassisCell, ChassisPlan, Setup, motor_to, set_dynamometer, start_fan

_LONGEST_GAP_S = 0.2
_STEADY_KMH = 0.5


class SteadySetup(Setup):
    speed_kmh: Annotated[float, Field(ge=10, le=130, title="Speed, km/h")] = 50.0
    hold_s: Annotated[float, Field(ge=5, le=600, title="Time to hold it, s")] = 10.0


SteadyPlan = ChassisPlan[SteadySetup]


class Held(Event):
    """The speed was held from `start_s` until this event."""

    KIND = "held"
    start_s: float


class Losses(Result):
    speed_kmh: Annotated[float, Quantity("Mean speed", "km/h", decimals=1)] = math.nan
    motoring_force_n: Annotated[float, Quantity("Motoring force", "N", decimals=0, possible=(0, 5000))] = math.nan


def steps(cell: ChassisCell, plan: SteadyPlan) -> list[Step]:
    return [
        Step("Set the dynamometer", set_dynamometer(cell, plan)),
        Step("Start the fan", start_fan(cell)),
        Step("Hold the speed", hold(cell, plan.setup)),
    ]


def hold(cell: ChassisCell, setup: SteadySetup) -> Steps:
    cell.board.cue = Cue("coast")
    yield from cell.ask("The rollers will turn. Is the car in neutral, with its brakes off?", for_safety=True)
    yield from motor_to(cell, setup.speed_kmh)
    yield from cell.wait(3.0)  # for the force to settle
    start_s = cell.now_s()
    yield from cell.wait(setup.hold_s)
    cell.record(f"{setup.speed_kmh:g} km/h was held", Held(start_s=start_s))
    yield from cell.wait(_LONGEST_GAP_S)  # so that a sample lies beyond the end. The supervisor then stops the rollers


def judge(run: Run, plan: SteadyPlan) -> Findings[Losses]:
    found = Losses()
    for held in Held.all_in(run):
        found.speed_kmh = _mean(run, "speed_kmh", held)
        found.motoring_force_n = -_mean(run, "force_n", held)
    return found, [_check_speed(found, plan), _check_losses(found, plan)]


def _mean(run: Run, channel: str, held: Held) -> float:
    """NaN if there is a gap."""
    return run.signal("dyno", channel).integral(held.start_s, held.time_s, _LONGEST_GAP_S) / (
        held.time_s - held.start_s
    )


def _check_speed(found: Losses, plan: SteadyPlan) -> Check:
    off_kmh = abs(found.speed_kmh - plan.setup.speed_kmh)
    message = f"The mean speed was {found.text('speed_kmh')} km/h, where {plan.setup.speed_kmh:g} was asked for"
    return judged("steady.speed", "the lab's own rule", off_kmh <= _STEADY_KMH, off_kmh, _STEADY_KMH, message)


def _check_losses(found: Losses, plan: SteadyPlan) -> Check:
    force_n, limit_n = found.motoring_force_n, plan.car.target_load.force_n(plan.setup.speed_kmh)
    message = f"Motoring takes {found.text('motoring_force_n')} N, and the whole road load is {limit_n:.0f} N"
    return judged("steady.losses", "the lab's own rule", force_n < limit_n, force_n, limit_n, message)


STEADY = Procedure(
    "steady",
    "Motor at a steady speed",
    bench=Chassis(with_cycle=False, top_speed_kmh=lambda plan: plan.setup.speed_kmh),
    options=SteadySetup,
    steps=steps,
    judge=judge,
    results=Losses,
)
