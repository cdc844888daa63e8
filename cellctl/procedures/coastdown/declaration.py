"""`cellctl run coastdown`"""

from collections.abc import Iterator

from cellctl.chassis.bench import Chassis
from cellctl.chassis.capabilities import may_motor, room_is_measured, why_it_cannot_motor
from cellctl.chassis.readiness import replaces_wider_setting
from cellctl.chassis.records import keep_setting
from cellctl.config.dyno_setting import DynoSetting, check_reference_speeds
from cellctl.procedures.coastdown.judge import judge_coastdown
from cellctl.procedures.coastdown.options import CoastdownPlan, CoastdownSetup
from cellctl.procedures.coastdown.results import CoastdownResults
from cellctl.procedures.coastdown.sheets import coastdown_charts, coastdown_sheets
from cellctl.procedures.coastdown.steps import coastdown, coastdown_top_kmh
from cellctl.regulation.road_load import RoadLoad
from cellctl.sdk import Finished, InputError, Item, Procedure, Site


def refuse(plan: CoastdownPlan) -> None:
    if plan.setup.method == "iterative" and plan.setup.accelerate_by == "dyno":
        raise InputError("The iterative method needs the driver to accelerate (GTR 15 Annex 4 §8.1.3.4).")
    check_reference_speeds(plan.car, plan.rules, plan.cycle)


def who_accelerates(plan: CoastdownPlan, site: Site) -> Iterator[Item]:
    if plan.setup.accelerate_by == "dyno":
        yield from may_motor(plan, site)
    elif plan.setup.method == "fixed" and not plan.setup.accelerate_by:
        if why := why_it_cannot_motor(site):
            yield Item("ready", f"The driver will accelerate. {why}")
        else:
            yield from may_motor(plan, site)


def remember_setting(plan: CoastdownPlan, results: CoastdownResults, finished: Finished, site: Site) -> None:
    load = results.road_load
    if finished.outcome == "valid" and load.set:
        setting = DynoSetting(
            set=RoadLoad(*load.set),
            method=load.method,
            top_speed_kmh=load.reference_speeds_kmh[-1],
            date=plan.known.today.isoformat(),
            run=finished.path.name,
            basis=plan.known.basis,
        )
        keep_setting(setting)


COASTDOWN = Procedure(
    "coastdown",
    "Set the dynamometer by coastdown",
    report_title="Dynamometer setting",
    bench=Chassis(top_speed_kmh=coastdown_top_kmh),
    options=CoastdownSetup,
    refuse=refuse,
    ready=[who_accelerates, room_is_measured, replaces_wider_setting],
    steps=coastdown,
    judge=judge_coastdown,
    results=CoastdownResults,
    sheets=coastdown_sheets,
    charts=coastdown_charts,
    remember=remember_setting,
)
