"""Reads a cell file, whose devices are those kinds that are installed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from cellctl.catalogue.devices import SHIPPED_KINDS, YIELDING_KINDS, added_kinds, kind_of
from cellctl.catalogue.rehearsal import rehearsed
from cellctl.config.cell import CellConfig, CellFile, Devices, Link, SignalsEntry
from cellctl.config.files import locate, read_extended, read_toml, validate
from cellctl.config.lines import check_shared_lines
from cellctl.config.safety_inputs import Uninherited, absent_inputs
from cellctl.errors import InputError
from cellctl.instruments import BATTERY
from cellctl.sdk.devices import DeviceKind
from cellctl.tables.text import read_text
from drivers.profile import Profile
from drivers.protocols import PROTOCOLS, AnyProfile

_MAX_DBC_BYTES = 20_000_000


def load_cell(name: str, rehearsal: bool = False) -> CellConfig:
    """For a `rehearsal`, no device of it is real."""
    path = locate(name, "cells", "cell")
    data = read_toml(path)
    file = parse_cell(data, path)
    if rehearsal:
        file = parse_cell(data := rehearsed(data, file), path)
    config = CellConfig(name, file, {}, folder=path.parent, file_path=str(path.resolve()))
    for device, entry in file.entries().items():
        try:
            if isinstance(entry, Link):
                kind, vet = kind_of(file, device), Uninherited()
                profile = load_profile(entry.profile, kind.name, path.parent, vet)
                if entry.ignore_errors and isinstance(profile, Profile):
                    profile = profile.model_copy(update={"ignore_errors": profile.ignore_errors + entry.ignore_errors})
                config.profiles[device] = profile
                if kind.leads and isinstance(profile, Profile):
                    config.absent_inputs.extend(absent_inputs(profile, vet.names))
            elif isinstance(entry, SignalsEntry):
                config.dbc_texts[device] = read_text(path.parent / entry.dbc, _MAX_DBC_BYTES)
        except InputError as error:
            raise InputError(f"{path}: {file.key_of(device)}: {error}") from None
        _check_address(config, device, path)
    config = replace(config, file=_with_link_defaults(data, config, path))
    check_shared_lines(config, path)
    return config


def _check_address(config: CellConfig, device: str, path: Path) -> None:
    where, given = f"{path}: {config.file.address_key_of(device)}", config.file.entries()[device].address is not None
    if config.has_no_link(device) and given:
        raise InputError(f"{where}: it is read through devices.obd, so leave this out.")
    if not (given or config.has_no_link(device) or config.file.simulator == "built-in"):
        raise InputError(f"{where}: is missing.")


def _with_link_defaults(data: dict[str, Any], config: CellConfig, path: Path) -> CellFile:
    for device, profile in config.profiles.items():
        if isinstance(profile, Profile) and profile.link:
            section = data[config.file.key_of(device).partition(".")[0]]
            section[device] = profile.link.model_dump(exclude_none=True) | section[device]
    return parse_cell(data, path)


def parse_cell(data: Mapping[str, object], source: object) -> CellFile:
    """A lab's drivers are loaded only for a cell that names another device than the shipped ones."""
    devices, kinds, trouble = data.get("devices"), dict(SHIPPED_KINDS), []
    if isinstance(devices, dict) and (others := devices.keys() - kinds.keys()):
        added = added_kinds()
        kinds |= {name: kind for name, kind in YIELDING_KINDS.items() if name in others}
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


def load_profile(name: str, kind: str, beside: Path = Path(), vet: Uninherited | None = None) -> AnyProfile:
    path = locate(name, "devices", "profile", beside)
    data = read_extended(path, "devices", "profile", vet or Uninherited())
    if not isinstance(protocol := data.get("protocol"), str) or protocol not in PROTOCOLS:
        raise InputError(f"{path}: protocol: must be one of {', '.join(PROTOCOLS)}.")
    profile = validate(PROTOCOLS[protocol], data, path)
    if profile.kind != kind:
        raise InputError(f"{name} describes a device of kind {profile.kind!r}, not {kind!r}.")
    if protocol == "obd" and kind != BATTERY.name:
        raise InputError(f"{path}: protocol: obd is only for a battery.")
    return profile
