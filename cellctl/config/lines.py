"""Serial lines, and the devices that share one."""

import os
from collections import defaultdict

from cellctl.config.cell import CellConfig, CellFile, Link, Port
from cellctl.errors import InputError
from drivers.modbus_profile import ModbusProfile
from drivers.text_profile import AkProfile

_SHARED_TIMEOUT_S = 0.25  # a silent unit holds the line for that long, and the others must not go stale meanwhile


def line_name(port: str) -> str:
    """The same for every way to write a serial port."""
    name = port.removeprefix("\\\\.\\")
    return os.path.realpath(name) if name.startswith("/") else name.casefold()


def _serial_lines(file: CellFile) -> dict[str, dict[str, Port]]:
    """By line, the devices on it."""
    lines: dict[str, dict[str, Port]] = defaultdict(dict)
    for name, entry in file.entries().items():
        if (port := entry.as_port()) and isinstance(port.port, str):
            lines[line_name(port.port)][name] = port
    return dict(lines)


def shared_lines(file: CellFile) -> list[dict[str, Port]]:
    return [users for users in _serial_lines(file).values() if len(users) > 1 and not _each_connects_alone(users)]


def _each_connects_alone(users: dict[str, Port]) -> bool:
    """A server that is named by a URL may take several connections. It is a line only for numbered units."""
    units = {port.unit if isinstance(port, Link) else None for port in users.values()}
    return all("://" in str(port.port) for port in users.values()) and (None in units or len(units) < len(users))


def timeout_on_shared_line_s(entry: Port) -> float:
    return entry.timeout_s if "timeout_s" in entry.model_fields_set else _SHARED_TIMEOUT_S


def check_shared_lines(config: CellConfig, source: object) -> None:
    file = config.file
    for users in shared_lines(file):
        first, model = next(iter(users.items()))
        taken: dict[tuple[str, object], str] = {}
        for name, port in users.items():
            where = f"{source}: {file.key_of(name)}"
            for key in ("baud", "framing", "xonxoff", "rtscts"):
                if (own := getattr(port, key)) != (theirs := getattr(model, key)):
                    raise InputError(f"{where}.{key}: is {own}, but {first} is on the same port with {theirs}.")
            if (address := _address_on_line(config, name)) is None:
                other = next(each for each in users if each != name)
                raise InputError(f"{where}: shares {port.port} with {other}, but only Modbus and AK devices can.")
            if address in taken:
                raise InputError(f"{where}.{address[0]}: {taken[address]} on the same port has that one too.")
            taken[address] = name


def _address_on_line(config: CellConfig, name: str) -> tuple[str, object] | None:
    entry, profile = config.file.entries()[name], config.profiles.get(name)
    if isinstance(profile, ModbusProfile) and isinstance(entry, Link):
        return "unit", entry.unit
    if isinstance(profile, AkProfile):
        return "profile.second_byte", profile.second_byte
    if profile is None and isinstance(entry, Port):  # a lab's own driver knows its own way
        return "port", name
    return None
