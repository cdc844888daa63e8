"""The chassis dynamometer bench."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from cellctl.chassis.capabilities import can_apply_gradient, what_the_rollers_lack
from cellctl.chassis.cell import ChassisCell
from cellctl.chassis.charts import speed_charts
from cellctl.chassis.devices import BENCH, DYNO
from cellctl.chassis.interlocks import ChassisInterlocks
from cellctl.chassis.judging.engine import vehicle_ran
from cellctl.chassis.loops import ChassisLoops
from cellctl.chassis.options import ColdSetup, Setup
from cellctl.chassis.plan import ChassisPlan, chassis_plan, plan_in
from cellctl.chassis.readiness import checks_not_due, rollers_stand, room_is_fit, within_limits
from cellctl.chassis.records import end_soak, history_of, keep_last_run
from cellctl.chassis.results import DrivenResults, DynamometerUsed
from cellctl.chassis.sheets import coefficients
from cellctl.config.cell import CellFile
from cellctl.config.figures import vehicle_doubts
from cellctl.config.files import shipped_names
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.regulation.cycle import Derivation
from cellctl.runtime.log import RunLog
from cellctl.sdk import Chart, Device, Finished, Item, Need, Result, Run, Site
from cellctl.sdk.bench import Bench, Facts
from cellctl.sdk.plan import About


def _cycles_top_kmh(plan: ChassisPlan) -> float:
    return float(plan.cycle.speed_kmh.max())


@dataclass(frozen=True, kw_only=True)
class Chassis(Bench):
    """A vehicle on rollers. Its fields say how one procedure uses it."""

    NAME = BENCH
    OPTIONS = Setup

    top_speed_kmh: Callable[[Any], float] = field(default=_cycles_top_kmh)  # of the plan: the most that it asks for
    with_vehicle: bool = True
    with_cycle: bool = True  # whether its results name the plan's cycle
    with_gradient: bool = False  # whether its cycle may have one
    cycles: float = 3  # how many times the cycle's length a run may take, for the room on the disk
    charge_sustaining: bool = False  # a simulated plug-in hybrid then comes with its battery depleted
    says_when_lost: bool = False  # whether its judge fails a measured cycle that breaks the rules

    def plan(self, setup: Setup) -> ChassisPlan:
        return chassis_plan(setup)

    def stored_plan(self, setup: Setup, inputs: Mapping[str, Any], source: object) -> ChassisPlan:
        return plan_in(setup, inputs, source)

    def playable(self, plan: ChassisPlan) -> ChassisPlan:
        return replace(plan, vehicle=plan.vehicle or load_vehicle("petrol"))

    def needs(self) -> list[Need]:
        return [Need(DYNO)]

    def recall(self, plan: ChassisPlan, site: Site) -> ChassisPlan:
        return plan if plan.history else replace(plan, history=history_of(plan, site))

    def readiness(self, plan: ChassisPlan, site: Site) -> Iterator[Item]:
        yield rollers_stand(site)
        yield from within_limits(plan, site, self.top_speed_kmh(plan))
        yield from what_the_rollers_lack(site, self.with_vehicle)
        yield from can_apply_gradient(plan, site, self.with_gradient)
        yield from room_is_fit(plan, site)
        yield from checks_not_due(plan)
        for text in vehicle_doubts(plan.car, plan.rules.cross_checks):
            yield Item("warning", text)
        if self.with_vehicle and not site.simulated and plan.setup.vehicle in shipped_names("vehicles"):
            yield Item("warning", f"The vehicle is the shipped example {plan.setup.vehicle!r}")

    def longest_s(self, plan: ChassisPlan) -> float:
        return self.cycles * plan.cycle.duration_s

    def cell(
        self,
        plan: ChassisPlan,
        file: CellFile,
        devices: Mapping[str, Device[Any, Any]],
        log: RunLog,
        answers_itself: Callable[[], bool],
    ) -> ChassisCell:
        cell, car = ChassisCell(file, devices, log, answers_itself), plan.car
        cell.with_vehicle, cell.says_when_lost = self.with_vehicle, self.says_when_lost
        if car.powertrain != "ice":
            cell.engine_restarts = True
        elif car.engine:
            cell.engine_restarts = car.engine.stop_start
        cell.pendant_proven = bool(file.simulator) or "confirm_button" in plan.known.proven_inputs
        return cell

    def interlocks(self, cell: ChassisCell, disk_trouble: Callable[[], str | None]) -> ChassisInterlocks:
        return ChassisInterlocks(cell, disk_trouble)

    def loops(self, cell: ChassisCell) -> ChassisLoops:
        return ChassisLoops(cell)

    def remember(self, plan: ChassisPlan, results: Result | None, finished: Finished, site: Site) -> None:
        """The vehicle's soak begins anew, unless the run was aborted before its cycle."""
        never_began = isinstance(results, DrivenResults) and results.trace is None
        if self.with_vehicle and not (finished.outcome == "aborted" and never_began):
            driven = isinstance(results, DrivenResults) and not never_began and plan.rules.type1 is not None
            keep_last_run(plan, site, finished.path.name, preconditions=driven and finished.outcome == "valid")

    def remember_crash(self, plan: ChassisPlan, run: Run) -> None:
        if self.with_vehicle and vehicle_ran(run, plan):
            end_soak(
                plan,
                bool(run.attributes["simulated"]),
                run.path.name,
                datetime.fromisoformat(run.attributes["started_at"]),
            )

    def about(self, plan: ChassisPlan) -> About:
        about = plan.about() if self.with_vehicle else plan.about()._replace(vehicle=None)
        return about if self.with_cycle else about._replace(cycle=None, cycle_title=None)

    def facts(self, plan: ChassisPlan) -> Facts:
        setup, not_stated = plan.setup, "not stated" if isinstance(plan.setup, ColdSetup) else ""
        return [
            ("Vehicle", _vehicle_in_words(plan.vehicle) if plan.vehicle and self.with_vehicle else ""),
            *(_vehicle_facts(plan.vehicle, not_stated) if plan.vehicle and self.with_vehicle else ()),
            ("Odometer", "" if setup.odometer_km is None else f"{setup.odometer_km:.10g} km"),
            ("Driving mode", setup.driving_mode or not_stated),
            ("Tyre pressure", f"{setup.tyre_pressure_kpa:g} kPa" if setup.tyre_pressure_kpa else not_stated),
            ("Cycle", _cycle_in_words(plan) if self.with_cycle else ""),
            ("Rules", plan.rules.title if plan.cycle.is_a_trace else ""),
        ]

    def details(self, plan: ChassisPlan, results: Result | None) -> dict[str, Facts]:
        used = results.dynamometer if isinstance(results, DrivenResults) else None
        due = plan.history.due if plan.history else {}
        from_file = plan.cycle.derivation if self.with_cycle else Derivation()
        return {
            "Cycle file": [("Column", each) for each in from_file.get("columns", ())]
            + [("Note", each) for each in from_file.get("notes", ())],
            "Dynamometer": _dynamometer_facts(used) if used else [],
            "Equipment": [(name.replace("_", " "), f"due on {day}") for name, day in due.items()],
        }

    def charts(self, run: Run, plan: ChassisPlan, results: Result | None) -> Iterator[Chart]:
        return speed_charts(run, plan, results.trace if isinstance(results, DrivenResults) else None)


