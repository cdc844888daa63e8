"""Everything that defines a test. The run file keeps a copy, and is judged from that copy alone."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from cellctl.config.amendments import Sustaining
from cellctl.config.applicable import Changes, Departure, applicable_cycle, class_of, departure_of
from cellctl.config.cycles import load_cycle
from cellctl.config.dyno_setting import Basis, DynoSetting
from cellctl.config.files import Model, validate
from cellctl.config.rules import Rules, Type1Rules, load_rules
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
    sustaining: Sustaining | None = None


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
    name = setup.cycle or rules.default_cycle or f"wltc-{class_of(vehicle or load_vehicle('petrol'))}"
    base = load_cycle(name, setup.cycle_unit, setup.cycle_columns)
    changes = Changes(setup.variant, setup.downscale, setup.cap_kmh, setup.gears)
    return Plan(setup, vehicle, applicable_cycle(name, base, vehicle, changes), rules)
