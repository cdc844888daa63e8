"""`cellctl run dyno-check`"""

from datetime import timedelta

from cellctl.chassis.bench import Chassis
from cellctl.chassis.capabilities import may_motor
from cellctl.chassis.devices import DYNO
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.records import Due, keep_due
from cellctl.procedures.dyno_check.judge import judge_dyno_check
from cellctl.procedures.dyno_check.results import DynoCheckResults, dyno_check_sheets
from cellctl.procedures.dyno_check.steps import TOP_KMH, dyno_check
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.sdk import Finished, Procedure, Site


def remember_due_dates(plan: ChassisPlan, results: DynoCheckResults, finished: Finished, site: Site) -> None:
    """What fails falls due at once."""
    if finished.outcome == "aborted":
        return
    statuses = {check.id: check.status for check in finished.checks}
    due = {}
    for name, days in DYNO_CHECK_DAYS.items():
        passed = statuses[f"dyno.{name}"] == "pass" and statuses.get("speed.rate") != "fail"
        due[name] = Due(due=plan.known.today + timedelta(days if passed else -1), run=finished.path.name)
    keep_due(site, due)


DYNO_CHECK = Procedure(
    "dyno-check",
    "Check the dynamometer",
    report_title="Dynamometer check",
    bench=Chassis(with_vehicle=False, with_cycle=False, top_speed_kmh=lambda plan: TOP_KMH),
    uses=lambda plan, kind: kind is DYNO,
    ready=[may_motor],
    steps=dyno_check,
    judge=judge_dyno_check,
    results=DynoCheckResults,
    sheets=dyno_check_sheets,
    remember=remember_due_dates,
)
