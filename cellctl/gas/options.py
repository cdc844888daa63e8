"""The options of a test that fills bags."""

from typing import Annotated

from pydantic import Field

from cellctl.chassis.options import ColdSetup
from cellctl.chassis.plan import ChassisPlan
from cellctl.sdk import Flag


class BagSetup(ColdSetup):
    cvs_flow_m3_min: Annotated[
        float | None, Field(gt=0, le=500, title="CVS flow, m³/min"), Flag("--cvs-flow", "The least CVS flow.", "M3/MIN")
    ] = None


BagPlan = ChassisPlan[BagSetup]
