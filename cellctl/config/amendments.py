"""What may be added to a finished run."""

from typing import Annotated, Literal

from pydantic import Field

from cellctl.config.files import Model

Milligrams = Annotated[float, Field(gt=0, le=5000)]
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


Amendment = Weighing
AMENDMENTS: dict[str, type[Amendment]] = {"weighing": Weighing}
