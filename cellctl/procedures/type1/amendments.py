"""What may be added to a finished Type 1 test."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.procedures.type1.results import Type1Results
from cellctl.sdk import Amendment, Result

Milligrams = Annotated[float, Field(ge=5, le=5000)]  # a filter weighs about 100 mg, so less is in grams
Celsius = Annotated[float, Field(ge=10, le=35)]
Kilopascals = Annotated[float, Field(ge=60, le=110)]


class Weighing(Amendment):
    """As the balance showed them, before buoyancy is allowed for."""

    TITLE = "Filter weights"
    REFUSAL = "is not a completed emission test, so it has no filter"
    ABOUT = ("pm.weighing", "pm.room")
    SLIPS = ("pm.weighing",)
    kind: Literal["weighing"] = "weighing"
    tare_mg: Annotated[Milligrams, Field(title="Filter before the test, mg")]
    loaded_mg: Annotated[Milligrams, Field(title="Filter after the test, mg")]
    references_mg: Annotated[
        list[tuple[Milligrams, Milligrams]], Field(min_length=2, max_length=20, title="Reference filters, mg")
    ]
    tare_temperature_c: Annotated[Celsius, Field(title="Air at the first weighing, °C")]
    tare_pressure_kpa: Annotated[Kilopascals, Field(title="Air at the first weighing, kPa")]
    loaded_temperature_c: Annotated[Celsius, Field(title="Air at the second weighing, °C")]
    loaded_pressure_kpa: Annotated[Kilopascals, Field(title="Air at the second weighing, kPa")]
    filter_density_kg_m3: Annotated[float, Field(ge=500, le=5000)] = 2300.0  # PTFE-coated glass fibre
    hours_after_test: Annotated[float, Field(ge=0, le=10_000)] | None = Field(default=None, title="Weighed after, h")
    by: Annotated[str, Field(max_length=200)] = ""

    @classmethod
    def fits(cls, results: Result) -> bool:
        return isinstance(results, Type1Results) and results.emissions is not None


class EnteredCoefficient(Amendment):
    """K_CO2, found after the test."""

    TITLE = "K_CO2"
    TYPED = False
    kind: Literal["k_co2"] = "k_co2"
    k_co2: float
    runs: list[str]
    doubt: str = ""  # the message of kco2.runs, if that was open
