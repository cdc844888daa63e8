"""Its judge, for cellctl/evaluation: the force that motoring took. It knows the procedure only by its events."""

import math

from cellctl.config.plan import Plan
from cellctl.evaluation.checks import Findings, judged
from cellctl.runfile.run import Run


def judge_motoring(run: Run, plan: Plan) -> Findings:
    force_n = limit_n = math.nan
    for end_s, _, _, held in run.events_of("held"):
        force_n = -run.signal("dyno", "force_n").integral(end_s - held["for_s"], end_s, max_gap_s=0.2) / held["for_s"]
        limit_n = plan.car.target_load.force_n(held["speed_kmh"])
    message = f"Motoring takes {force_n:.0f} N; the whole road load is {limit_n:.0f} N"
    return {"motoring_force_n": force_n}, [judged("losses", "own rule", force_n < limit_n, force_n, limit_n, message)]
