"""Profiles for a replay: each device can do what the original could, and has the channels that it had."""

from collections.abc import Mapping
from typing import Any

from cellctl.replay.original import Original
from cellctl.simulation.playing import OWN_ADDRESS, OWN_REQUEST
from drivers.analyser import channels_of
from drivers.modbus_profile import ModbusProfile, Register
from drivers.profile import Scaled
from drivers.protocols import AnyProfile
from drivers.text_profile import AkProfile, AkToken

Logged = Mapping[str, Any]  # the original's profile; empty for an imported log
_WORKED_OUT = {"fan": ("air_speed_kmh",), "particles": ("concentration_per_cm3",)}  # by the driver, if it is not read


def mapped(original: Original, device: str, kind: str, logged: Logged) -> ModbusProfile:
    """A register for each channel, and no commands."""
    readings = {
        name: Register(address=4 * index, type="f64", unit=original.units[device][name])
        for index, name in enumerate(original.tracks[device].names)
    }
    return ModbusProfile(kind=kind, name="as logged", protocol="modbus", readings=readings, **_timing(logged))


def as_logged(shipped: AnyProfile, original: Original, device: str, logged: Logged) -> AnyProfile:
    """A shipped profile, less what the original's lacked, and with its further channels."""
    assert isinstance(shipped, ModbusProfile | AkProfile)
    if not logged:
        return shipped.model_copy(update=_timing(logged))
    readings = _readings(shipped, original, device, logged)
    settings = {
        name: each.model_copy(update={"read_back": logged["settings"][name].get("read_back", True)})
        for name, each in shipped.settings.items()
        if name in logged["settings"]
    }
    commands = {name: each for name, each in shipped.commands.items() if name in (*logged["commands"], "remote")}
    queries = {name: each for name, each in shipped.queries.items() if name in logged.get("queries", ())}
    parts = {"readings": readings, "settings": settings, "commands": commands, "queries": queries}
    return shipped.model_copy(update=parts | _timing(logged))


def own_channels(profile: AnyProfile) -> dict[str, float]:
    """Those that `as_logged` has put in place of the shipped ones, in their order, each with its scale."""
    return {
        name: each.scale
        for name, each in profile.readings.items()
        if (isinstance(each, AkToken) and each.request == OWN_REQUEST)
        or (isinstance(each, Register) and each.table == "input" and each.address >= OWN_ADDRESS)
    }


def _readings(
    shipped: ModbusProfile | AkProfile, original: Original, device: str, logged: Logged
) -> Mapping[str, Scaled]:
    """Those of another profile are served with all their digits, which the shipped registers would round."""
    if device not in original.tracks:
        return shipped.readings
    names = [
        name
        for name in original.tracks[device].names
        if name in logged["readings"] or name not in _WORKED_OUT.get(device, ())
    ]
    if isinstance(shipped, AkProfile):  # its status digit carries the errors
        names = [name for name in names if name != "error_status"]
    if logged["name"] == shipped.name and set(names) <= shipped.readings.keys():
        return {name: each for name, each in shipped.readings.items() if name in names}
    units, channels = original.units[device], channels_of(shipped)
    if isinstance(shipped, ModbusProfile):
        return {
            name: Register(table="input", address=OWN_ADDRESS + 4 * index, type="f64", unit=units[name])
            for index, name in enumerate(names)
        }
    scales = {gas: shipped.readings[gas].scale for gas in channels}  # the bench gives its ranges in the same unit
    return {
        name: AkToken(
            request=OWN_REQUEST, index=index, unit=units[name], scale=scales.get(name, 1.0), channel=channels.get(name)
        )
        for index, name in enumerate(names)
    }


def _timing(logged: Logged) -> dict[str, Any]:
    if logged.get("protocol") == "obd":  # a car at rest may give one current for minutes, which only its driver knows
        return {}
    return {key: logged.get(key) for key in ("frozen_after_s", "refresh_hz")}
