"""The plan of a test on rollers: its vehicle, cycle and rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from typing_extensions import TypeVar

from cellctl.chassis.history import History
from cellctl.chassis.options import ColdSetup, Setup
from cellctl.config.applicable import Changes, Departure, applicable_cycle, class_of, departure_of
from cellctl.config.cycles import load_cycle
from cellctl.config.figures import refuse_impossible_factors
from cellctl.config.files import validate
from cellctl.config.rules import Limits, Rules, Type1Rules, load_rules
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.regulation.cycle import Cycle
from cellctl.regulation.wltc import CHECKSUMS_KMH
from cellctl.sdk import InputError, Plan
from cellctl.sdk.plan import About, Band
from cellctl.wording import NO_CYCLE

S_co = TypeVar("S_co", bound=Setup, covariant=True, default=Setup)


@dataclass(frozen=True)
class ChassisPlan(Plan[S_co]):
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
        if not self.cycle.is_a_trace:
            return NO_CYCLE
        variants = {"full": "", "three-phase": " (three phases)", "city": " (city)"}
        return self.cycle.name + variants[self.setup.variant]

    @property
    def departure(self) -> Departure | None:
        """From the cycle that an emission or range test must be driven on."""
        if departure := self.setup.departure():
            return departure
        from_file = (self.setup.cycle or self.rules.default_cycle) not in (None, "nedc", *CHECKSUMS_KMH)
        return departure_of(self.cycle, self.car, self.rules.default_cycle, from_file)

    def judged_by(self, rules: Rules) -> Self:
        return replace(self, rules=rules)

    def about(self) -> About:
        return About(
            vehicle=self.vehicle.name if self.vehicle else None,
            cycle=self.cycle.name,
            cycle_title=self.cycle_title,
            rules=self.rules.name,
            cycle_derivation=self.cycle.derivation,
            practice=self.setup.practice,
        )

    def band(self) -> Band:
        rules = self.rules.trace
        return Band(rules.speed_tolerance_kmh, rules.time_tolerance_s, rules.show_band or self.setup.practice)

    def sources(self) -> list[str]:
        return [name for name in (self.setup.vehicle, self.setup.cycle, self.setup.rules, self.setup.gears) if name]

    def to_inputs(self) -> dict[str, object]:
        return super().to_inputs() | {
            "vehicle": self.vehicle and self.vehicle.model_dump(mode="json"),
            "cycle": self.cycle.to_dict(),
            "rules": self.rules.model_dump(mode="json"),
            "history": self.history and self.history.model_dump(mode="json"),
        }


ColdPlan = ChassisPlan[ColdSetup]
S = TypeVar("S", bound=Setup)


def soak_doubt(plan: ColdPlan) -> str | None:
    entered_h, since_h = plan.setup.soak_h, plan.known.last_run_h
    if entered_h is None or since_h is None or since_h >= min(entered_h, plan.type1.soak_h[0]):
        return None
    return f"The soak was entered as {entered_h:g} h, but the vehicle ran in this cell {since_h:.1f} h before"


def plan_in(setup: S, inputs: Mapping[str, Any], source: object) -> ChassisPlan[S]:
    """From a run file's inputs."""
    return ChassisPlan(
        setup,
        inputs["vehicle"] and validate(Vehicle, inputs["vehicle"], source),
        Cycle.from_dict(inputs["cycle"]),
        validate(Rules, inputs["rules"], source),
        inputs["history"] and validate(History, inputs["history"], source),
        memory=inputs.get("memory"),
    )


def chassis_plan(setup: S) -> ChassisPlan[S]:
    vehicle = load_vehicle(setup.vehicle) if setup.vehicle else None
    rules = load_rules(setup.rules)
    if vehicle:
        refuse_impossible_factors(vehicle, rules.cross_checks, setup.vehicle)
    name = setup.cycle or rules.default_cycle or f"wltc-{class_of(vehicle or load_vehicle('petrol'))}"
    base = load_cycle(name, setup.cycle_unit, setup.cycle_columns, setup.cycle_sheet)
    changes = Changes(setup.variant, setup.downscale, setup.cap_kmh, setup.gears)
    return ChassisPlan(setup, vehicle, applicable_cycle(name, base, vehicle, changes), rules)
