"""The vehicle file."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from cellctl.config.files import Model, locate, read_toml, validate
from cellctl.config.full_load import read_full_load
from cellctl.regulation import fuels
from cellctl.regulation.road_load import RoadLoad, default_rotating_mass_kg
from cellctl.regulation.wltc import rpm_per_kmh

Mass = Annotated[float, Field(ge=200, le=7500)]
Vin = Annotated[str, Field(pattern=r"^[A-Z0-9]{17}$")]
Factor = Annotated[float, Field(gt=0, le=10)]
KiGas = Literal["co2", "co", "thc", "nmhc", "nox", "pm"]
Rpm = Annotated[float, Field(ge=300, le=20_000)]
Fuel = Literal[
    "petrol-e0", "petrol-e5", "petrol-e10", "diesel-b0", "diesel-b5", "diesel-b7", "ethanol-e85", "lpg", "natural-gas"
]
_TYRE = re.compile(r"[PpLT]*\s*([1-9]\d\d)\s*/\s*([1-9]\d)\s*[Zz]?[Rr]\s*([1-9]\d(?:\.5)?)")


class RoadLoadEntry(Model):
    """In metric units or in US units."""

    f0_n: Annotated[float, Field(ge=0, le=3000)] | None = None
    f1_n_per_kmh: Annotated[float, Field(ge=-20, le=20)] | None = None
    f2_n_per_kmh2: Annotated[float, Field(ge=0, le=1)] | None = None
    a_lbf: Annotated[float, Field(ge=0, le=670)] | None = None
    b_lbf_per_mph: Annotated[float, Field(ge=-7, le=7)] | None = None
    c_lbf_per_mph2: Annotated[float, Field(ge=0, le=0.58)] | None = None

    @model_validator(mode="after")
    def _one_system(self) -> Self:
        if [value is not None for _, value in self] not in ([True] * 3 + [False] * 3, [False] * 3 + [True] * 3):
            raise ValueError("give f0_n, f1_n_per_kmh and f2_n_per_kmh2, or a_lbf, b_lbf_per_mph and c_lbf_per_mph2")
        return self


class Body(Model):
    width_m: Annotated[float, Field(ge=0.5, le=3)] | None = None
    height_m: Annotated[float, Field(ge=0.5, le=4.5)] | None = None
    frontal_area_m2: Annotated[float, Field(ge=0.5, le=12)] | None = None
    rolling_resistance_kg_t: Annotated[float, Field(ge=2, le=25)] | None = None


class Engine(Model):
    idle_rpm: Rpm
    rated_rpm: Rpm
    full_load: Annotated[list[tuple[Rpm, Annotated[float, Field(ge=0, le=2000)]]], Field(min_length=2)]
    extra_margin_pct: list[Annotated[float, Field(ge=0, le=50)]] = []  # ASM, for each point of full_load
    limit_rpm: Rpm | None = None
    pressure_charged: bool = False
    direct_injection: bool = True
    stop_start: bool | None = None  # None is not stated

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
        if self.extra_margin_pct and len(self.extra_margin_pct) != len(self.full_load):
            raise ValueError("extra_margin_pct needs one value for each point of full_load")
        return self


class Gearbox(Model):
    kind: Literal["manual", "automatic"] = "automatic"
    rpm_per_kmh: Annotated[list[Annotated[float, Field(gt=1, le=1000)]], Field(max_length=20)] = []
    gear_ratios: Annotated[list[Annotated[float, Field(gt=0.1, le=50)]], Field(max_length=20)] = []
    axle_ratio: Annotated[float, Field(gt=0.1, le=50)] | None = None
    tyre: str | None = None
    min_drive_rpm: Rpm | None = None
    min_drive_up_rpm: Rpm | None = None
    min_drive_down_rpm: Rpm | None = None
    min_drive_start_up_rpm: Rpm | None = None
    min_drive_start_down_rpm: Rpm | None = None
    start_phase_s: Annotated[int, Field(ge=0, le=589)] = 0
    exclude_crawler_gear: bool = False
    suppress_neutral: bool = False

    @property
    def ratios_rpm_per_kmh(self) -> list[float]:
        """As given, or from the tyre's size."""
        if not (self.axle_ratio and (size := _TYRE.match(self.tyre or ""))):
            return self.rpm_per_kmh
        return [rpm_per_kmh(ratio, self.axle_ratio, *map(float, size.groups())) for ratio in self.gear_ratios]

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        parts = [self.gear_ratios, self.axle_ratio, self.tyre]
        if any(parts) and (self.rpm_per_kmh or not all(parts)):
            raise ValueError("give rpm_per_kmh, or else all of gear_ratios, axle_ratio and tyre")
        if self.tyre and not _TYRE.match(self.tyre):
            raise ValueError(f"tyre must be a size such as '225/45 R17', not {self.tyre!r}")
        return self

    @field_validator("rpm_per_kmh", "gear_ratios")
    @classmethod
    def _falling(cls, ratios: list[float]) -> list[float]:
        if any(after >= before for before, after in pairwise(ratios)):
            raise ValueError("the ratios must fall from the first gear to the last")
        return ratios


class Obd(Model):
    # Many cars read well under 100 % on PID 49 with the pedal on the floor.
    full_pedal_pct: Annotated[float, Field(ge=30, le=100)] = 95.0


class Battery(Model):
    nominal_voltages_v: list[Annotated[float, Field(gt=0, le=2000)]] = [12.0]
    usable_energy_wh: Annotated[float, Field(ge=100, le=500_000)] | None = None
    estimated_range_km: Annotated[float, Field(gt=0, le=3000)] | None = None


