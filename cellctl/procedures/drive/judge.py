"""Judges a drive, or an imported log."""

import math

import numpy as np

from cellctl.chassis.judging.battery import battery_power
from cellctl.chassis.judging.cycle import cycle_starts_s, judge_measured_cycle
from cellctl.chassis.judging.diagnostics import diagnostic_scans
from cellctl.chassis.judging.dyno import dynamometer_section
from cellctl.chassis.judging.trace import Driven
from cellctl.chassis.plan import ChassisPlan
from cellctl.procedures.drive.results import Channel, DriveResults, Source, WholeLog
from cellctl.regulation.copies import is_copy
from cellctl.sdk import OWN, Check, Findings, Run, Signal, judged, not_checked

_LOG_GAP_S = 2.0


def judge_drive(run: Run, plan: ChassisPlan) -> Findings[DriveResults]:
    if plan.cycle.is_a_trace:
        driven, checks = judge_measured_cycle(run, plan)
    else:
        driven, checks = None, [not_checked("trace.none", OWN, "The log follows no cycle, so nothing is judged")]
    imported = "imported" in run.inputs
    span_s = _span_s(run, plan)
    results = DriveResults(
        trace=driven.results if driven else None,
        dynamometer=dynamometer_section(run, plan),
        obd=diagnostic_scans(run),
        whole_log=whole_log(run, *span_s) if imported else None,
        channels=None if plan.cycle.is_a_trace else _channels(run, *span_s),
        source=Source.model_validate(run.inputs["imported"]) if imported else None,
    )
    return results, checks + (_check_source(run, results.source, driven) if results.source else [])


def _check_source(run: Run, source: Source, driven: Driven | None) -> list[Check]:
    checks = [not_checked("log.reading", OWN, ". ".join(source.doubts))] if source.doubts else []
    name = source.columns.get("speed")
    if name and driven and is_copy(run.signal("dyno", "speed_kmh"), driven.trace.cycle, driven.start_s):
        message = f"The speed in column {name!r} equals the cycle's own, so it is no measurement of a drive"
        checks.append(judged("log.measured", OWN, False, None, None, message))
    return checks


def _span_s(run: Run, plan: ChassisPlan) -> tuple[float, float]:
    """Of the log. A replay has steps of its own before and after it."""
    if plan.cycle.is_a_trace or "replay" not in run.inputs or not (starts_s := cycle_starts_s(run)):
        return -math.inf, math.inf
    return starts_s[0], starts_s[0] + plan.cycle.duration_s


def whole_log(run: Run, start_s: float, end_s: float) -> WholeLog:
    speed = run.signal("dyno", "speed_kmh").between(start_s, end_s).present()
    others = (run.signal(device, next(iter(names))).time_s for device, names in run.channels.items() if names)
    times_s = [speed.time_s] if len(speed.time_s) else [each for each in others if len(each)]
    distance_km = missing_s = math.nan
    if len(steps_s := np.diff(speed.time_s)):
        logged = steps_s <= max(_LOG_GAP_S, 2.5 * float(np.median(steps_s))) + 1e-6
        distance_km = float(((speed.values[1:] + speed.values[:-1]) / 2 * steps_s)[logged].sum()) / 3600
        missing_s = float(steps_s[~logged].sum())
    return WholeLog(
        duration_s=max(each[-1] for each in times_s) - min(each[0] for each in times_s) if times_s else 0.0,
        missing_s=missing_s,
        distance_km=distance_km,
        max_speed_kmh=speed.values.max() if len(speed.values) else math.nan,
        energy_wh=-_per_hour(battery_power(run, None).between(start_s, end_s)),
        charge_ah=-_per_hour(run.signal("battery", "current_a").between(start_s, end_s)),
    )


def _per_hour(signal: Signal) -> float:
    return signal.integral(signal.time_s[0], signal.time_s[-1], _LOG_GAP_S) / 3600 if len(signal.time_s) else math.nan


def _channels(run: Run, start_s: float, end_s: float) -> dict[str, Channel]:
    found = {}
    for device, units in run.channels.items():
        for name, unit in units.items():
            if len(values := run.signal(device, name).between(start_s, end_s).present().values):
                figures = {"lowest": values.min(), "mean": values.mean(), "highest": values.max()}
                found[f"{device}.{name}"] = Channel(unit=unit, samples=len(values), **figures)
    return found
