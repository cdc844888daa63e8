"""Builds each device's driver from the cell file."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

from cellctl.catalogue.cell_file import load_cell
from cellctl.catalogue.devices import is_shipped, kind_of
from cellctl.catalogue.loading import named_if_broken
from cellctl.config.cell import CanEntry, CellConfig, CellFile, Port
from cellctl.config.lines import shared_lines, timeout_on_shared_line_s
from cellctl.plain import plain
from cellctl.runtime.acquisition import Acquirer
from cellctl.runtime.clock import Clock, RealClock
from cellctl.sdk.cell import Device
from cellctl.sdk.devices import NAME
from cellctl.sdk.wires import Wires, Wiring
from cellctl.station.line_load import line_loads
from drivers.agenda import Agenda
from drivers.base import DeviceError, Driver, Values
from drivers.can_transport import CanTransport, PythonCanTransport
from drivers.profiled import ProfiledDriver
from drivers.shared_line import SharedLine, UnitOnLine
from drivers.transport import SerialTransport, TcpTransport, Transport

_CHANNEL_NAMES = "small letters, digits and _, and not time_s"


class RealWiring:
    def __init__(self, file: CellFile, now_s: Callable[[], float]) -> None:
        self._now_s = now_s
        self._lines: dict[str, SharedLine] = {}
        for users in shared_lines(file):
            self._lines |= dict.fromkeys(users, SharedLine(self._serial(next(iter(users.values())))))

    def link(self, name: str, entry: Port) -> Transport:
        if entry.host:
            return TcpTransport(entry.host, int(entry.port or 0), entry.timeout_s, self._now_s)
        if name in self._lines:
            return UnitOnLine(self._lines[name], timeout_on_shared_line_s(entry))
        return self._serial(entry)

    def _serial(self, entry: Port) -> SerialTransport:
        return SerialTransport(
            str(entry.port), entry.baud, entry.framing, entry.timeout_s, self._now_s, entry.xonxoff, entry.rtscts
        )

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport:
        options = {"interface": entry.interface, "channel": entry.channel, "bitrate": entry.bitrate, **entry.options}
        return PythonCanTransport(options, accept, self._now_s)


def build_acquirers(config: CellConfig, wiring: Wiring, clock: Clock) -> dict[str, Acquirer[Any]]:
    drivers: dict[str, Driver] = {}
    acquirers: dict[str, Acquirer[Any]] = {}
    for name, entry in config.file.entries().items():
        agenda = Agenda(clock.now_s, clock.pause)
        drivers[name] = _build_driver(config, name, Wires(config, name, wiring, agenda, drivers))
        acquirers[name] = Acquirer(name, drivers[name], entry.rate_hz, clock.now_s, agenda)
        acquirers[name].stops_out_of_step = not is_shipped(kind_of(config.file, name))
    for users in shared_lines(config.file) if isinstance(clock, RealClock) else ():
        turn = threading.RLock()
        for name in users:
            acquirers[name].line = turn
    return acquirers


def check_cell(name: str) -> None:
    """Raises what loading it for a test would, and reaches no device."""
    config, clock = load_cell(name), RealClock()
    acquirers = build_acquirers(config, RealWiring(config.file, clock.now_s), clock)
    line_loads(config, acquirers)


def _build_driver(config: CellConfig, name: str, wires: Wires) -> Driver:
    kind, entry = kind_of(config.file, name), config.file.entries()[name]
    if is_shipped(kind):
        driver: Driver = kind.driver(entry, wires)
    else:
        with named_if_broken(f"The driver {name!r}"):
            driver = kind.driver(entry, wires)
            if not isinstance(driver, Driver):
                raise TypeError("driver must return a Driver")
            driver.units()
        driver.poll = partial(_checked_poll, driver.poll, driver.VITAL)  # type: ignore[method-assign]
    if isinstance(driver, ProfiledDriver) and (flaw := next(driver.flaws(), None)):
        raise wires.bad_profile(flaw)
    return driver


def _checked_poll(poll: Callable[[], Values], vital: Sequence[str]) -> Values:
    """A sample that a run file cannot hold must show before the test, and not when it is saved."""
    values = poll()
    for name, value in values.items():
        if not NAME.fullmatch(name) or name == "time_s":
            raise DeviceError(f"its driver gives a channel {name!r}. A name has {_CHANNEL_NAMES}")
        if not isinstance(value, Real):
            raise DeviceError(f"its driver gives {name} as {value!r}. It must be a number, or NaN")
    if absent := [name for name in vital if name not in values]:
        raise DeviceError(f"its driver gives no {absent[0]}")
    return {name: float(value) for name, value in values.items()}


class AddedDevice(Device[Any, Any]):
    """One of a lab's own kinds. What its commands return is logged, since a replay has no other way to know it."""

    def _stops(self, name: str) -> bool:
        return super()._stops(name) or any(action.command == name for action in self.kind.to_safety)

    def _worth_keeping(self, result: object) -> dict[str, object]:
        return {} if result is None else {"result": plain(result)}
