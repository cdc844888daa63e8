"""The options of a coastdown."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan
from cellctl.sdk import Flag


class CoastdownSetup(Setup):
    ALSO_IN_FORM = ("tyre_pressure_kpa",)

    method: Annotated[Literal["fixed", "iterative"], Flag("--method", "The method of §8.1.3.4.")] = "fixed"
    accelerate_by: Annotated[
        Literal["dyno", "driver"] | None, Flag("--accelerate-by", "Who takes the car up to speed.")
    ] = None
    max_runs: Annotated[
        int, Field(ge=2, le=50, title="Most iterations"), Flag("--max-runs", "The most runs that iteration may take.")
    ] = 10
    warm: Annotated[bool, Field(title="Already warm"), Flag("--warm", "Warm up on the fastest phase alone.")] = False


CoastdownPlan = ChassisPlan[CoastdownSetup]
