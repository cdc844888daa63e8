"""Has a person work the inputs that confirm or stop, and remembers that they did."""

import math
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from cellctl.catalogue.devices import kind_of
from cellctl.config.cell import CellConfig
from cellctl.config.files import Model
from cellctl.config.folders import home, slug
from cellctl.config.safety_inputs import WORKED
from cellctl.runtime.locks import digest
from cellctl.sdk.site import read_record, write_record
from drivers.profile import Profile

_QUIET_S = 2.0
_PATIENCE_S = 60.0


class _Proof(Model):
    definition: str  # a digest: a proof lapses when the input's register changes
    date: date


class _Proofs(Model):
    format: Literal[1] = 1
    inputs: dict[str, _Proof] = {}


class Inputs:
    """Those of the device that leads the cell, if it has one."""

    def __init__(self, config: CellConfig) -> None:
        self.device = next((name for name in config.profiles if kind_of(config.file, name).leads), None)
        profile = config.profiles[self.device] if self.device else None
        readings = profile.readings if isinstance(profile, Profile) else {}
        self._definitions = {
            name: digest(readings[name].model_dump_json(exclude_defaults=True)) for name in WORKED if name in readings
        }
        self._path: Path = home() / "checks" / f"{slug(config.file.name)}.inputs.toml"

    @property
    def names(self) -> list[str]:
        return list(self._definitions)

    def proven(self) -> list[str]:
        proofs = self._read()
        return [name for name, own in self._definitions.items() if name in proofs and proofs[name].definition == own]

    def warnings(self) -> list[str]:
        proven = self.proven()
        unproven = (name for name in self._definitions if name not in proven)
        return [f"nobody has tried its input {name}. Do so once, with cellctl probe --inputs" for name in unproven]

    def remember(self, name: str, works: bool) -> None:
        proofs = {other: proof for other, proof in self._read().items() if other != name}
        if works:
            proofs[name] = _Proof(definition=self._definitions[name], date=datetime.now().astimezone().date())
        write_record(_Proofs(inputs=proofs), self._path)

    def _read(self) -> dict[str, _Proof]:
        return (read_record(_Proofs, self._path) or _Proofs()).inputs


def have_worked(
    name: str, read: Callable[[], float], now_s: Callable[[], float], tell: Callable[[str], None]
) -> str | None:
    """What is wrong, if anything. It must rest at 0, and follow a person's hand: a stray register does neither."""

    def lasts(value: float, for_s: float) -> float:
        """The first other value, or `value` if none comes."""
        until_s = now_s() + for_s
        while now_s() < until_s:
            if (found := read()) != value:
                return found
        return value

    tell(f"Leave {WORKED[name]} alone for a moment.")
    if (value := lasts(0, _QUIET_S)) != 0:
        return f"{name} reads {'nothing' if math.isnan(value) else f'{value:g}'} while nobody works it"
    tell(f"Now press {WORKED[name]}, and hold it.")
    if (value := lasts(0, _PATIENCE_S)) != 1:
        return f"{name} reads {value:g} when it is pressed, not 1"
    if lasts(1, _QUIET_S) != 1:
        return f"{name} did not stay at 1 while it was held"
    tell("Release it.")
    if lasts(1, _PATIENCE_S) != 0 or lasts(0, _QUIET_S) != 0:
        return f"{name} did not return to 0"
    return None
