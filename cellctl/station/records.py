"""What a cell remembers from one run for the next: dynamometer settings, due dates and soaks."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal

import tomli_w

from cellctl.config.amendments import Sustaining
from cellctl.config.cell import CellFile
from cellctl.config.dyno_setting import Basis, DynoSetting, basis_of
from cellctl.config.files import SHIPPED, Model, read_toml, validate
from cellctl.config.folders import home, runs_folder, slug
from cellctl.config.plan import History, Plan
from cellctl.errors import InputError
from cellctl.evaluation.electric.sustaining import read_sustaining
from cellctl.regulation.coastdown import DYNO_CHECK_DAYS
from cellctl.regulation.r83_load import REFERENCE_SPEEDS_KMH, table_load
from cellctl.runfile.output import written_whole

_SIMULATED_SOAK_H = 12.0  # the built-in simulator puts a soaked car on the rollers for every run


class _Due(Model):
    due: date
    run: str


class _DueFile(Model):
    format: Literal[1] = 1
    checks: dict[str, _Due] = {}


class _LastRun(Model):
    format: Literal[1] = 1
    ended: datetime
    run: str
    preconditions: bool  # whether it drove a whole cycle within the rules
    cycle: str = ""


def setting_name(basis: Basis) -> str:
    digest = hashlib.sha256(repr(sorted(basis.model_dump(exclude_defaults=True).items())).encode()).hexdigest()
    return f"{slug(basis.vehicle)}-{digest[:10]}.toml"


class Records:
    def __init__(self, cell: CellFile, simulated: bool) -> None:
        self._cell, self._simulated = cell, simulated
        self._due_path = home() / "checks" / f"{slug(cell.name)}{'.simulated' * simulated}.toml"

    def complete(self, plan: Plan, proven_inputs: Sequence[str] = ()) -> Plan:
        """The plan, with what the cell knows that bears on it."""
        basis = basis_of(plan.car, plan.rules, self._cell.name, self._simulated, self._cell.devices.dyno.axles)
        checked = {name: check.due for name, check in self._read_due().checks.items()}
        soak_h, soak_source = self._soak(plan)
        history = History(
            soak_h=soak_h,
            soak_source=soak_source,
            last_run_h=None if self._cell.simulator == "built-in" else _hours_since(self._last_run(plan)),
            proven_inputs=list(proven_inputs),
            sustaining=self._sustaining(plan),
            today=datetime.now().astimezone().date(),
            basis=basis,
            setting=self._table_setting(plan, basis) if plan.setup.table_load else self._stored_setting(basis),
            due=self._cell.calibration_due | checked,
        )
        return replace(plan, history=history)

    def remember(self, plan: Plan, results: dict[str, Any], path: Path) -> None:
        """Only a valid run stores a setting. A failed dynamometer check falls due at once."""
        history = plan.known
        untouched = (
            results["outcome"] == "aborted" and results.get("trace", True) is None and not results.get("road_load")
        )
        if plan.setup.procedure != "dyno-check" and not untouched:  # an abort before the cycle leaves the soak as it is
            driven = bool(results.get("trace") and plan.rules.type1) and results["outcome"] == "valid"
            last = _LastRun(
                ended=datetime.now().astimezone(), run=path.name, preconditions=driven, cycle=plan.cycle.description
            )
            _write(self._last_run_path(plan), last)
        if (load := results.get("road_load")) and results["outcome"] == "valid":
            setting = DynoSetting(
                set=load["set"],
                method=load["method"],
                top_speed_kmh=load["reference_speeds_kmh"][-1],
                date=history.today.isoformat(),
                run=path.name,
                basis=history.basis,
            )
            _write(home() / "settings" / setting_name(history.basis), setting)
        if results.get("dyno_check") and results["outcome"] != "aborted":
            statuses = {check["id"]: check["status"] for check in results["checks"]}
            passed = {
                name for name, status in statuses.items() if status == "pass" and statuses.get("speed.rate") != "fail"
            }
            days = {name: days if f"dyno.{name}" in passed else -1 for name, days in DYNO_CHECK_DAYS.items()}
            checks = {name: _Due(due=history.today + timedelta(days[name]), run=path.name) for name in days}
            _write(self._due_path, _DueFile(checks=checks))

    def _sustaining(self, plan: Plan) -> Sustaining | None:
        """By its path, or by its name in the runs folder."""
        if not (name := plan.setup.sustaining):
            return None
        return read_sustaining(Path(name) if Path(name).exists() else runs_folder() / name, plan, self._simulated)

    def _last_run_path(self, plan: Plan) -> Path:
        return home() / "soaks" / f"{slug(plan.car.vin or plan.car.name)}{'.simulated' * self._simulated}.toml"

    def _last_run(self, plan: Plan) -> _LastRun | None:
        path = self._last_run_path(plan)
        return validate(_LastRun, read_toml(path), path) if path.exists() else None

    def _soak(self, plan: Plan) -> tuple[float | None, str]:
        if plan.setup.soak_h is not None:
            return plan.setup.soak_h, "as entered"
        if self._cell.simulator == "built-in":
            return _SIMULATED_SOAK_H, "the simulator's car"
        if not (last := self._last_run(plan)):
            return None, "no earlier run of this vehicle is on record"
        if not last.preconditions:
            return None, f"the vehicle's last run, {last.run}, was no valid cycle"
        if last.cycle not in ("", plan.cycle.description):  # GTR 15 Annex 6 §2.6.4.3
            return None, f"the vehicle's last run, {last.run}, drove another cycle ({last.cycle})"
        return _hours_since(last), f"since {last.run}"

    def _stored_setting(self, basis: Basis) -> DynoSetting | None:
        for folder in (home(), SHIPPED):
            if (path := folder / "settings" / setting_name(basis)).exists():
                setting = validate(DynoSetting, read_toml(path), path)
                return setting if setting.basis == basis else None
        return None

    def _table_setting(self, plan: Plan, basis: Basis) -> DynoSetting:
        if plan.rules.dynamometer.inertia != "table":
            raise InputError(f"--table-load: the rules {plan.rules.name} have no table of loads.")
        car = plan.car
        load = table_load(car.reference_mass_kg, car.category == "M", car.all_wheel_drive)
        return DynoSetting(set=load, method="table", top_speed_kmh=REFERENCE_SPEEDS_KMH[-1], basis=basis)

    def _read_due(self) -> _DueFile:
        return validate(_DueFile, read_toml(self._due_path), self._due_path) if self._due_path.exists() else _DueFile()


def _hours_since(last: _LastRun | None) -> float | None:
    return (datetime.now().astimezone() - last.ended.astimezone()).total_seconds() / 3600 if last else None


def _write(path: Path, record: Model) -> None:
    with written_whole(path) as draft:
        draft.write_text(tomli_w.dumps(record.model_dump()), "utf-8")
