"""The cell file: which devices there are, and how each is reached."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from cellctl.config.files import Model
from drivers.profile import Name
from drivers.protocols import AnyProfile

Rate = Annotated[float, Field(ge=0.1, le=100)]


class DeviceEntry(Model):
    rate_hz: Rate = 10.0
    timeout_s: Annotated[float, Field(ge=0.01, le=10)] = 0.5

    @property
    def address(self) -> str | int | None:
        return None

    def as_port(self) -> "Port | None":
        """Its serial line or TCP port, if it has one."""
        return None


class Port(DeviceEntry):
    """With `host`, `port` is a TCP port. Without, it is a serial port or a pyserial URL."""

    host: str | None = None
    port: Annotated[int, Field(ge=1, le=65535)] | str | None = None
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 9600
    framing: Annotated[str, StringConstraints(pattern=r"^[78][NEO][12]$")] = "8N1"
    xonxoff: bool = False
    rtscts: bool = False

    @property
    def address(self) -> str | int | None:
        return self.port

    def as_port(self) -> "Port | None":
        return self

    @model_validator(mode="after")
    def _port_fits(self) -> Self:
        if self.host and not isinstance(self.port, int):
            raise ValueError("with a host, port must be a TCP port number")
        if not self.host and isinstance(self.port, int):
            raise ValueError('a TCP port needs a host; a serial port is a name such as "COM4"')
        return self


class Link(Port):
    """A device that is described by a profile."""

    profile: str
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    ignore_errors: list[int | str] = []  # of this one device, besides those that its profile ignores


class CanEntry(DeviceEntry):
    """`interface`, `channel`, `bitrate` and `options` go to python-can."""

    interface: str | None = None
    channel: str | int = 0
    bitrate: Annotated[int, Field(ge=10_000, le=1_000_000)] = 500_000
    options: dict[str, str | int | float | bool] = {}

    @property
    def address(self) -> str | int | None:
        return self.interface


class SignalsEntry(CanEntry):
    interface: str
    dbc: str
    signals: list[str] = []  # none is all


class Interlock(Model):
    channel: Annotated[str, StringConstraints(pattern=r"^\w+/\w+$")]
    min: float | None = None
    max: float | None = None
    for_s: Annotated[float, Field(ge=0)] = 0.0
    action: Literal["abort", "alarm"] = "abort"

    @property
    def device(self) -> str:
        return self.channel.partition("/")[0]

    @property
    def quantity(self) -> str:
        return self.channel.partition("/")[2]


class Devices(Model):
    """Has a field for each kind of device that is installed: see catalogue/cell_file.py."""


class CellFile(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    simulator: Literal["built-in", "external"] | None = None
    simulated_car: Literal["awkward"] | None = None  # how the simulator's ECUs behave
    supervisor_rate_hz: Annotated[float, Field(ge=20, le=200)] = 20.0
    raise_priority: bool = True
    calibration_due: dict[str, date] = {}
    devices: Devices
    extra: dict[Name, Link] = {}
    extra_can: dict[Name, SignalsEntry] = {}
    interlocks: list[Interlock] = []

    def entries(self) -> dict[str, DeviceEntry]:
        return {name: entry for name, entry in self.devices if entry} | self.extra | self.extra_can

    def key_of(self, device: str) -> str:
        return f"{'extra' if device in self.extra else 'extra_can' if device in self.extra_can else 'devices'}.{device}"

    def address_key_of(self, device: str) -> str:
        entry = self.entries()[device]
        key = "port" if isinstance(entry, Port) else "channel" if entry.as_port() else "interface"
        return f"{self.key_of(device)}.{key}"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (*self.extra, *self.extra_can):
            if (
                name in (*type(self.devices).model_fields, "supervisor", "vehicle")
                or name in self.extra.keys() & self.extra_can
            ):
                raise ValueError(f"{self.key_of(name)}: that name is taken")
        if not self.entries():
            raise ValueError("devices: a cell needs at least one")
        for limit in self.interlocks:
            if limit.device not in self.entries():
                raise ValueError(f"interlocks: {limit.channel}: the cell has no device {limit.device!r}")
            if limit.min is None and limit.max is None:
                raise ValueError(f"interlocks: {limit.channel}: needs a min or a max")
        return self


@dataclass(frozen=True)
class CellConfig:
    source: str
    file: CellFile
    profiles: dict[str, AnyProfile]
    dbc_texts: dict[str, str] = field(default_factory=dict)
    absent_inputs: list[str] = field(default_factory=list)  # warnings, about the device that leads
    folder: Path = Path()  # that its relative paths begin in
    file_path: str = ""  # the same from any working folder

    def has_no_link(self, device: str) -> bool:
        """It is read through the OBD adapter."""
        return device in self.profiles and self.profiles[device].protocol == "obd"

    def to_dict(self) -> dict[str, object]:
        profiles = {name: profile.model_dump(mode="json") for name, profile in self.profiles.items()}
        return self.file.model_dump(mode="json") | {"profiles": profiles}
