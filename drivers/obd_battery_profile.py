"""Where a vehicle keeps its traction battery's current and voltage."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from drivers.obd_bus import REPLY_FILTERS

CanId = Annotated[int, Field(ge=0, le=0x1FFFFFFF)]
STANDARD_REQUEST = "019A"


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class ObdReading(_Part):
    """value = raw × scale + offset. Bytes count from 0 after the identifier, and the high byte comes first."""

    request: str  # in hex
    request_id: CanId | None = None
    reply_id: CanId | None = None
    byte: Annotated[int, Field(ge=0, le=4000)]
    size: Annotated[int, Field(ge=1, le=4)] = 2
    signed: bool = False
    scale: float = 1.0
    offset: float = 0.0
    supported_bit: Annotated[int, Field(ge=0, le=7)] | None = None  # of byte 0; if it is clear there is no reading
    valid: tuple[float, float] | None = None  # of our value; outside it there is no reading
    sign_known: bool = True  # that `scale` makes discharge negative

    @field_validator("request")
    @classmethod
    def _only_reads(cls, request: str) -> str:
        request = request.replace(" ", "").upper()
        if not re.fullmatch(f"{STANDARD_REQUEST}|22[0-9A-F]{{4}}", request):
            raise ValueError('must be "01 9A", or 22 and an identifier of two bytes, such as "22 01 01"')
        return request

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.scale:
            raise ValueError("scale: must not be 0")
        if self.valid and self.valid[0] >= self.valid[1]:
            raise ValueError("valid: the lower limit must come first")
        if self.request == STANDARD_REQUEST:
            if self.request_id is not None or self.reply_id is not None:
                raise ValueError("01 9A goes to every ECU, and takes no request_id or reply_id")
        elif self.request_id is None or self.reply_id is None:
            raise ValueError("a maker's identifier needs a request_id and a reply_id")
        elif not _is_diagnostic(self.request_id, self.reply_id):
            raise ValueError(
                "request_id and reply_id must be a pair for diagnostics: "
                "both 0x7xx, or 0x18DAxxF1 and 0x18DAF1xx, or 0x17FC00xx and 0x17FE00xx"
            )
        return self

    def value_in(self, data: bytes) -> float:
        field = data[self.byte : self.byte + self.size]
        if len(field) < self.size or (self.supported_bit is not None and not data[0] >> self.supported_bit & 1):
            return math.nan
        value = int.from_bytes(field, signed=self.signed) * self.scale + self.offset
        return value if self.valid is None or self.valid[0] <= value <= self.valid[1] else math.nan


def _is_diagnostic(request_id: int, reply_id: int) -> bool:
    """A frame with any other identifier could be taken for a command by some controller of the car."""
    if reply_id <= 0x7FF:
        return request_id >> 8 == reply_id >> 8 == 7 and request_id != reply_id
    heard = any(reply_id & mask == wanted for wanted, mask in REPLY_FILTERS if wanted > 0x7FF)
    return heard and (request_id & 0x1FFF00FF == 0x18DA00F1 or request_id >> 8 == 0x17FC00)


class ObdProfile(_Part):
    kind: Literal["battery"]
    name: str
    protocol: Literal["obd"]
    source: str = ""  # of its facts
    sure: str = ""  # how far they are confirmed
    frozen_after_s: Annotated[float, Field(gt=0)] | None = None
    readings: dict[Literal["current_a", "voltage_v"], ObdReading]

    @model_validator(mode="after")
    def _has_a_current(self) -> Self:
        if "current_a" not in self.readings:
            raise ValueError("readings: lacks current_a")
        return self
