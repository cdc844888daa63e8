"""Everything that defines a test. The run file keeps a copy, and is judged from that copy alone."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from cellctl.config.amendments import Sustaining
from cellctl.config.applicable import Changes, Departure, applicable_cycle, class_of, departure_of
from cellctl.config.cycles import load_cycle
from cellctl.config.dyno_setting import Basis, DynoSetting
from cellctl.config.figures import refuse_impossible_factors
from cellctl.config.files import Model, validate
from cellctl.config.rules import Limits, Rules, Type1Rules, load_rules
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.errors import InputError
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.electric import Method
from cellctl.regulation.wltc import CHECKSUMS_KMH

Text = Annotated[str, Field(max_length=200)]
Source = Annotated[str, Field(min_length=1, max_length=1000)]


class Setup(Model):
    """What the operator chooses. Vehicle, cycle and rules are shipped names or paths."""

    procedure: Text = "drive"
    vehicle: Source | None = "petrol"
    cycle: Source | None = None
    rules: Source = "gtr15"
    cycle_unit: Text | None = None
    cycle_columns: dict[Text, Text] = {}
    variant: Literal["full", "three-phase", "city"] = "full"
    downscale: Annotated[float, Field(ge=0, lt=1)] | None = None
    cap_kmh: Annotated[float, Field(ge=0, le=500)] | None = None  # 0 is no cap
    gears: Source | None = None
    operator: Text = ""
    driver: Text = ""
    odometer_km: Annotated[float, Field(ge=0, le=10_000_000)] | None = None
    driving_mode: Annotated[Text, Field(title="Driving mode")] = ""  # GTR 15 Annex 6 §2.6.6
    tyre_pressure_kpa: Annotated[float | None, Field(ge=100, le=900, title="Tyre pressure, kPa")] = None  # §2.4.5
    practice: bool = False
    table_load: Annotated[bool, Field(title="Load from R83 Table 3")] = False
    method: Literal["fixed", "iterative"] = "fixed"
    accelerate_by: Literal["dyno", "driver"] | None = None
    max_runs: Annotated[int, Field(ge=2, le=50, title="Most iterations")] = 10
    warm: Annotated[bool, Field(title="Already warm")] = False
    soak_h: Annotated[float | None, Field(ge=0, le=10_000, title="Soak so far, h")] = None
    oil_temperature_c: Annotated[float | None, Field(ge=-50, le=200, title="Oil, °C")] = None
    coolant_temperature_c: Annotated[float | None, Field(ge=-50, le=200, title="Coolant, °C")] = None
    cvs_flow_m3_min: Annotated[float | None, Field(gt=0, le=500, title="CVS flow, m³/min")] = None
    range_method: Annotated[Method | None, Field(title="Test, if not by Table A8/3")] = None
    constant_speed_kmh: Annotated[float | None, Field(ge=20, le=200, title="Constant speed, km/h")] = None
    constant_km: Annotated[float | None, Field(ge=0, le=2000, title="Length of CSS_M, km")] = None
    sustaining: Annotated[Source | None, Field(title="Charge-sustaining run")] = None


class History(Model):
    """What the cell knew from earlier runs when this one began."""

    today: date
    basis: Basis
    setting: DynoSetting | None = None
    due: dict[str, date] = {}
    soak_h: float | None = None
    soak_source: str = ""
    last_run_h: float | None = None  # since the vehicle last ran here, to hold against a soak that was entered
    sustaining: Sustaining | None = None
    proven_inputs: list[str] = []  # of the dynamometer: those that a person has worked


@dataclass(frozen=True)
class Plan:
    setup: Setup
    vehicle: Vehicle | None  # an imported log need not have one
    cycle: Cycle
    rules: Rules
    history: History | None = None  # an imported log has none

    @property
    def known(self) -> History:
        assert self.history is not None
        return self.history

    @property
    def car(self) -> Vehicle:
        if self.vehicle is None:
            raise InputError("A test needs a vehicle.")
        return self.vehicle

    @property
    def type1(self) -> Type1Rules:
        if self.rules.type1 is None:
            raise InputError(f"The rules {self.rules.name} cover the speed trace only, not an emission or range test.")
        return self.rules.type1

    @property
    def three_phases_only(self) -> bool:
        """The test ends after three phases, under rules that have limits of their own for that."""
        return self.setup.variant == "three-phase" and bool(self.rules.type1 and self.rules.type1.three_phase_limits)

    @property
    def limits(self) -> Limits | None:
        return self.type1.three_phase_limits if self.three_phases_only else self.type1.limits

    @property
    def cycle_title(self) -> str:
        variants = {"full": "", "three-phase": " (three phases)", "city": " (city)"}
        return self.cycle.name + variants[self.setup.variant]

    @property
    def soak_doubt(self) -> str | None:
        entered_h, since_h = self.setup.soak_h, self.known.last_run_h
        if entered_h is None or since_h is None or since_h >= min(entered_h, self.type1.soak_h[0]):
            return None
        return f"The soak was entered as {entered_h:g} h, but the vehicle ran in this cell {since_h:.1f} h before"

    @property
    def departure(self) -> Departure | None:
        """From the cycle that an emission or range test must be driven on."""
        if self.setup.variant == "city" and self.setup.procedure == "type1":
            return Departure("The city cycle is for range tests only", may_be_agreed=False)
        from_file = (self.setup.cycle or self.rules.default_cycle) not in (None, "nedc", *CHECKSUMS_KMH)
        return departure_of(self.cycle, self.car, self.rules.default_cycle, from_file)

    def to_inputs(self) -> dict[str, Any]:
        return {
            "setup": self.setup.model_dump(mode="json"),
            "vehicle": self.vehicle and self.vehicle.model_dump(mode="json"),
            "cycle": self.cycle.to_dict(),
            "rules": self.rules.model_dump(mode="json"),
            "history": self.history and self.history.model_dump(mode="json"),
        }

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any], source: object) -> Self:
        return cls(
            validate(Setup, inputs["setup"], source),
            inputs["vehicle"] and validate(Vehicle, inputs["vehicle"], source),
            Cycle.from_dict(inputs["cycle"]),
            validate(Rules, inputs["rules"], source),
            inputs["history"] and validate(History, inputs["history"], source),
        )


def make_plan(setup: Setup) -> Plan:
    vehicle = load_vehicle(setup.vehicle) if setup.vehicle else None
    rules = load_rules(setup.rules)
    if vehicle:
        refuse_impossible_factors(vehicle, rules.cross_checks, setup.vehicle)
    name = setup.cycle or rules.default_cycle or f"wltc-{class_of(vehicle or load_vehicle('petrol'))}"
    base = load_cycle(name, setup.cycle_unit, setup.cycle_columns)
    changes = Changes(setup.variant, setup.downscale, setup.cap_kmh, setup.gears)
    return Plan(setup, vehicle, applicable_cycle(name, base, vehicle, changes), rules)
