"""Whether the dynamometer loaded the car as it should have."""

import numpy as np

from cellctl.chassis.events import LoadSet
from cellctl.chassis.judging.conditions import missing
from cellctl.chassis.judging.rollers import check_rollers
from cellctl.chassis.judging.signals import cannot_give
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.results import DynamometerUsed, SettingSource
from cellctl.config.dyno_setting import coastdown_speeds_kmh
from cellctl.sdk import OWN, Check, Run, doubted, judged, not_checked
from drivers.dyno import MOST_LOAD_ERROR_N, Load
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
        unconfirmed=loads[-1].unconfirmed,
    )


def check_dynamometer(run: Run, plan: ChassisPlan, start_s: float, end_s: float) -> list[Check]:
    clause = plan.rules.dynamometer.clause
    if plan.history is None:
        return [
            not_checked("dyno.setting", clause, "The dynamometer's setting is not in the log"),
            *_gradient(plan, []),
        ]
    measured = check_rollers(run, plan.rules.cross_checks, start_s, end_s, plan.cycle)
    loads = [load for load in LoadSet.all_in(run) if load.time_s <= start_s]
    setting = check_setting(plan, loads[-1] if loads else None, measured)
    return [setting, check_mode(run, clause, start_s, end_s), *measured, *_gradient(plan, measured)]


def _gradient(plan: ChassisPlan, measured: list[Check]) -> list[Check]:
    if plan.cycle.grade_pct is None:
        return []
    confirmed = any(check.id == "dyno.force" and check.status == "pass" for check in measured)
    message = "The force confirms the cycle's gradient" if confirmed else "No force confirms the cycle's gradient"
    return [doubted("dyno.gradient", OWN, confirmed, None, None, message)]


def check_mode(run: Run, clause: str, start_s: float, end_s: float) -> Check:
    wanted = {"mode": STATES["road_load"], "brake": 0}
    signals = {
        name: run.signal("dyno", name).between(start_s, end_s) for name in wanted if not cannot_give(run, "dyno", name)
    }
    wrong_s = {at_s for name, (time_s, values) in signals.items() for at_s in time_s[np.abs(values - wanted[name]) > 0]}
    wrong = len(wrong_s)  # NaN is neither right nor wrong
    message = f"Out of road-load mode, or braked, for {wrong} samples" if wrong else "In road-load mode throughout"
    check = judged("dyno.mode", clause, not wrong, wrong, 0, message).at(min(wrong_s, default=None))
    if "mode" not in signals:
        return check.left_open("The dynamometer does not show its mode")
    holes = next(filter(None, (missing(signal, start_s, end_s) for signal in signals.values())), None)
    return check.left_open(f"The dynamometer's mode or brake is missing for {holes}") if holes else check


def check_setting(plan: ChassisPlan, load: LoadSet | None, measured: list[Check]) -> Check:
    clause, setting = plan.rules.dynamometer.clause, plan.known.setting
    if setting is None:
        return not_checked("dyno.setting", clause, "No coastdown has set the dynamometer for this vehicle")
    needed_kmh = coastdown_speeds_kmh(plan.car, plan.rules, plan.cycle).max(initial=0.0)
    if setting.top_speed_kmh < needed_kmh:
        message = f"The setting reaches {setting.top_speed_kmh:g} km/h, and this cycle needs {needed_kmh:g} km/h"
        return judged("dyno.setting", clause, False, setting.top_speed_kmh, float(needed_kmh), message)
    source = "R83 Table 3" if setting.method == "table" else f"the coastdown of {setting.date} ({setting.run})"
    if load and (off_n := Load(0, *load.set).off_n(Load(0, *setting.set))) > MOST_LOAD_ERROR_N:
        message = f"The dynamometer held a load that is up to {off_n:.0f} N off that of {source}"
        return doubted("dyno.setting", clause, False, off_n, MOST_LOAD_ERROR_N, message)
    if not (load and load.unconfirmed):
        return judged("dyno.setting", clause, True, None, None, f"Set and read back as by {source}")
    confirmed = all(check.status == "pass" for check in measured if check.id in ("dyno.force", "dyno.inertia"))
    proof = "and the force confirms it" if confirmed else "but no force confirms it"
    message = f"The load of {source} was {load.unconfirmed}, {proof}"
    return doubted("dyno.setting", clause, confirmed, None, None, message)
