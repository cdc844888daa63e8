"""The profiles of devices that speak in words: AK telegrams, or lines of text."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from drivers.profile import Bit, Name, OneOrMore, Part, Profile, Scaled, State, Step, placeholders, refuse_equal_codes


def _well_formed(template: str) -> str:
    placeholders(template)
    return template


def _plain(request: str) -> str:
    if "{" in request or "}" in request:
        raise ValueError(f"{request!r} can have no argument in braces")
    return request


_Ak = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9]{4}( [ -~]*)?$")]
_Line = Annotated[str, StringConstraints(pattern=r"^[\x01-\x09\x0b\x0c\x0e-\x7e]+$", max_length=1000)]
AkRequest = Annotated[_Ak, AfterValidator(_plain)]
AkTemplate = Annotated[_Ak, AfterValidator(_well_formed)]
Request = Annotated[_Line, AfterValidator(_plain)]
Template = Annotated[_Line, AfterValidator(_well_formed)]


class Token(Scaled):
    """The word at `index` in the reply to `request`."""

    request: str
    index: Annotated[int, Field(ge=0)] = 0
    codes: dict[State, str] = {}
    invalid: Annotated[list[float], OneOrMore] = []  # raw values that mean "no reading"
    bit: Bit | None = None
    bits: Annotated[int, Field(ge=1, le=64)] = 1
    base: Literal[10, 16] = 10

    @property
    def wraps_at(self) -> float:
        return float(self.wraps)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.wraps is True:
            raise ValueError("wraps: give the value at which it starts again")
        refuse_equal_codes(self.codes)
        return self


class Send(Step):
    send: str | None = None

    @property
    def sends(self) -> bool:
        return self.send is not None

    def arguments(self) -> set[str]:
        return super().arguments() | placeholders(self.send or "")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"send": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.sends or self.waits):
            raise ValueError("needs something to send, or a wait")
        return self


class Reply(Part):
    """What the device must answer. In `equals`, * stands for any text."""

    request: str
    equals: str


class WordyProfile(Profile):
    readings: Mapping[str, Token]
    queries: Mapping[str, str] = {}

    def arguments_of_query(self, name: str) -> set[str]:
        return placeholders(self.queries[name])


class AkToken(Token):
    request: AkRequest


class AkSetting(AkToken):
    """Settings with the same `write` are sent together, in the order of their indices."""

    write: AkRequest
    then: Name | None = None
    read_back: bool = True


class AkSend(Send):
    send: AkTemplate | None = None


class AkReply(Reply):
    request: AkRequest


class AkProfile(WordyProfile):
    protocol: Literal["ak"]
    second_byte: Annotated[str, StringConstraints(pattern=r"^[ -~]$")] = " "
    identity: AkRequest = "AKEN K0"
    errors: Annotated[list[AkRequest], OneOrMore] = ["ASTF K0"]
    readings: Mapping[Name, AkToken]
    settings: Mapping[Name, AkSetting] = {}
    commands: Mapping[Name, Annotated[Sequence[AkSend], OneOrMore]] = {}
    queries: Mapping[Name, AkTemplate] = {}
    identify: Mapping[Name, AkReply] = {}
    setup: Sequence[AkSend] = ()
    expect: Mapping[Name, AkReply] = {}


class TextToken(Token):
    """Without `reply`, the words of a line lie between commas, semicolons or spaces."""

    request: Request
    reply: str | None = None  # the line's form, with {value}, perhaps {unit}, and * for any text
    units: dict[str, float] = {}  # a further scale for each {unit}

    @model_validator(mode="after")
    def _has_its_value(self) -> Self:
        wanted = {"value", "unit"} if self.units else {"value"}
        if self.reply is None and self.units:
            raise ValueError("units needs a reply with {unit} in it")
        if self.reply is not None and (placeholders(self.reply) != wanted or self.reply.count("{") != len(wanted)):
            raise ValueError("reply: must hold {value} once, and {unit} once if there are units")
        return self


class TextSetting(TextToken):
    """`write` holds {value}. Settings that share one hold their own names instead."""

    write: Template
    then: Name | None = None
    read_back: bool = True


class TextSend(Send):
    send: Template | None = None
    reply: str | None = None  # if not the profile's `acknowledge`; "" is none


class TextReply(Reply):
    request: Request


class TextProfile(WordyProfile):
    protocol: Literal["text"]
    line_end: Literal["\r\n", "\r", "\n"] = "\r\n"  # of a request. A reply may end in any of them
    identity: Request | None = None  # harmless, and answered unlike any other request
    acknowledge: str = ""  # the reply to a command or a setting, if they have one
    refusals: list[str] = []  # in all of these, * stands for any text
    busy: list[str] = []
    no_value: list[str] = []
    readings: Annotated[Mapping[Name, TextToken], Field(min_length=1)]
    settings: Mapping[Name, TextSetting] = {}
    commands: Mapping[Name, Annotated[Sequence[TextSend], OneOrMore]] = {}
    queries: Mapping[Name, Template] = {}
    identify: Mapping[Name, TextReply] = {}
    setup: Sequence[TextSend] = ()
    expect: Mapping[Name, TextReply] = {}

    @model_validator(mode="after")
    def _writes_hold_their_values(self) -> Self:
        for name, setting in self.settings.items():
            sharing = {other for other, each in self.settings.items() if each.write == setting.write}
            if placeholders(setting.write) not in (sharing, {"value"} if len(sharing) == 1 else sharing):
                wanted = ", ".join(f"{{{each}}}" for each in sorted(sharing)) if len(sharing) > 1 else "{value}"
                raise ValueError(f"settings.{name}.write: must hold {wanted}, and no other name")
        if any(reading.request == self.identity for reading in self.readings.values()):
            raise ValueError("identity: must be another request than those of the readings")
        return self
