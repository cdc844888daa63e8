"""Reads a cell file, whose devices are those kinds that are installed."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from cellctl.catalogue.devices import SHIPPED_KINDS, added_kinds, kind_of
from cellctl.config.cell import CellConfig, CellFile, Devices, Link, SignalsEntry
from cellctl.config.files import locate, read_extended, read_toml, validate
from cellctl.config.safety_inputs import Uninherited, absent_inputs
from cellctl.errors import InputError
from cellctl.sdk.devices import DeviceKind
from cellctl.tables.text import read_text
from drivers.profile import AkProfile, ModbusProfile, Profile

_MAX_DBC_BYTES = 20_000_000


def load_cell(name: str) -> CellConfig:
    path = locate(name, "cells", "cell")
    file = parse_cell(read_toml(path), path)
    config = CellConfig(name, file, {})
    for device, entry in file.entries().items():
        try:
            if isinstance(entry, Link):
                kind, vet = kind_of(file, device), Uninherited()
                config.profiles[device] = _load_profile(entry.profile, kind.name, path.parent, vet)
                if kind.leads:
                    config.absent_inputs.extend(absent_inputs(config.profiles[device], vet.names))
            elif isinstance(entry, SignalsEntry):
                config.dbc_texts[device] = read_text(path.parent / entry.dbc, _MAX_DBC_BYTES)
        except InputError as error:
            raise InputError(f"{path}: {file.key_of(device)}: {error}") from None
    return config


def parse_cell(data: Mapping[str, object], source: object) -> CellFile:
    """A lab's drivers are loaded only for a cell that names another device than the shipped ones."""
    devices, kinds, trouble = data.get("devices"), dict(SHIPPED_KINDS), []
    if isinstance(devices, dict) and (others := devices.keys() - kinds.keys()):
        added = added_kinds()
        kinds |= {name: each.declared for name, each in added.found.items()}
        trouble = added.trouble if others - kinds.keys() else []
    try:
        return validate(_file_model(tuple(kinds.values())), data, source)
    except InputError as error:
        raise InputError("\n".join([str(error), *trouble])) from None


@cache
def _file_model(kinds: tuple[DeviceKind[Any, Any], ...]) -> type[CellFile]:
    entries: dict[str, Any] = {kind.name: (kind.entry | None, None) for kind in kinds}
    devices = create_model("Devices", __base__=Devices, **entries)
    return create_model("CellFile", __base__=CellFile, devices=(devices, ...))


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
