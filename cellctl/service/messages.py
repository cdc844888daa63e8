"""Requests, as validated JSON of bounded size. See docs/service.md."""

import json
from typing import Annotated, Literal

from pydantic import Field

from cellctl.config.files import Model, validate
from cellctl.errors import InputError
from cellctl.sdk.options import Text
from cellctl.wording import BY_THE_OPERATOR, MOST_REMARK

MAX_REQUEST_BYTES = 65_536
Count = Annotated[int, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Request(Model):
    op: Text
    id: int = 0  # comes back with the reply
    client: Text = ""  # the same in all of one client's requests, and unlike any other's


class Watch(Request):
    """Answered at the first tick after `tick`. The other fields say what the client already has."""

    view: Literal["aid", "console"] = "console"
    tick: int = -1
    run: Text = ""
    cue: Text = ""
    events: Count = 0
    driven: Count = 0
    results: bool = False
    channels: Annotated[dict[Text, float], Field(max_length=16)] = {}


class TakeControl(Request):
    name: Text = "console"


class WithSetup(Request):
    setup: dict[str, object]


class Abort(Request):
    reason: Text = BY_THE_OPERATOR


class Confirm(Request):
    prompt: int
    by: Literal["driver", "operator"] = "operator"


class Pedals(Request):
    pedals: tuple[Share, Share] | None


class Replay(Request):
    paused: bool | None = None
    speed: Annotated[float, Field(ge=0.1, le=10_000)] | Literal["max"] | None = None
    jump_s: Annotated[float, Field(ge=0)] | None = None


class Named(Request):
    name: Annotated[str, Field(max_length=1000)]


class Fetch(Named):
    offset: Count = 0


class Find(Request):
    wanted: dict[str, object] = {}


class Operate(Request):
    control: Text
    action: Text
    value: float | None = None


class Hold(Request):
    control: Text
    clock_s: float | None  # of the latest state that the console has seen. None lets go


class Acknowledge(Request):
    up_to: Count


class Comment(Request):
    run: Text  # its id
    text: Annotated[str, Field(min_length=1, max_length=MOST_REMARK)]
    by: Text = ""


class SaveVehicle(Named):
    vehicle: dict[str, object]
    replace: bool = False
    sure: bool = True


class Amend(Named):
    amendment: dict[str, object]
    sure: bool | None = None


MODELS: dict[str, type[Request]] = {
    "watch": Watch,
    "take_control": TakeControl,
    "release_control": Request,
    "abort": Abort,
    "confirm": Confirm,
    "pedals": Pedals,
    "break": Request,
    "replay": Replay,
    "check": WithSetup,
    "start": WithSetup,
    "catalogue": Request,
    "vehicle": Named,
    "save_vehicle": SaveVehicle,
    "runs": Request,
    "run": Named,
    "amend": Amend,
    "find": Find,
    "soaks": Request,
    "fetch": Fetch,
    "operate": Operate,
    "hold": Hold,
    "acknowledge": Acknowledge,
    "comment": Comment,
    "probe": Request,
}


def decode(data: bytes) -> dict[str, object]:
    try:
        message = json.loads(data) if len(data) <= MAX_REQUEST_BYTES else None
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise InputError(f"A request must be one JSON object of at most {MAX_REQUEST_BYTES} bytes.")
    return message


def parse_request(message: dict[str, object]) -> Request:
    op = message.get("op")
    if not isinstance(op, str) or op not in MODELS:
        raise InputError(f"op: must be one of {', '.join(MODELS)}.")
    return validate(MODELS[op], message, op)
