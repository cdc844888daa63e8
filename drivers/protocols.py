"""The protocols that a profile can speak."""

from drivers.modbus_profile import ModbusProfile
from drivers.obd_battery import ObdProfile
from drivers.text_profile import AkProfile, TextProfile

AnyProfile = ModbusProfile | AkProfile | TextProfile | ObdProfile
PROTOCOLS: dict[str, type[AnyProfile]] = {
    "modbus": ModbusProfile,
    "ak": AkProfile,
    "text": TextProfile,
    "obd": ObdProfile,
}
