"""Whether the dynamometer loaded the car as it should have."""

import numpy as np

from cellctl.chassis.events import LoadSet
from cellctl.chassis.judging.conditions import missing
from cellctl.chassis.judging.rollers import check_rollers
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import DynamometerUsed, SettingSource
from cellctl.config.dyno_setting import coastdown_speeds_kmh
from cellctl.sdk import Check, Run, judged, not_checked
from drivers.profile import STATES


def dynamometer_section(run: Run, plan: ChassisPlan) -> DynamometerUsed | None:
    loads = LoadSet.all_in(run)
    if not (loads and plan.history):
        return None
    setting = plan.history.setting
    return DynamometerUsed(
        target=list(plan.car.target_load),
        inertia_kg=loads[-1].inertia_kg,
        set=list(loads[-1].set),
        setting=SettingSource(method=setting.method, date=setting.date, run=setting.run) if setting else None,
    )


def check_dynamometer(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> list[Check]:
    clause = plan.rules.dynamometer.clause
    if plan.history is None:
        return [not_checked("dyno.setting", clause, "The dynamometer's setting is not in the log")]
    signals = [run.signal("dyno", name).between(start_s, end_s) for name in ("mode", "brake")]
    mode, brake = (signal.values for signal in signals)
    wrong = int(np.sum((np.abs(mode - STATES["road_load"]) > 0) | (np.abs(brake) > 0)))  # NaN is neither
    message = f"Out of road-load mode, or braked, for {wrong} samples" if wrong else "In road-load mode throughout"
    in_mode = judged("dyno.mode", clause, not wrong, wrong, 0, message)
    if not wrong and (holes := missing(signals[0], start_s, end_s) or missing(signals[1], start_s, end_s)):
        in_mode = in_mode.left_open(f"The dynamometer's mode or brake is missing for {holes}")
    return [_check_setting(plan), in_mode, *check_rollers(run, plan.rules.cross_checks, start_s, end_s)]


def _check_setting(plan: ChassisPlan) -> Check:
    clause, setting = plan.rules.dynamometer.clause, plan.known.setting
    if setting is None:
        return not_checked("dyno.setting", clause, "No coastdown has set the dynamometer for this vehicle")
    needed_kmh = coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle).max(initial=0.0)
    if setting.top_speed_kmh < needed_kmh:
        message = f"The setting reaches {setting.top_speed_kmh:g} km/h, and this cycle needs {needed_kmh:g} km/h"
        return judged("dyno.setting", clause, False, setting.top_speed_kmh, float(needed_kmh), message)
    source = "R83 Table 3" if setting.method == "table" else f"the coastdown of {setting.date} ({setting.run})"
    return judged("dyno.setting", clause, True, None, None, f"Set and read back as by {source}")
