"""Builds each device's driver from the cell file."""

from collections.abc import Callable
from typing import Any, Protocol

from cellctl.config.cell import CellConfig, DeviceEntry, Link, ObdEntry
from cellctl.errors import InputError
from drivers.ak_points import AkPoints
from drivers.analyser import Analyser
from drivers.base import Driver
from drivers.battery import PowerAnalyser
from drivers.can_transport import CanTransport, PythonCanTransport
from drivers.cvs import Cvs
from drivers.dyno import Dynamometer
from drivers.fan import Fan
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
    "robot": (Robot, ("ak",)),
}


class Wiring(Protocol):
    def link(self, name: str, entry: Link) -> Transport: ...

    def bus(self, name: str, entry: ObdEntry) -> CanTransport: ...


class RealWiring:
    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s

    def link(self, name: str, entry: Link) -> Transport:
        if entry.host:
            return TcpTransport(entry.host, int(entry.port or 0), entry.timeout_s, self._now_s)
        return SerialTransport(str(entry.port), entry.baud, entry.framing, entry.timeout_s, self._now_s, entry.xonxoff)

    def bus(self, name: str, entry: ObdEntry) -> CanTransport:
        options = {"interface": entry.interface, "channel": entry.channel, "bitrate": entry.bitrate, **entry.options}
        return PythonCanTransport(options, REPLY_FILTERS, self._now_s)


def build_driver(config: CellConfig, name: str, entry: DeviceEntry, wiring: Wiring) -> Driver:
    if isinstance(entry, ObdEntry):
        return Obd(wiring.bus(name, entry), entry.timeout_s, entry.addressing)
    assert isinstance(entry, Link)
    profile, transport = config.profiles[name], wiring.link(name, entry)
    kind, protocols = _KINDS[profile.kind]
    where = f"{config.source}: devices.{name}.profile: {entry.profile}"
    if profile.protocol not in protocols:
        raise InputError(f"{where} must use the protocol {' or '.join(protocols)}.")
    points: Points = (
        AkPoints(profile, transport)
        if isinstance(profile, AkProfile)
        else ModbusPoints(profile, transport, "tcp" if entry.host else "rtu", entry.unit)
    )
    driver = kind(points, **entry.model_dump(include={"full_speed_kmh", "discharge_positive"}))
    if lack := driver.lacks(driver.NEEDS):
        raise InputError(f"{where} {lack}.")
    return driver
