"""The results of measuring exhaust in bags (GTR 15 Annex 7 Table A7/1)."""

from typing import Annotated, Any, Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from cellctl.chassis.results import CycleTime, Distance, DrivenResults
from cellctl.config.vehicle import Vehicle
from cellctl.regulation.emissions import Gases
from cellctl.sdk import Quantity, Result, quantities
from cellctl.sdk.checks import Status

_MASS = "GTR 15 Annex 7 §3.2.1"
_ROUNDED = "GTR 15 Annex 7 §1.3.2"
_NEVER_NEGATIVE = (0.0, 1e20)
_CUBIC_METRES = {
    "fuel_l_100km": "fuel_m3_100km",
    "fuel_efficiency_km_l": "fuel_efficiency_km_m3",
    "on_board_l": "on_board_m3",
    "carbon_balance_l": "carbon_balance_m3",
}


def _trace_gas(title: str) -> Quantity:
    """It has no least value, because taking off the background may leave a little less than nothing."""
    return Quantity(title, "g/km", decimals=1, shown_in=("mg/km", 1000), clause=_MASS)


def _concentration(title: str, unit: str) -> Quantity:
    return Quantity(title, unit, decimals=5 if unit == "%" else 3)


def _criterion(title: str, decimals: int = 1) -> Quantity:
    return Quantity(title, "mg/km", decimals=decimals, clause=_ROUNDED, possible=_NEVER_NEGATIVE)


Co2 = Annotated[float, Quantity("CO2", "g/km", clause=_MASS)]
Co = Annotated[float, _trace_gas("CO")]
Thc = Annotated[float, _trace_gas("THC")]
Ch4 = Annotated[float, _trace_gas("CH4")]
Nmhc = Annotated[float, _trace_gas("NMHC")]
Nox = Annotated[float, _trace_gas("NOx")]
Pm = Annotated[float, Quantity("PM", "mg/km", clause="GTR 15 Annex 7 §3.3")]
Pn = Annotated[float, Quantity("PN", "1/km", notation="e", clause="GTR 15 Annex 7 §4")]
FuelUsed = Annotated[float, Quantity("Fuel", "l/100 km", decimals=3, clause="GTR 15 Annex 7 §6")]
BatteryChange = Annotated[float, Quantity("Battery", "Wh", signed=True, clause="GTR 15 Annex 6 Appendix 2 §4.1")]
Grams = Annotated[float, Quantity("Mass", "g", decimals=4, notation="g")]
Difference = Annotated[float, Quantity("Difference", "%", decimals=1, signed=True)]
Litres = Annotated[float, Quantity("Fuel", "l of fuel", decimals=4, notation="g")]
InItsUnit = Annotated[float, Quantity("Reading", decimals=6, notation="g")]  # that of the gas or limit that it is of


class Concentrations(Result):
    co2_pct: Annotated[float, _concentration("CO2", "%")]
    co_ppm: Annotated[float, _concentration("CO", "ppm")]
    thc_ppmc: Annotated[float, _concentration("THC", "ppmC")]
    ch4_ppm: Annotated[float, _concentration("CH4", "ppm")]
    nox_ppm: Annotated[float, _concentration("NOx", "ppm")]

    @property
    def gases(self) -> Gases:
        return Gases(self.co2_pct, self.co_ppm, self.thc_ppmc, self.ch4_ppm, self.nox_ppm)


GAS_NAMES = {gas: quantity.title for gas, quantity in quantities(Concentrations).items()}


class LessBackground(Concentrations):
    nmhc_ppmc: Annotated[float, _concentration("NMHC", "ppmC")]


class Period(Result):
    """Unrounded, over a phase or a cycle."""

    distance_km: Distance
    vmix_l: Annotated[float, Quantity("Diluted volume", "l", decimals=0, possible=_NEVER_NEGATIVE)]
    co2_g_km: Co2
    co_g_km: Co
    thc_g_km: Thc
    ch4_g_km: Ch4
    nmhc_g_km: Nmhc
    nox_g_km: Nox
    pn_per_km: Pn
    battery_change_wh: BatteryChange | None = None  # where the rules correct for it


class PhaseMasses(Period):
    """Step 1"""

    name: str
    start_s: CycleTime
    end_s: CycleTime
    temperature_c: Annotated[float, Quantity("Temperature", "°C", decimals=1)]
    humidity_pct: Annotated[float, Quantity("Relative humidity", "%", decimals=1)]
    pressure_kpa: Annotated[float, Quantity("Pressure", "kPa")]
    humidity_g_kg: Annotated[float, Quantity("Humidity", "g/kg", clause="GTR 15 Annex 7 §3.2.1.2")]
    dilution_factor: Annotated[float, Quantity("Dilution factor", clause="GTR 15 Annex 7 §3.2.1.1.1")]
    kh: Annotated[float, Quantity("KH", decimals=3, clause="GTR 15 Annex 7 §3.2.1.2")]
    sample: Concentrations
    bag_thc_ppmc: Annotated[float, _concentration("THC in the bag", "ppmC")]
    background: Concentrations
    corrected: LessBackground
    mass_g: dict[str, Grams]


