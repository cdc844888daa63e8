"""Device profiles: where a device keeps each of cellctl's named readings, settings and commands."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

# The numbers under which named states are recorded, whatever a device calls them.
STATES = {"off": 0, "on": 1, "standby": 0, "road_load": 1, "constant_speed": 2}
State = Literal["off", "on", "standby", "road_load", "constant_speed"]

Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$", max_length=64)]
Word = Annotated[int, Field(ge=0, le=0xFFFF)]
AkRequest = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9]{4}( [ -~]*)?$")]


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Scaled(_Model):
    """value = raw × scale + offset"""

    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be 0")
        return scale


class Register(Scaled):
    address: Word
    type: Literal["u16", "i16", "u32", "i32", "f32", "f64"] = "u16"
    table: Literal["holding", "input"] = "holding"
    bit: Annotated[int, Field(ge=0, le=31)] | None = None
    codes: dict[State, int] = {}
    invalid: int | None = None  # the raw value that means "no reading"


class RegisterWrite(_Model):
    address: Word
    value: Word


class Token(Scaled):
    """The token at `index` in the data of the reply to `request`."""

    request: AkRequest
    index: Annotated[int, Field(ge=0)] = 0
    codes: dict[State, str] = {}
    channel: Annotated[int, Field(ge=1)] | None = None  # an analyser's, if it is not index + 1


class AkSetting(Token):
    """Settings with the same `write` are sent together, in the order of their indices."""

    write: AkRequest


class StartRule(_Model):
    """Send `word` while `status & mask == value`."""

    mask: Word
    value: Word
    word: Word


class ControlWords(_Model):
    """The state machine of a variable-speed drive."""

    start: list[StartRule] = []
    run: Word
    stop: Word
    reset: Word


class _Profile(_Model):
    kind: str
    name: str
    frozen_after_s: Annotated[float, Field(gt=0)] | None = None


class ModbusProfile(_Profile):
    protocol: Literal["modbus"]
    word_order: Literal["big", "little"] = "big"
    max_gap: Annotated[int, Field(ge=0, le=100)] = 0  # unused registers that one read may span
    readings: Annotated[dict[Name, Register], Field(min_length=1)]
    settings: dict[Name, Register] = {}
    commands: dict[Name, RegisterWrite] = {}
    control: ControlWords | None = None


class AkProfile(_Profile):
    protocol: Literal["ak"]
    second_byte: Annotated[str, StringConstraints(pattern=r"^[ -~]$")] = " "
    identity: AkRequest = "AKEN K0"
    errors: AkRequest = "ASTF K0"
    readings: dict[Name, Token]
    settings: dict[Name, AkSetting] = {}
    commands: dict[Name, AkRequest] = {}
    queries: dict[Name, AkRequest] = {}


Profile = ModbusProfile | AkProfile
