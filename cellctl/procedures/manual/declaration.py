"""Manual control. It is a run like any other, so it has the interlocks, the safe state and a run file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cellctl.chassis.bench import Chassis
from cellctl.chassis.devices import DYNO
from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan
from cellctl.chassis.readiness import rollers_stand
from cellctl.chassis.records import keep_last_run
from cellctl.procedures.manual.judge import ManualResults, judge_manual, manual_sheets
from cellctl.procedures.manual.steps import manual_control
from cellctl.sdk import DeviceKind, Finished, InputError, Item, Model, Procedure, Result, Site
from cellctl.wording import BY_HAND


class _LeftOut(Model):
    devices: list[str]


@dataclass(frozen=True, kw_only=True)
class _ByHand(Chassis):
    def plan(self, setup: Setup) -> ChassisPlan:
        """Empty rollers need no vehicle, but a plan has one."""
        if self.with_vehicle and not setup.vehicle:
            raise InputError("Say which vehicle is on the rollers. Turning them ends its soak.")
        if not self.with_vehicle and setup.vehicle and "vehicle" in setup.model_fields_set:
            raise InputError("A vehicle is named, but the rollers are said to be empty. Correct one of the two.")
        return super().plan(setup if setup.vehicle else setup.model_copy(update={"vehicle": "petrol"}))

    def readiness(self, plan: ChassisPlan, site: Site) -> Iterator[Item]:
        yield rollers_stand(site)
        for name in _left_out(plan):
            yield Item("warning", f"{name}: does not answer, and is left out")

    def remember(self, plan: ChassisPlan, results: Result | None, finished: Finished, site: Site) -> None:
        """A fan alone leaves a soak as it is."""
        if self.with_vehicle and (not isinstance(results, ManualResults) or results.manual.vehicle_ran):
            keep_last_run(plan, site, finished.path.name, preconditions=False)

    def about(self, plan: ChassisPlan) -> Any:
        return super().about(plan)._replace(cycle_title=BY_HAND, rules=None)

    def facts(self, plan: ChassisPlan) -> list[tuple[str, str]]:
        return [fact for fact in super().facts(plan) if fact[0] != "Rules"]


def _left_out(plan: ChassisPlan) -> list[str]:
    return found.devices if (found := plan.recalled(_LeftOut)) else []


def _without_the_silent(plan: ChassisPlan, site: Site) -> ChassisPlan:
    """A bench that is switched off must not keep the fan from running. But no interlock is left blind."""
    needed = {DYNO.name, *(limit.device for limit in site.file.interlocks)}
    silent = [name for name, each in site.devices.items() if each.is_lost() and not each.driver.asleep]
    return plan.recalling(_LeftOut(devices=[name for name in silent if name not in needed]))


def _uses(plan: ChassisPlan, kind: DeviceKind[Any, Any]) -> bool:
    return not kind.on_request and kind.name not in _left_out(plan)


def _procedure(name: str, title: str, with_vehicle: bool) -> Procedure[ChassisPlan, Any, ManualResults]:
    return Procedure(
        name,
        title,
        report_title="Manual control",
        by_hand=True,
        bench=_ByHand(with_vehicle=with_vehicle, with_cycle=False, cycles=8),
        recall=_without_the_silent,
        uses=_uses,
        steps=manual_control,
        judge=judge_manual,
        results=ManualResults,
        sheets=manual_sheets,
    )


WITH_VEHICLE = _procedure("by-hand", "A vehicle is on the rollers", with_vehicle=True)
EMPTY = _procedure("by-hand-empty", "The rollers are empty", with_vehicle=False)
