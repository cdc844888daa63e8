"""The vehicle file."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from cellctl.config.files import Model, locate, read_toml, validate
from cellctl.regulation.road_load import RoadLoad, default_rotating_mass_kg

Mass = Annotated[float, Field(ge=200, le=7500)]
Rpm = Annotated[float, Field(ge=300, le=20_000)]
Fuel = Literal[
    "petrol-e0", "petrol-e5", "petrol-e10", "diesel-b0", "diesel-b5", "diesel-b7", "ethanol-e85", "lpg", "natural-gas"
]


class RoadLoadEntry(Model):
    f0_n: Annotated[float, Field(ge=0, le=3000)]
    f1_n_per_kmh: Annotated[float, Field(ge=-20, le=20)]
    f2_n_per_kmh2: Annotated[float, Field(ge=0, le=1)]


class Engine(Model):
    idle_rpm: Rpm
    rated_rpm: Rpm
    full_load: Annotated[list[tuple[Rpm, Annotated[float, Field(gt=0, le=2000)]]], Field(min_length=2)]

    @field_validator("full_load")
    @classmethod
    def _rising(cls, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if any(after[0] <= before[0] for before, after in pairwise(points)):
            raise ValueError("its engine speeds must increase from point to point")
        return points

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.rated_rpm <= self.idle_rpm:
            raise ValueError("rated_rpm must be above idle_rpm")
        return self


class Gearbox(Model):
    kind: Literal["manual", "automatic"] = "automatic"
    rpm_per_kmh: Annotated[list[Annotated[float, Field(gt=1, le=1000)]], Field(max_length=20)] = []
    min_drive_rpm: Rpm | None = None

    @field_validator("rpm_per_kmh")
    @classmethod
    def _falling(cls, ratios: list[float]) -> list[float]:
        if any(after >= before for before, after in pairwise(ratios)):
            raise ValueError("the ratios must fall from the first gear to the last")
        return ratios


class Obd(Model):
    # Many cars read well under 100 % on PID 49 with the pedal on the floor.
    full_pedal_pct: Annotated[float, Field(ge=30, le=100)] = 95.0


class Simulation(Model):
    """Read by the simulated cell alone."""

    loss: tuple[float, float, float] | None = None
    extended_can_ids: bool = False


class Vehicle(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    powertrain: Literal["ice", "novc-hev", "ovc-hev", "pev"] = "ice"
    fuel: Fuel | None = None
    test_mass_kg: Mass
    running_order_mass_kg: Mass
    rotating_mass_kg: Annotated[float, Field(ge=0, le=500)] | None = None
    rated_power_kw: Annotated[float, Field(ge=1, le=2000)]
    max_speed_kmh: Annotated[float, Field(ge=20, le=500)]
    road_load: RoadLoadEntry
    engine: Engine | None = None
    gearbox: Gearbox = Gearbox()
    obd: Obd = Obd()
    simulation: Simulation = Simulation()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.test_mass_kg < self.running_order_mass_kg:
            raise ValueError("test_mass_kg: must not be less than running_order_mass_kg")
        if self.gearbox.kind == "manual" and not self.gearbox.rpm_per_kmh:
            raise ValueError("gearbox.rpm_per_kmh: a manual gearbox needs its ratios")
        if self.gearbox.kind == "manual" and self.engine is None:
            raise ValueError("engine: a manual gearbox needs this section")
        return self

    @property
    def target_load(self) -> RoadLoad:
        load = self.road_load
        return RoadLoad(load.f0_n, load.f1_n_per_kmh, load.f2_n_per_kmh2)

    @property
    def m_r_kg(self) -> float:
        measured_kg = self.rotating_mass_kg
        return default_rotating_mass_kg(self.running_order_mass_kg) if measured_kg is None else measured_kg


def load_vehicle(name: str) -> Vehicle:
    path = locate(name, "vehicles", "vehicle")
    return validate(Vehicle, read_toml(path), path)
