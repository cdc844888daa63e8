"""Builds each device's driver from the cell file."""

from collections.abc import Callable
from typing import Any, Protocol

from cellctl.config.cell import CanEntry, CellConfig, DeviceEntry, Link, ObdEntry, Port, SignalsEntry
from cellctl.errors import InputError
from drivers.ak_points import AkPoints
from drivers.analyser import Analyser
from drivers.base import Driver
from drivers.battery import PowerAnalyser
from drivers.can_signals import CanSignals
from drivers.can_transport import CanTransport, PythonCanTransport
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer
from drivers.fan import Fan
from drivers.mains import MainsMeter
from drivers.modbus_points import ModbusPoints
from drivers.obd import Obd
from drivers.obd_bus import REPLY_FILTERS
from drivers.particles import ParticleCounter
from drivers.points import Points, ProfiledDriver
from drivers.profile import AkProfile
from drivers.robot import Robot
from drivers.transport import SerialTransport, TcpTransport, Transport
from drivers.weather import Weather

# Each kind's driver, and the protocols that it can work with.
_KINDS: dict[str, tuple[type[ProfiledDriver[Any]], tuple[str, ...]]] = {
    "dyno": (Dynamometer, ("modbus", "ak")),
    "cvs": (Cvs, ("ak",)),
    "analyser": (Analyser, ("ak",)),
    "fan": (Fan, ("modbus",)),
    "ambient": (Weather, ("modbus", "ak")),
    "particles": (ParticleCounter, ("ak",)),
    "battery": (PowerAnalyser, ("modbus", "ak")),
    "mains": (MainsMeter, ("modbus", "ak")),
    "extra": (ProfiledDriver, ("modbus", "ak")),
    "robot": (Robot, ("ak",)),
}


class Wiring(Protocol):
    def link(self, name: str, entry: Port) -> Transport: ...

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport: ...


class RealWiring:
    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s

    def link(self, name: str, entry: Port) -> Transport:
        if entry.host:
            return TcpTransport(entry.host, int(entry.port or 0), entry.timeout_s, self._now_s)
        return SerialTransport(str(entry.port), entry.baud, entry.framing, entry.timeout_s, self._now_s, entry.xonxoff)

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport:
        options = {"interface": entry.interface, "channel": entry.channel, "bitrate": entry.bitrate, **entry.options}
        return PythonCanTransport(options, accept, self._now_s)


def build_driver(config: CellConfig, name: str, entry: DeviceEntry, wiring: Wiring) -> Driver:
    if isinstance(entry, ObdEntry):
        return Obd(wiring.bus(name, entry, REPLY_FILTERS), entry.timeout_s, entry.addressing)
    if isinstance(entry, SignalsEntry):
        try:
            signals = CanSignals(config.dbc_texts[name], entry.signals)
        except ValueError as error:
            raise InputError(f"{config.source}: extra_can.{name}.dbc: {entry.dbc} {error}.") from None
        signals.attach(wiring.bus(name, entry, signals.filters))
        return signals
    assert isinstance(entry, Link)
    profile, transport = config.profiles[name], wiring.link(name, entry)
    kind, protocols = _KINDS[profile.kind]
    where = f"{config.source}: {config.file.key_of(name)}.profile: {entry.profile}"
    if profile.protocol not in protocols:
        raise InputError(f"{where} must use the protocol {' or '.join(protocols)}.")
    points: Points = (
        AkPoints(profile, transport)
        if isinstance(profile, AkProfile)
        else ModbusPoints(profile, transport, "tcp" if entry.host else "rtu", entry.unit)
    )
    options = entry.model_dump(include={"full_speed_kmh", "discharge_positive"})
    if kind is Dynamometer:
        options["max_speed_kmh"] = config.file.max_speed_kmh
    driver = kind(points, **options)
    if lack := driver.lacks(driver.NEEDS):
        raise InputError(f"{where} {lack}.")
    return driver
