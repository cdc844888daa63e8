"""The results of a range test. Those under `final` are rounded as Table A8/2 has it."""

from typing import Annotated, Literal

from cellctl.chassis.history import Sustaining
from cellctl.chassis.results import BatteryEnergy, Distance, Iwr, Rmsse, RunTime
from cellctl.gas.results import Co, Co2, CycleMasses, ExhaustResults, FuelUsed, Nmhc, Nox, PhaseMasses, Pn, Thc
from cellctl.regulation.electric import Method
from cellctl.sdk import Quantity, Result

_ANNEX = "GTR 15 Annex 8"


def _range(title: str, paragraph: str) -> Quantity:
    return Quantity(title, "km", decimals=0, clause=f"{_ANNEX} {paragraph}", possible=(-0.1, 10_000))


def _consumption(title: str, paragraph: str) -> Quantity:
    return Quantity(title, "Wh/km", decimals=0, clause=f"{_ANNEX} {paragraph}")


RangeKm = Annotated[float, _range("Range", "§4.4")]
MainsConsumption = Annotated[float, _consumption("Mains", "§4.3")]
UsableEnergy = Annotated[float, Quantity("Usable energy", "Wh", decimals=0, possible=(0, 1_000_000))]
RechargedEnergy = Annotated[float, Quantity("Recharged energy", "Wh", decimals=0)]
UtilityFactor = Annotated[
    float, Quantity("Sum of utility factors", decimals=4, clause=f"{_ANNEX} Appendix 5", possible=(-0.001, 1))
]
Eaer = Annotated[float, _range("Equivalent range EAER", "§4.4.4")]


class RangeAndConsumption(Result):
    range_km: RangeKm
    consumption_wh_km: MainsConsumption


class PeriodRange(RangeAndConsumption):
    """As if the car had driven only whole cycles, only city cycles, or only one phase."""

    dc_consumption_wh_km: Annotated[float, Quantity("Battery", "Wh/km", decimals=1, clause=f"{_ANNEX} §4.4.2")]
    count: int  # of such periods that were driven
    final: RangeAndConsumption


class PhaseRange(PeriodRange):
    name: str


class DrivenSegment(Result):
    name: str
    role: str
    start_s: RunTime
    end_s: RunTime
    whole: bool
    distance_km: Distance
    energy_wh: BatteryEnergy


class PureElectric(PeriodRange):
    method: Method
    distance_km: Distance
    usable_energy_wh: UsableEnergy
    recharged_energy_wh: RechargedEnergy
    break_off_s: RunTime
    city: PeriodRange
    phases: list[PhaseRange]
    segments: list[DrivenSegment]
    notes: list[str]


class DepletingPhase(PhaseMasses):
    energy_wh: BatteryEnergy
    fuel_l_100km: FuelUsed
    utility_factor: UtilityFactor | None = None  # not of the confirmation cycle


class DepletingCycle(CycleMasses):
    name: str
    start_s: RunTime
    end_s: RunTime
    iwr_pct: Iwr
    rmsse_kmh: Rmsse
    energy_wh: BatteryEnergy
    reec: Annotated[float, Quantity("REEC", decimals=3, clause=f"{_ANNEX} §3.2.4.5.2")]
    phases: list[DepletingPhase]


class Depleting(RangeAndConsumption):
    """A plug-in hybrid's test. If it did not reach its end, this is all."""

    method: Literal["depleting"] = "depleting"
    cycles: list[DepletingCycle]
    usable_energy_wh: UsableEnergy
    notes: list[str]


class MeanUse(Result):
    co2_g_km: Co2
    fuel_l_100km: FuelUsed
    consumption_wh_km: MainsConsumption


class Weighted(MeanUse):
    co_g_km: Co
    thc_g_km: Thc
    nmhc_g_km: Nmhc
    nox_g_km: Nox
    pn_per_km: Pn


class PhaseEaer(Result):
    name: str
    eaer_km: Eaer
    consumption_wh_km: MainsConsumption


class PlugInRanges(Result):
    range_km: RangeKm  # AER again
    aer_km: Annotated[float, _range("All-electric range AER", "§4.4.1.1")]
    aer_city_km: Annotated[float, _range("AER city", "§4.4.1.2")]
    eaer_km: Eaer
    r_cda_km: Annotated[float, _range("Actual depleting range R_CDA", "§4.4.5")]
    r_cdc_km: Annotated[float, _range("Depleting cycle range R_CDC", "§4.4.3")]
    consumption_wh_km: Annotated[float, _consumption("Consumption over EAER", "§4.3.3")]


class PlugInFinal(PlugInRanges):
    depleting_co2_g_km: Annotated[float, Quantity("Depleting CO2", "g/km", decimals=0, clause=f"{_ANNEX} §4.1.2")]
    depleting_fuel_l_100km: Annotated[
        float, Quantity("Depleting fuel", "l/100 km", decimals=1, clause=f"{_ANNEX} §4.2.2")
    ]
    depleting_consumption_wh_km: Annotated[float, _consumption("Depleting consumption", "§4.3.1")]
    weighted_co2_g_km: Annotated[float, Quantity("Weighted CO2", "g/km", decimals=0, clause=f"{_ANNEX} §4.1.3")]
    weighted_fuel_l_100km: Annotated[
        float, Quantity("Weighted fuel", "l/100 km", decimals=1, clause=f"{_ANNEX} §4.2.3")
    ]
    weighted_consumption_wh_km: Annotated[float, _consumption("Weighted consumption", "§4.3.2")]


class Depleted(PlugInRanges, Depleting):
    transition_cycle: int
    recharged_energy_wh: RechargedEnergy
    utility_factor: UtilityFactor
    sustaining: Sustaining | None
    depleting: MeanUse
    weighted: Weighted
    phases: list[PhaseEaer]
    withheld: list[str]
    final: PlugInFinal


class RangeResults(ExhaustResults):
    """`trace` is that of the first cycle."""

    electric: PureElectric | Depleted | Depleting | None
