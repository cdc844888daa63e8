"""The cell file: which devices there are, and how each is reached."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from cellctl.config.files import Model, locate, read_extended, read_toml, validate
from cellctl.config.safety_inputs import Uninherited, absent_inputs
from cellctl.errors import InputError
from cellctl.tables.text import read_text
from drivers.profile import AkProfile, ModbusProfile, Name, Profile

SECTIONS = ("devices", "extra", "extra_can")  # those that hold devices
_MAX_DBC_BYTES = 20_000_000
Rate = Annotated[float, Field(ge=0.1, le=100)]
FastRate = Annotated[float, Field(ge=10, le=100)]


class DeviceEntry(Model):
    rate_hz: Rate = 10.0
    timeout_s: Annotated[float, Field(ge=0.01, le=10)] = 0.5


class Port(DeviceEntry):
    """With `host`, `port` is a TCP port. Without, it is a serial port or a pyserial URL."""

    host: str | None = None
    port: Annotated[int, Field(ge=1, le=65535)] | str | None = None
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 9600
    framing: Annotated[str, StringConstraints(pattern=r"^[78][NEO][12]$")] = "8N1"
    xonxoff: bool = False

    @model_validator(mode="after")
    def _port_fits(self) -> Self:
        if self.host and not isinstance(self.port, int):
            raise ValueError("with a host, port must be a TCP port number")
        if not self.host and isinstance(self.port, int):
            raise ValueError('a TCP port needs a host; a serial port is a name such as "COM4"')
        return self


class Link(Port):
    """A device that speaks Modbus or AK."""

    profile: str
    unit: Annotated[int, Field(ge=0, le=255)] = 1


class DynoEntry(Link):
    rate_hz: FastRate = 20.0
    axles: Literal[1, 2] = 1
    max_speed_kmh: Annotated[float, Field(ge=20, le=400)] = 160.0
    unmeasured_inertia_kg: Annotated[float, Field(ge=0, le=10_000)] | None = None  # what force_n does not show
    warm_up_s: Annotated[float, Field(ge=0, le=7200)] = 600.0
    watchdog_s: Annotated[float, Field(ge=0.5, le=30)] = 2.0


class FanEntry(Link):
    full_speed_kmh: Annotated[float, Field(ge=20, le=400)]


class CvsEntry(Link):
    bag_pairs: Annotated[int, Field(ge=0, le=20)] = 4
    filter_sample_returned: bool = True


class AnalyserEntry(Link):
    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0  # from the tunnel to half the response
    methane_response: Annotated[float, Field(ge=0.8, le=1.5)] = 1.0


class ParticlesEntry(Link):
    rate_hz: Annotated[float, Field(ge=0.5, le=100)] = 2.0
    delay_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    calibration_factor: Annotated[float, Field(ge=0.5, le=2)] = 1.0


class BatteryEntry(Link):
    rate_hz: Annotated[float, Field(ge=20, le=100)] = 20.0
    discharge_positive: bool = False


class SlowEntry(Link):
    rate_hz: Rate = 1.0


class RobotEntry(Link):
    rate_hz: Annotated[float, Field(ge=2, le=100)] = 5.0


class CanEntry(DeviceEntry):
    """`interface`, `channel`, `bitrate` and `options` go to python-can."""

    interface: str | None = None
    channel: str | int = 0
    bitrate: Annotated[int, Field(ge=10_000, le=1_000_000)] = 500_000
    options: dict[str, str | int | float | bool] = {}


class ObdEntry(CanEntry):
    timeout_s: Annotated[float, Field(ge=0.05, le=10)] = 0.1
    bitrate: Literal[250_000, 500_000] = 500_000
    addressing: Literal["auto", "11-bit", "29-bit"] = "auto"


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
    dyno: DynoEntry
    cvs: CvsEntry | None = None
    analyser: AnalyserEntry | None = None
    fan: FanEntry | None = None
    obd: ObdEntry | None = None
    ambient: SlowEntry | None = None
    particles: ParticlesEntry | None = None
    battery: BatteryEntry | None = None
    mains: SlowEntry | None = None
    robot: RobotEntry | None = None


class CellFile(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    simulator: Literal["built-in", "external"] | None = None
    supervisor_rate_hz: Annotated[float, Field(ge=20, le=200)] = 20.0
    raise_priority: bool = True
    calibration_due: dict[str, date] = {}
    devices: Devices
    extra: dict[Name, Link] = {}
    extra_can: dict[Name, SignalsEntry] = {}
    interlocks: list[Interlock] = []

    @property
    def max_speed_kmh(self) -> float:
        """The dynamometer's, or an interlock's if that is lower."""
        aborting = (each for each in self.interlocks if (each.channel, each.action) == ("dyno/speed_kmh", "abort"))
        return min([self.devices.dyno.max_speed_kmh, *(each.max for each in aborting if each.max is not None)])

    def entries(self) -> dict[str, DeviceEntry]:
        return {name: entry for name, entry in self.devices if entry} | self.extra | self.extra_can

    def key_of(self, device: str) -> str:
        return f"{'extra' if device in self.extra else 'extra_can' if device in self.extra_can else 'devices'}.{device}"

    def address_key_of(self, device: str) -> str:
        return f"{self.key_of(device)}.{'port' if isinstance(self.entries()[device], Port) else 'interface'}"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (*self.extra, *self.extra_can):
            if name in (*Devices.model_fields, "supervisor", "vehicle") or name in self.extra.keys() & self.extra_can:
                raise ValueError(f"{self.key_of(name)}: that name is taken")
        for name, entry in self.entries().items():
            if self.simulator != "built-in" and getattr(entry, "port", getattr(entry, "interface", None)) is None:
                raise ValueError(f"{self.address_key_of(name)}: is missing")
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
    profiles: dict[str, Profile]
    dbc_texts: dict[str, str] = field(default_factory=dict)
    absent_inputs: list[str] = field(default_factory=list)  # warnings, about the dynamometer

    def to_dict(self) -> dict[str, Any]:
        profiles = {name: profile.model_dump(mode="json") for name, profile in self.profiles.items()}
        return self.file.model_dump(mode="json") | {"profiles": profiles}


def load_cell(name: str) -> CellConfig:
    path = locate(name, "cells", "cell")
    file = validate(CellFile, read_toml(path), path)
    config = CellConfig(name, file, {})
    for device, entry in file.entries().items():
        try:
            if isinstance(entry, Link):
                kind = "extra" if device in file.extra else device
                config.profiles[device] = _load_profile(entry.profile, kind, path.parent, vet := Uninherited())
                if device == "dyno":
                    config.absent_inputs.extend(absent_inputs(config.profiles[device], vet.names))
            elif isinstance(entry, SignalsEntry):
                config.dbc_texts[device] = read_text(path.parent / entry.dbc, _MAX_DBC_BYTES)
        except InputError as error:
            raise InputError(f"{path}: {file.key_of(device)}: {error}") from None
    return config


def _load_profile(name: str, kind: str, beside: Path, vet: Uninherited | None = None) -> Profile:
    path = locate(name, "devices", "profile", beside)
    data = read_extended(path, "devices", "profile", vet or Uninherited())
    profile: Profile
    if data.get("protocol") == "ak":
        profile = validate(AkProfile, data, path)
    elif data.get("protocol") == "modbus":
        profile = validate(ModbusProfile, data, path)
    else:
        raise InputError(f"{path}: protocol: must be 'ak' or 'modbus'.")
    if profile.kind != kind:
        raise InputError(f"{name} describes a device of kind {profile.kind!r}, not {kind!r}.")
    return profile
