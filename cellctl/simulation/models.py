"""Which simulated device stands in for each of a cell's."""

from functools import partial

from cellctl.catalogue.devices import is_shipped, kind_of
from cellctl.config.cell import CellConfig, DeviceEntry, Link
from cellctl.errors import InputError
from drivers.modbus_profile import ModbusProfile
from drivers.profile import Profile
from drivers.text_profile import AkProfile, TextProfile
from simulators.cell import MODELS, Maker
from simulators.devices.base import Device
from simulators.devices.labjack import FORCE_N_PER_V, LabJackT4, LabJackT7
from simulators.plant.plant import Plant
from simulators.profiled.machines import fit_out, machine_for
from simulators.profiled.registers import RegisterFace
from simulators.profiled.words import AkFace, TextFace
from simulators.wire.modbus import ModbusDevice


def makers_for(config: CellConfig) -> dict[str, Maker]:
    """A shipped profile has a device of its own where there is one. Any other is answered as it describes itself."""
    file, makers = config.file, {}
    for name, entry in file.entries().items():
        if name == "obd":
            model = "obd-elm327" if entry.as_port() else "obd-awkward" if file.simulated_car == "awkward" else "obd"
            makers[name] = MODELS[model]
        elif is_shipped(kind_of(file, name)) and isinstance(profile := config.profiles.get(name), Profile):
            assert isinstance(entry, Link)
            if name == "robot" and entry.profile not in MODELS:
                raise InputError(f"{config.source}: devices.robot.profile: only robot-ak is simulated. Use --rehearse.")
            makers[name] = partial(_make, "extra" if _is_plain_extra(profile) else entry.profile, profile, entry)
    return makers


def _is_plain_extra(profile: Profile) -> bool:
    if not (profile.kind == "extra" and isinstance(profile, ModbusProfile)) or profile.identify or profile.setup:
        return False
    return not profile.expect and all(each.type == "f32" and each.address < 3999 for each in profile.readings.values())


def _make(model: str, profile: Profile, entry: Link, plant: Plant, seed: int) -> Device:
    keys = entry.model_dump()
    device = machine = MODELS[model](plant, seed) if model in MODELS else machine_for(profile, keys, plant, seed)
    fit_out(machine, profile, keys)
    if isinstance(machine, LabJackT4 | LabJackT7) and keys["pulses_per_turn"] and keys["roller_diameter_mm"]:
        machine.pulses_per_turn, machine.diameter_m = keys["pulses_per_turn"], keys["roller_diameter_mm"] / 1000
        machine.force_n_per_v, machine.force_zero_v = keys["force_n_per_v"] or FORCE_N_PER_V, keys["force_zero_v"]
    if model not in MODELS:
        device = _face(profile, machine)
    _wire(device, entry)
    return device


def _face(profile: Profile, machine: Device) -> Device:
    if isinstance(profile, ModbusProfile):
        return RegisterFace(profile, machine)
    if isinstance(profile, AkProfile):
        return AkFace(profile, machine)
    assert isinstance(profile, TextProfile)
    return TextFace(profile, machine)


def _wire(device: Device, entry: DeviceEntry) -> None:
    """An entry that names a link is reached over that kind of link."""
    if isinstance(device, ModbusDevice) and isinstance(entry, Link) and entry.port is not None:
        device.RTU, device.UNIT = entry.host is None, entry.unit