def _vehicle_in_words(car: Vehicle) -> str:
    return ", ".join(filter(None, (car.name, car.vin, f"test mass {car.test_mass_kg:g} kg")))


def _vehicle_facts(car: Vehicle, not_stated: str) -> Facts:
    gears, fuel = len(car.gearbox.ratios_rpm_per_kmh), str(car.fuel or "")
    if car.fuel:
        is_assumed = car.fuel_density_kg_l is None and not car.reference_fuel.is_gas
        fuel += f", {car.density_kg_l:g} {'kg/m³' if car.fuel == 'natural-gas' else 'kg/l'}"
        fuel += " (assumed)" if is_assumed else ""
    return [
        ("Fuel", fuel),
        ("Gearbox", car.gearbox.kind + (f", {gears} gears" if gears > 1 else "")),
        ("Tyres", car.tyres or car.gearbox.tyre or not_stated),
    ]


def _cycle_in_words(plan: ChassisPlan) -> str:
    cycle = plan.cycle
    return ", ".join(
        filter(None, [plan.cycle_title, f"{cycle.duration_s:g} s", *cycle.changes, cycle.gradient_in_words])
    )


def _dynamometer_facts(used: DynamometerUsed) -> Facts:
    form, source = "{} N, {} N/(km/h), {} N/(km/h)²", "the initial coefficients"
    if used.setting:
        method, date, run = used.setting.method, used.setting.date, used.setting.run
        source = "R83 Table 3" if method == "table" else f"the coastdown of {date}, by the {method} method ({run})"
    how = used.unconfirmed.capitalize() if used.unconfirmed else "Set and read back"
    return [
        ("Target", form.format(*coefficients(used.target))),
        (how, f"{form.format(*coefficients(used.set))}, inertia {used.text('inertia_kg')} kg"),
        ("From", source),
    ]
