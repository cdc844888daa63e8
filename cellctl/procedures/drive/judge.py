"""Judges a drive, or an imported log."""

from cellctl.chassis.judging.battery import battery_power
from cellctl.chassis.judging.cycle import judge_measured_cycle
from cellctl.chassis.judging.diagnostics import diagnostic_scans
from cellctl.chassis.judging.dyno import dynamometer_section
from cellctl.chassis.plan import ChassisPlan
from cellctl.procedures.drive.results import DriveResults, WholeLog
from cellctl.sdk import Findings, Run

_LOG_GAP_S = 2.0


def judge_drive(run: Run, plan: ChassisPlan) -> Findings[DriveResults]:
    driven, checks = judge_measured_cycle(run, plan)
    results = DriveResults(
        trace=driven.results if driven else None,
        dynamometer=dynamometer_section(run, plan),
        obd=diagnostic_scans(run),
        whole_log=whole_log(run),
    )
    return results, checks


def whole_log(run: Run) -> WholeLog | None:
    signals = [run.signal("dyno", "speed_kmh"), battery_power(run, None), run.signal("battery", "current_a")]
    if "imported" not in run.inputs or not all(len(signal.time_s) for signal in signals):
        return None
    distance_km, change_wh, change_ah = (
        signal.integral(signal.time_s[0], signal.time_s[-1], _LOG_GAP_S) / 3600 for signal in signals
    )
    return WholeLog(distance_km=distance_km, energy_wh=-change_wh, charge_ah=-change_ah)
