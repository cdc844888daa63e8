"""The kinds of device that any bench may have."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellctl.config.cell import Rate, SignalsEntry
from cellctl.sdk import DeviceKind, Link, Model, Stage, Wires
from cellctl.sdk.safe_state import where_it_can
from drivers.analyser import Analyser
from drivers.balance import Balance
from drivers.battery import PowerAnalyser
from drivers.can_signals import CanSignals
from drivers.cvs import Cvs
from drivers.mains import MainsMeter
from drivers.obd import Obd
from drivers.obd_battery import ObdProfile, OnBoardBattery
from drivers.particles import ParticleCounter
from drivers.profiled import ProfiledDriver
from drivers.weather import AIR, Weather

Positive = Annotated[float, Field(gt=0)]


class SlowEntry(Link):
    rate_hz: Rate = 1.0


class CvsEntry(Link):
    bag_pairs: Annotated[int, Field(ge=0, le=20)] = 4
    filter_sample_returned: bool = True
    flows_m3_min: list[Positive] = []  # that it can be set to, if it cannot be asked


def _cvs(entry: CvsEntry, wires: Wires) -> Cvs:
    cvs = Cvs(wires.points())
    if fault := cvs.cannot_serve(entry.bag_pairs, entry.flows_m3_min):
        raise wires.bad_profile(f"{fault}. It must serve all of bag_pairs and flows_m3_min")
    return cvs


CVS = DeviceKind(
    "cvs",
    "CVS",
    entry=CvsEntry,
    driver=_cvs,
    capabilities={
        "bags": {
            "readings": ("bag_pair", "pumping"),
            "commands": (
                "select_flow",
                "evacuate_bags",
                "purge_bags",
                "fill_bags",
                "read_sample",
                "read_background",
                "read_tunnel",
            ),
            "queries": ("flows",),
        }
    },
    to_safety=[
        where_it_can("stop the CVS", Cvs.stop, lambda cvs: cvs.can("stop"), ("blower", 0), Stage.EXHAUST, waits=True)
    ],
    essential=True,  # it vents the exhaust
)


class RangeEntry(Model):
    """In the unit of the gas's channel."""

    name: Annotated[str, Field(pattern=r"^[!-z]{1,16}$")]
    full_scale: Positive
    span_gas: Positive

    @model_validator(mode="after")
    def _span_gas_fits(self) -> Self:
        if not 0.1 <= self.span_gas / self.full_scale <= 1.2:
            raise ValueError("span_gas must be in the unit of full_scale, and near it")
        return self


Gas = Literal["co2_pct", "co_ppm", "thc_ppmc", "ch4_ppm", "nox_ppm"]


class AnalyserEntry(Link):
    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0  # from the tunnel to half the response
    methane_response: Annotated[float, Field(ge=0.8, le=1.5)] = 1.0
    ranges: dict[Gas, Annotated[list[RangeEntry], Field(min_length=1)]] = {}  # if the bench cannot be asked


def _analyser(entry: AnalyserEntry, wires: Wires) -> Analyser:
    bench = Analyser(wires.points())
    for gas, ranges in entry.ranges.items():
        names = [each.name for each in ranges]
        if gas not in bench.gases:
            raise wires.bad_key(f"ranges.{gas}", "its profile has no such gas")
        if len(set(names)) < len(names):
            raise wires.bad_key(f"ranges.{gas}", "two ranges have the same name")
        if fault := bench.cannot_choose(gas, names):
            raise wires.bad_key(f"ranges.{gas}", f"the profile {fault}")
    return bench


ANALYSER = DeviceKind(
    "analyser",
    "Analysers",
    entry=AnalyserEntry,
    driver=_analyser,
    capabilities={
        "zero_and_span": {
            "commands": ("zero_gas", "span_gas", "store_zero", "store_span", "select_range"),
            "queries": ("full_scales", "span_gases", "range"),
        },
        "co2": {"readings": ("co2_pct",)},
    },
    to_safety=[where_it_can("put the analysers in standby", Analyser.standby, lambda bench: bench.can("standby"))],
)


class ParticlesEntry(Link):
    rate_hz: Annotated[float, Field(ge=0.5, le=100)] = 2.0
    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    calibration_factor: Annotated[float, Field(ge=0.5, le=2)] = 1.0
    reduction_factor: Annotated[float, Field(ge=1, le=1e6)] | None = None  # for a counter that does not know it


def _particle_counter(entry: ParticlesEntry, wires: Wires) -> ParticleCounter:
    counter = ParticleCounter(wires.points(), entry.reduction_factor)
    knows_factor = not counter.is_bare or counter.shows("reduction_factor")
    if knows_factor and entry.reduction_factor:
        raise wires.bad_key("reduction_factor", "the counter applies its own, so leave this out")
    if not (knows_factor or entry.reduction_factor):
        raise wires.bad_key("reduction_factor", "is missing. This counter knows nothing of the diluter before it")
    return counter


PARTICLES = DeviceKind(
    "particles",
    "Particles",
    entry=ParticlesEntry,
    driver=_particle_counter,
    to_safety=[
        where_it_can(
            "put the particle counter in standby", ParticleCounter.standby, lambda counter: counter.can("standby")
        )
    ],
)

AMBIENT = DeviceKind(
    "ambient",
    "Weather",
    entry=SlowEntry,
    driver=lambda entry, wires: Weather(wires.points()),
    capabilities={"air": {"readings": AIR}},
)


class BatteryEntry(Link):
    rate_hz: Annotated[float, Field(ge=20, le=100)] = 20.0
    discharge_positive: bool = False


def _battery(entry: BatteryEntry, wires: Wires) -> PowerAnalyser | OnBoardBattery:
    if not isinstance(wires.profile, ObdProfile):
        return PowerAnalyser(wires.points(), entry.discharge_positive)
    if not isinstance(obd := wires.built.get("obd"), Obd):
        raise wires.bad_profile("reads the battery by OBD, and the cell has no devices.obd")
    return OnBoardBattery(wires.profile, obd, wires.agenda.now_s, entry.discharge_positive)


BATTERY = DeviceKind("battery", "Battery", entry=BatteryEntry, driver=_battery)

MAINS = DeviceKind(
    "mains",
    "Mains",
    entry=SlowEntry,
    driver=lambda entry, wires: MainsMeter(wires.points()),
    on_request=True,
    shown=("power_kw",),
)

BALANCE = DeviceKind(
    "balance", "Balance", entry=SlowEntry, driver=lambda entry, wires: Balance(wires.points()), on_request=True
)

# Any device under [extra].
EXTRA: DeviceKind[ProfiledDriver, Link] = DeviceKind(
    "extra", "", entry=Link, driver=lambda entry, wires: ProfiledDriver(wires.points())
)


def _can_signals(entry: SignalsEntry, wires: Wires) -> CanSignals:
    try:
        signals = CanSignals(wires.dbc_text(), entry.signals)
    except ValueError as error:
        raise wires.bad_key("dbc", f"{entry.dbc} {error}") from None
    signals.attach(wires.bus(signals.filters))
    return signals


# Any device under [extra_can].
EXTRA_CAN = DeviceKind("extra_can", "", entry=SignalsEntry, driver=_can_signals)
