"""The cell that a replay runs on: the original's devices, each behind a profile that is simulated."""

from cellctl.catalogue.cell_file import load_cell, parse_cell
from cellctl.catalogue.devices import SHIPPED_KINDS
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.cell import CellConfig
from cellctl.errors import InputError
from cellctl.replay.original import Original
from drivers.profile import ModbusProfile, Profile, Register

# These take no commands and may have any channels, so each gets a register map made from its log.
MAPPED_KINDS = ("battery", "mains")
_ADDRESS_KEYS = (
    "profile",
    "host",
    "port",
    "unit",
    "interface",
    "channel",
    "options",
    "addressing",
    "discharge_positive",
)


def replay_cell(original: Original) -> CellConfig:
    if isinstance(original.plan, ChassisPlan) and "dyno" not in original.tracks:
        raise InputError(f"{original.path}: holds no roller speed, so there is nothing to replay.")
    if not original.tracks:
        raise InputError(f"{original.path}: holds no samples, so there is nothing to replay.")
    shipped = [load_cell(name) for name in ("simulated", "simulated-2")]
    usual = shipped[0].file.model_dump(exclude_unset=True)["devices"]
    cell = original.inputs.get("cell") or {"devices": {name: {} for name in original.tracks if name in usual}}
    devices: dict[str, object] = {}
    profiles: dict[str, Profile] = {}
    for name, entry in cell["devices"].items():
        if entry is None or name not in usual or (name in MAPPED_KINDS and name not in original.tracks):
            continue
        logged = cell.get("profiles", {}).get(name, {})
        like = next(
            (c for c in shipped if name in c.profiles and c.profiles[name].name == logged.get("name")), shipped[0]
        )
        kept = {key: value for key, value in entry.items() if key not in _ADDRESS_KEYS}
        devices[name] = like.file.model_dump(exclude_unset=True)["devices"][name] | kept
        if name != "obd":
            profile = _mapped(original, name, name) if name in MAPPED_KINDS else like.profiles[name]
            profiles[name] = profile.model_copy(update={"frozen_after_s": logged.get("frozen_after_s")})
    extra = {}
    for name in original.tracks.keys() - SHIPPED_KINDS.keys():
        extra[name] = {"profile": "logged", "rate_hz": original.rates_hz.get(name, 10.0)}
        profiles[name] = _mapped(original, name, "extra")
    served = {f"{device}/{channel}" for device, profile in profiles.items() for channel in profile.readings}
    file = parse_cell(
        {
            "name": cell.get("name", "Imported log"),
            "simulator": "built-in",
            "supervisor_rate_hz": cell.get("supervisor_rate_hz", 20.0),
            "devices": devices,
            "extra": dict(sorted(extra.items())),
            "interlocks": [
                limit
                for limit in cell.get("interlocks", ())
                if limit["channel"] in served or limit["channel"].startswith("obd/")
            ],
        },
        original.path,
    )
    return CellConfig(str(original.path), file, profiles)


def _mapped(original: Original, device: str, kind: str) -> Profile:
    readings = {
        name: Register(address=4 * index, type="f64", unit=original.units[device][name])
        for index, name in enumerate(original.tracks[device].names)
    }
    return ModbusProfile(kind=kind, name="as logged", protocol="modbus", readings=readings)
