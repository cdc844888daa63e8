"""What a cell with rollers remembers from one run for the next: dynamometer settings, due dates and soaks."""

import contextlib
import hashlib
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from cellctl.chassis.devices import DYNO
from cellctl.chassis.history import History
from cellctl.chassis.options import ColdSetup
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.dyno_setting import Basis, DynoSetting, basis_of
from cellctl.config.files import SHIPPED
from cellctl.config.folders import home, slug
from cellctl.regulation.r83_load import REFERENCE_SPEEDS_KMH, table_load
from cellctl.sdk import InputError, Model, Site, read_record, write_record
from cellctl.sdk.site import record_path

_SIMULATED_SOAK_H = 12.0  # the built-in simulator puts a soaked car on the rollers for every run


class Due(Model):
    due: date
    run: str


class _DueFile(Model):
    format: Literal[1] = 1
    checks: dict[str, Due] = {}


class _LastRun(Model):
    format: Literal[1] = 1
    ended: datetime
    run: str
    preconditions: bool  # whether it drove a whole cycle within the rules
    cycle: str = ""
    vehicle: str = ""
    soak_h: tuple[float, float] = (6.0, 36.0)  # the least and the most, by the rules of that run


class Soak(NamedTuple):
    vehicle: str
    record: str  # its VIN, or else its name, as in a file name
    run: str
    cycle: str
    ended: str
    soak_h: tuple[float, float]
    simulated: bool


def history_of(plan: ChassisPlan, site: Site) -> History:
    if not (dyno := site.entry(DYNO)):
        raise InputError("The cell has no device 'dyno', which this test needs.")
    basis = basis_of(plan.car, plan.rules, site.file.name, site.simulated, dyno.axles)
    checked = read_record(_DueFile, _due_path(site)) or _DueFile()
    last = None if site.file.simulator == "built-in" else read_record(_LastRun, _last_run_path(plan, site))
    soak_h, soak_source = _soak(plan, site, last)
    return History(
        soak_h=soak_h,
        soak_source=soak_source,
        last_run_h=_hours_since(last) if last else None,
        proven_inputs=list(site.proven_inputs),
        today=datetime.now().astimezone().date(),
        basis=basis,
        setting=_table_setting(plan, basis) if plan.setup.table_load else _stored_setting(basis),
        due=site.file.calibration_due | {name: check.due for name, check in checked.checks.items()},
    )


def keep_last_run(plan: ChassisPlan, site: Site, run: str, preconditions: bool) -> None:
    ended = datetime.now().astimezone()
    last = _LastRun(ended=ended, run=run, preconditions=preconditions, cycle=plan.cycle.description)
    known = {"vehicle": plan.car.name} | ({"soak_h": plan.type1.soak_h} if plan.rules.type1 else {})
    write_record(last.model_copy(update=known), _last_run_path(plan, site))


def end_soak(plan: ChassisPlan, simulated: bool, run: str, started: datetime) -> None:
    """For a run that was cut off. A soak that has begun since then stands."""
    path = record_path("soaks", plan.car.vin or plan.car.name, simulated)
    if (last := read_record(_LastRun, path)) and last.ended.astimezone() <= started + timedelta(seconds=1):
        write_record(last.model_copy(update={"ended": started, "run": run, "preconditions": False}), path)


def soaks() -> list[Soak]:
    """The vehicles whose last run here preconditioned them, the latest first."""
    found = []
    for path in (home() / "soaks").glob("[!.]*.toml"):
        with contextlib.suppress(InputError):  # readiness names a damaged record
            if (last := read_record(_LastRun, path)) and last.preconditions:
                record, ended = path.name.partition(".")[0], last.ended.astimezone().isoformat()
                simulated = path.name.endswith(".simulated.toml")
                found.append(Soak(last.vehicle or record, record, last.run, last.cycle, ended, last.soak_h, simulated))
    return sorted(found, key=lambda soak: soak.ended, reverse=True)


def keep_setting(setting: DynoSetting) -> None:
    write_record(setting, home() / "settings" / setting_name(setting.basis))


def keep_due(site: Site, checks: dict[str, Due]) -> None:
    write_record(_DueFile(checks=checks), _due_path(site))


def setting_name(basis: Basis) -> str:
    digest = hashlib.sha256(repr(sorted(basis.model_dump(exclude_defaults=True).items())).encode()).hexdigest()
    return f"{slug(basis.vehicle)}-{digest[:10]}.toml"


def _due_path(site: Site) -> Path:
    return site.record_path("checks", site.file.name)


def _last_run_path(plan: ChassisPlan, site: Site) -> Path:
    return site.record_path("soaks", plan.car.vin or plan.car.name)


def _soak(plan: ChassisPlan, site: Site, last: _LastRun | None) -> tuple[float | None, str]:
    if isinstance(plan.setup, ColdSetup) and plan.setup.soak_h is not None:
        return plan.setup.soak_h, "as entered"
    if site.file.simulator == "built-in":
        return _SIMULATED_SOAK_H, "the simulator's car"
    if not last:
        return None, "no earlier run of this vehicle is on record"
    if not last.preconditions:
        return None, f"the vehicle's last run, {last.run}, was no valid cycle"
    if last.cycle not in ("", plan.cycle.description):  # GTR 15 Annex 6 §2.6.4.3
        return None, f"the vehicle's last run, {last.run}, drove another cycle ({last.cycle})"
    return _hours_since(last), f"since {last.run}"


def _stored_setting(basis: Basis) -> DynoSetting | None:
    for folder in (home(), SHIPPED):
        if setting := read_record(DynoSetting, folder / "settings" / setting_name(basis)):
            return setting if setting.basis == basis else None
    return None


def _table_setting(plan: ChassisPlan, basis: Basis) -> DynoSetting:
    if plan.rules.dynamometer.inertia != "table":
        raise InputError(f"--table-load: the rules {plan.rules.name} have no table of loads.")
    car = plan.car
    load = table_load(car.reference_mass_kg, car.category == "M", car.all_wheel_drive)
    return DynoSetting(set=load, method="table", top_speed_kmh=REFERENCE_SPEEDS_KMH[-1], basis=basis)


def _hours_since(last: _LastRun) -> float:
    return (datetime.now().astimezone() - last.ended.astimezone()).total_seconds() / 3600
