"""lab.toml in the lab's folder: who the lab is, and where else its runs lie."""

import base64
from pathlib import Path
from typing import Annotated

import tomli_w
from pydantic import Field

from cellctl.config.files import Model, read_toml, validate
from cellctl.config.folders import home
from cellctl.errors import InputError

Place = Annotated[str, Field(max_length=1000)]
_MOST_LOGO_BYTES = 2_000_000
_PICTURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg"}


class Lab(Model):
    name: Annotated[str, Field(max_length=200)] = ""
    address: Annotated[str, Field(max_length=500)] = ""
    logo: Place = ""  # a PNG or JPEG file. Like the folders, it may be relative to the lab's folder
    folders: Annotated[list[Place], Field(max_length=100)] = []  # whose runs are listed too

    def as_text(self) -> str:
        return tomli_w.dumps(self.model_dump())


def lab_path() -> Path:
    return home() / "lab.toml"


def load_lab() -> Lab:
    return validate(Lab, read_toml(path), path) if (path := lab_path()).exists() and path.stat().st_size else Lab()


def logo_of(lab: Lab) -> str:
    """As a data URI. Empty if it has none."""
    if not lab.logo:
        return ""
    try:
        with (home() / Path(lab.logo).expanduser()).open("rb") as file:
            data = file.read(_MOST_LOGO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{lab_path()}: logo: {lab.logo} cannot be read ({error.strerror}).") from None
    kind = next((kind for start, kind in _PICTURES.items() if data.startswith(start)), None)
    if kind is None or len(data) > _MOST_LOGO_BYTES:
        raise InputError(f"{lab_path()}: logo: must be a PNG or JPEG picture of {_MOST_LOGO_BYTES / 1e6:g} MB at most.")
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
