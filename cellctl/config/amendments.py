"""What may be added to a finished run."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.config.files import Model

Milligrams = Annotated[float, Field(ge=5, le=5000)]  # a filter weighs about 100 mg, so less is in grams
Celsius = Annotated[float, Field(ge=10, le=35)]
Kilopascals = Annotated[float, Field(ge=60, le=110)]


class Weighing(Model):
    """As the balance showed them, before buoyancy is allowed for."""

    kind: Literal["weighing"] = "weighing"
    tare_mg: Milligrams
    loaded_mg: Milligrams
    references_mg: Annotated[list[tuple[Milligrams, Milligrams]], Field(min_length=2, max_length=20)]
    tare_temperature_c: Celsius
    tare_pressure_kpa: Kilopascals
    loaded_temperature_c: Celsius
    loaded_pressure_kpa: Kilopascals
    filter_density_kg_m3: Annotated[float, Field(ge=500, le=5000)] = 2300.0  # PTFE-coated glass fibre
    hours_after_test: Annotated[float, Field(ge=0, le=10_000)] | None = None
    by: Annotated[str, Field(max_length=200)] = ""


class Recharge(Model):
    """The energy from the mains that filled the battery after a range test."""

    kind: Literal["recharge"] = "recharge"
    energy_wh: Annotated[float, Field(ge=100, le=1_000_000)]
    connected_after_min: Annotated[float | None, Field(ge=0, le=100_000, title="Connected after, min")] = None
    by: Annotated[str, Field(max_length=200)] = ""


class Sustaining(Model):
    """A copy of a charge-sustaining test's results, so that the range test is judged from its own file."""

    kind: Literal["sustaining"] = "sustaining"
    run: str
    raw_sha256: str
    results: dict[str, float | None]
    phases_co2_g_km: list[float]
    doubts: list[str] = []  # the ids of its cross-checks that were open
    exceeded_limits: list[str] = []


class Coefficient(Model):
    """K_CO2, found after the test."""

    kind: Literal["k_co2"] = "k_co2"
    k_co2: float
    runs: list[str]
    doubt: str = ""  # the message of kco2.runs, if that was open


Amendment = Weighing | Recharge | Sustaining | Coefficient
ENTERED: dict[str, type[Amendment]] = {"weighing": Weighing, "recharge": Recharge}  # by hand, so also at a console
AMENDMENTS: dict[str, type[Amendment]] = ENTERED | {"sustaining": Sustaining, "k_co2": Coefficient}
