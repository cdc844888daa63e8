"""The cell that a replay runs on: the original's devices, each behind a profile that is simulated."""

from cellctl.catalogue.cell_file import load_cell, parse_cell
from cellctl.catalogue.devices import SHIPPED_KINDS
from cellctl.chassis.plan import ChassisPlan
from cellctl.config.cell import CellConfig
from cellctl.errors import InputError
from cellctl.replay.original import Original
from cellctl.replay.profiles import Logged, as_logged, mapped
from drivers.protocols import AnyProfile

# These take no commands and may have any channels, so each gets a register map made from its log.
_MAPPED_KINDS = ("battery", "mains")
MAPPED = "logged"  # the name of such a profile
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
    "baud",
    "ignore_errors",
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
    profiles: dict[str, AnyProfile] = {}
    for name, entry in cell["devices"].items():
        logged = cell.get("profiles", {}).get(name, {})
        # Only a drive's state machine is worth simulating. Any other fan is only watched.
        is_mapped = name in _MAPPED_KINDS or (name == "fan" and bool(logged) and not logged.get("control"))
        if entry is None or name not in usual or (is_mapped and name not in original.tracks):
            continue
        like = next(
            (c for c in shipped if name in c.profiles and c.profiles[name].name == logged.get("name")), shipped[0]
        )
        if name == "dyno" and _applies_a_gradient(original, logged):
            like = load_cell("hilly")
        kept = {key: value for key, value in entry.items() if key not in _ADDRESS_KEYS}
        devices[name] = like.file.model_dump(exclude_unset=True)["devices"][name] | kept
        if is_mapped:
            devices[name], profiles[name] = {**kept, "profile": MAPPED}, mapped(original, name, name, logged)
        elif name != "obd":
            profiles[name] = as_logged(like.profiles[name], original, name, logged)
    extra = {}
    for name in original.tracks.keys() - SHIPPED_KINDS.keys():
        extra[name] = {"profile": MAPPED, "rate_hz": original.rates_hz.get(name, 10.0)}
        profiles[name] = mapped(original, name, "extra", {})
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


def _applies_a_gradient(original: Original, logged: Logged) -> bool:
    has_one = isinstance(original.plan, ChassisPlan) and original.plan.cycle.grade_pct is not None
    return has_one or "grade_pct" in logged.get("settings", ())
