"""The kinds of device that any bench may have."""

from typing import Annotated

from pydantic import Field

from cellctl.config.cell import Rate, SignalsEntry
from cellctl.sdk import DeviceKind, Link, Stage, Wires, commanded
from drivers.analyser import Analyser
from drivers.battery import PowerAnalyser
from drivers.can_signals import CanSignals
from drivers.cvs import Cvs
from drivers.mains import MainsMeter
from drivers.particles import ParticleCounter
from drivers.points import Points, ProfiledDriver
from drivers.weather import Weather


class SlowEntry(Link):
    rate_hz: Rate = 1.0


class CvsEntry(Link):
    bag_pairs: Annotated[int, Field(ge=0, le=20)] = 4
    filter_sample_returned: bool = True


CVS = DeviceKind(
    "cvs",
    "CVS",
    entry=CvsEntry,
    driver=lambda entry, wires: Cvs(wires.ak()),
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
    to_safety=[commanded("stop the CVS", Cvs.stop, ("blower", 0), Stage.EXHAUST, waits=True)],
    essential=True,  # it vents the exhaust
)


class AnalyserEntry(Link):
    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0  # from the tunnel to half the response
    methane_response: Annotated[float, Field(ge=0.8, le=1.5)] = 1.0


ANALYSER = DeviceKind(
    "analyser",
    "Analysers",
    entry=AnalyserEntry,
    driver=lambda entry, wires: Analyser(wires.ak()),
    capabilities={
        "zero_and_span": {
            "commands": ("zero_gas", "span_gas", "store_zero", "store_span", "select_range"),
            "queries": ("full_scales", "span_gases", "range"),
        }
    },
    to_safety=[commanded("put the analysers in standby", Analyser.standby)],
)


class ParticlesEntry(Link):
    rate_hz: Annotated[float, Field(ge=0.5, le=100)] = 2.0
    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    calibration_factor: Annotated[float, Field(ge=0.5, le=2)] = 1.0


PARTICLES = DeviceKind(
    "particles",
    "Particles",
    entry=ParticlesEntry,
    driver=lambda entry, wires: ParticleCounter(wires.ak()),
    to_safety=[commanded("put the particle counter in standby", ParticleCounter.standby)],
)

AMBIENT = DeviceKind("ambient", "Weather", entry=SlowEntry, driver=lambda entry, wires: Weather(wires.points()))


class BatteryEntry(Link):
    rate_hz: Annotated[float, Field(ge=20, le=100)] = 20.0
    discharge_positive: bool = False


BATTERY = DeviceKind(
    "battery",
    "Battery",
    entry=BatteryEntry,
    driver=lambda entry, wires: PowerAnalyser(wires.points(), entry.discharge_positive),
)

MAINS = DeviceKind(
    "mains",
    "Mains",
    entry=SlowEntry,
    driver=lambda entry, wires: MainsMeter(wires.points()),
    on_request=True,
    shown=("power_kw",),
)

# Any device under [extra].
EXTRA: DeviceKind[ProfiledDriver[Points], Link] = DeviceKind(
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