class CycleMasses(Period):
    """Step 2"""

    pm_mg_km: Pm


class Balance(Result):
    """The correction criterion c (Annex 6 Appendix 2 §3.4)."""

    change_wh: BatteryChange
    fuel_energy_wh: Annotated[float, Quantity("Energy of the fuel", "Wh", decimals=0)]
    criterion: Annotated[float, Quantity("c", decimals=4, clause="GTR 15 Annex 6 Appendix 2 §3.4")]
    threshold: Annotated[float, Quantity("Threshold of c", decimals=3)]
    needed: bool


class StepValues(Result):
    """After one of steps 3 to 5."""

    co: Co
    thc: Thc
    nmhc: Nmhc
    nox: Nox
    pm: Annotated[float, Quantity("PM", "g/km", shown_in=("mg/km", 1000))]
    pn: Pn
    co2: Annotated[float, Quantity("CO2", "g/km", decimals=3)]
    phases_co2: list[Co2] | None = None


class FinalFuel(Result):
    """Rounded as a test vehicle's results are carried on (step 9)."""

    co2_g_km: Annotated[float, Quantity("CO2", "g/km", clause="GTR 15 Annex 7 Table A7/1", possible=_NEVER_NEGATIVE)]
    fuel_l_100km: FuelUsed


class FinalPhase(FinalFuel):
    name: str


class Final(FinalFuel):
    co_mg_km: Annotated[float, _criterion("CO")]
    thc_mg_km: Annotated[float, _criterion("THC")]
    nmhc_mg_km: Annotated[float, _criterion("NMHC")]
    nox_mg_km: Annotated[float, _criterion("NOx")]
    pm_mg_km: Annotated[float, _criterion("PM", decimals=2)]
    pn_per_km: Annotated[
        float, Quantity("PN", "1/km", shown_in=("10¹¹/km", 1e-11), clause=_ROUNDED, possible=_NEVER_NEGATIVE)
    ]
    thc_nox_mg_km: Annotated[float, _criterion("THC + NOx")]
    phases: list[FinalPhase]
    fuel_efficiency_km_l: Annotated[float, Quantity("Fuel efficiency", "km/l", decimals=3)] | None = None


class Corrected(Result):
    """Steps 2 to 5, and the figures that follow from them."""

    cycle: CycleMasses
    battery: Balance | None = None
    withheld: dict[str, InItsUnit]  # what came out impossible
    steps: dict[str, StepValues]
    final: Final


class BagResults(Corrected):
    phases: list[PhaseMasses]


class Drift(Result):
    gas: str
    full_scale: Annotated[float, Quantity("Range", decimals=6, notation="g")]
    span_gas: Annotated[float, Quantity("Span gas", decimals=6, notation="g")]
    zero_before: InItsUnit
    zero_after: InItsUnit
    zero_drift_pct: Annotated[float, Quantity("Zero drift", "%", signed=True)]
    span_before: InItsUnit
    span_after: InItsUnit
    span_drift_pct: Annotated[float, Quantity("Span drift", "%", signed=True)]


class AgainstBags(Result):
    total_g: Grams
    bags_g: Grams
    difference_pct: Difference


class OnBoardFuel(Result):
    on_board_l: Litres
    carbon_balance_l: Litres
    difference_pct: Difference


class LimitEntry(Result):
    id: str
    value: InItsUnit
    limit: InItsUnit
    status: Status
    clause: str


class ExhaustResults(DrivenResults):
    """Natural gas is by the m³. Its figures then stand under keys that say so too, beside those that name litres."""

    limits: list[LimitEntry] | None = None
    fuel_unit: SkipJsonSchema[Literal["l", "m³"]] = Field(default="l", exclude=True)

    def over_limits(self) -> list[str]:
        return [entry.id for entry in self.limits or () if entry.status == "fail"]

    def unit_of(self, quantity: Quantity) -> str:
        return in_fuel_unit(quantity.unit, self.fuel_unit)

    def to_json(self) -> dict[str, object]:
        found = super().to_json()
        return dict(in_cubic_metres(found)) if self.fuel_unit == "m³" else found


def in_fuel_unit(text: str, unit: str) -> str:
    """A heading or a unit, with `unit` in place of litres of fuel."""
    return (
        text.replace("l/100 km", f"{unit}/100 km").replace("km/l", f"km/{unit}").replace("l of fuel", f"{unit} of fuel")
    )


def fuel_unit_of(car: Vehicle) -> Literal["l", "m³"]:
    return "m³" if car.fuel == "natural-gas" else "l"


def in_cubic_metres(section: Any) -> Any:
    if isinstance(section, list):
        return [in_cubic_metres(item) for item in section]
    if not isinstance(section, dict):
        return section
    twins = {
        key.removesuffix(litres) + cubic: value
        for key, value in section.items()
        for litres, cubic in _CUBIC_METRES.items()
        if key.endswith(litres)
    }
    return {key: in_cubic_metres(value) for key, value in section.items()} | twins
