"""What may be added to a finished range test."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.procedures.electric_range.results import RangeResults
from cellctl.sdk import Amendment, Result


class Recharge(Amendment):
    """The energy from the mains that filled the battery after a range test."""

    TITLE = "Recharged energy"
    REFUSAL = "is not a range test, so it has no recharge"
    ABOUT = ("recharge.energy",)
    kind: Literal["recharge"] = "recharge"
    energy_wh: Annotated[float, Field(ge=100, le=1_000_000)]
    connected_after_min: Annotated[float | None, Field(ge=0, le=100_000, title="Connected after, min")] = None
    by: Annotated[str, Field(max_length=200)] = ""

    @classmethod
    def fits(cls, results: Result) -> bool:
        return isinstance(results, RangeResults) and results.electric is not None