class Factors(Model):
    """Of Table A7/1, steps 4 and 5, as determined elsewhere. Additive ones are in g/km."""

    ki: dict[KiGas, float] = {}
    ki_additive: bool = False
    ki_offset: dict[KiGas, float] = {}  # for a vehicle that has both kinds
    run_in: dict[Literal["co2", "co", "thc", "nmhc", "nox", "pm", "pn", "fe"], Factor] = {}
    ambient: Factor | None = None
    k_co2: Annotated[float, Field(ge=-10, le=10)] | None = None  # of a hybrid, in (g/km)/(Wh/km)
    k_co2_phases: list[Annotated[float, Field(ge=-10, le=10)]] = []
    deterioration: dict[Literal["co", "thc", "nmhc", "nox", "pm", "pn"], Annotated[float, Field(ge=0)]] = {}
    deterioration_additive: bool = False

    @model_validator(mode="after")
    def _of_their_kind(self) -> Self:
        """An offset taken for a factor would all but wipe out a result."""
        for key in ("ki", "deterioration"):
            for gas, factor in () if getattr(self, f"{key}_additive") else getattr(self, key).items():
                if not 0.5 <= factor <= 10:
                    raise ValueError(f"{key}.{gas}: a factor must be from 0.5 to 10. For g/km, set {key}_additive")
        if twice := self.ki.keys() & self.ki_offset.keys():
            raise ValueError(f"ki_offset.{min(twice)}: is under ki too")
        return self


class Simulation(Model):
    """Read by the simulated cell alone."""

    loss: tuple[float, float, float] | None = None
    extended_can_ids: bool = False
    vin: Vin | None = None
    battery_drain_a: Annotated[float, Field(ge=0, le=100)] = 0.0
    battery_wh: Annotated[float, Field(ge=100, le=500_000)] | None = None
    charge_pct: Annotated[float, Field(ge=0, le=100)] | None = None
    trouble_codes: list[Annotated[str, Field(pattern=r"^[PCBU][0-3][0-9A-F]{3}$")]] = []
    emissions: dict[Literal["co", "thc", "nox", "pm", "pn"], Annotated[float, Field(ge=0, le=20)]] = {}


class Vehicle(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    vin: Vin | None = None
    category: Literal["M", "N1", "N2"] = "M"
    all_wheel_drive: bool = False
    powertrain: Literal["ice", "novc-hev", "ovc-hev", "pev"] = "ice"
    fuel: Fuel | None = None
    fuel_density_kg_l: Annotated[float, Field(ge=0.6, le=1)] | None = None
    tyres: Annotated[str, Field(max_length=200)] | None = None  # make, type and size, for the report
    test_mass_kg: Mass
    running_order_mass_kg: Mass
    rotating_mass_kg: Annotated[float, Field(ge=0, le=500)] | None = None
    rated_power_kw: Annotated[float, Field(ge=1, le=2000)]
    max_speed_kmh: Annotated[float, Field(ge=20, le=500)]
    road_load: RoadLoadEntry
    engine: Engine | None = None
    gearbox: Gearbox = Gearbox()
    body: Body = Body()
    battery: Battery = Battery()
    factors: Factors = Factors()
    obd: Obd = Obd()
    simulation: Simulation = Simulation()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.test_mass_kg < self.running_order_mass_kg:
            raise ValueError("test_mass_kg: must not be less than running_order_mass_kg")
        if self.gearbox.kind == "manual" and not self.gearbox.ratios_rpm_per_kmh:
            raise ValueError("gearbox.rpm_per_kmh: a manual gearbox needs its ratios")
        if self.gearbox.kind == "manual" and self.engine is None:
            raise ValueError("engine: a manual gearbox needs this section")
        return self

    @property
    def target_load(self) -> RoadLoad:
        given = [value for _, value in self.road_load if value is not None]
        return RoadLoad.from_us_units(*given) if self.road_load.f0_n is None else RoadLoad(*given)

    @property
    def reference_mass_kg(self) -> float:
        """In running order, with 100 kg in place of the driver's 75."""
        return self.running_order_mass_kg + 25

    @property
    def reference_fuel(self) -> fuels.Fuel:
        assert self.fuel is not None
        return fuels.FUELS[self.fuel]

    @property
    def density_kg_l(self) -> float:
        fuel = self.reference_fuel
        return fuel.density_kg_l if fuel.is_gas else self.fuel_density_kg_l or fuel.density_kg_l

    @property
    def stated_voltages_v(self) -> list[float]:
        """The default is a starter battery's, and says nothing of a traction battery."""
        stated = self.powertrain == "ice" or self.battery.nominal_voltages_v != Battery().nominal_voltages_v
        return self.battery.nominal_voltages_v if stated else []

    @property
    def stand_in_voltages_v(self) -> list[float]:
        """The nominal ones, where they may stand in for measured ones (GTR 15 Annex 8 Appendix 3 §3.2)."""
        return [] if self.powertrain == "pev" else self.stated_voltages_v

    @property
    def idle_rpm(self) -> float:
        return self.engine.idle_rpm if self.engine else 1000.0

    @property
    def m_r_kg(self) -> float:
        measured_kg = self.rotating_mass_kg
        return default_rotating_mass_kg(self.running_order_mass_kg) if measured_kg is None else measured_kg


def load_vehicle(name: str) -> Vehicle:
    path = locate(name, "vehicles", "vehicle")
    data = read_toml(path)
    if isinstance(engine := data.get("engine"), dict) and isinstance(curve := engine.get("full_load"), str | dict):
        engine["full_load"] = read_full_load(curve, path)
    return validate(Vehicle, data, path)
