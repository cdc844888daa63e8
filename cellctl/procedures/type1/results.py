"""The results of a Type 1 test."""

from typing import Annotated

from cellctl.chassis.results import Iwr, Rmsse
from cellctl.gas.results import AgainstBags, BagResults, Corrected, Drift, ExhaustResults, OnBoardFuel, Pm
from cellctl.sdk import Quantity, Result


class Particulates(Result):
    sampled_l: Annotated[float, Quantity("Through the filter", "l", decimals=1)]
    mass_mg: Annotated[float, Quantity("On the filter", "mg", decimals=4)] | None = None  # once it is weighed
    reference_changes_ug: list[Annotated[float, Quantity("Reference filter", "µg", decimals=1, signed=True)]] | None = (
        None
    )
    pm_mg_km: Pm


class ThreePhases(Corrected):
    """R154 applies Table A7/1 a second time."""

    iwr_pct: Iwr
    rmsse_kmh: Rmsse


class Emissions(BagResults):
    particulates: Particulates
    analysers: list[Drift]
    second_by_second: dict[str, AgainstBags]
    on_board_fuel: OnBoardFuel
    three_phase: ThreePhases | None = None


class Type1Results(ExhaustResults):
    emissions: Emissions | None  # None if the cycle was not driven to its end
