"""OBD-II mode 01 parameters (SAE J1979)."""

from collections.abc import Iterable
from typing import NamedTuple

from drivers.base import ProtocolError, Values


class Pid(NamedTuple):
    """value = the first `value_size` of `size` bytes × scale + offset"""

    name: str
    size: int
    scale: float = 1.0
    offset: float = 0.0
    value_size: int = 4


_PERCENT = 100 / 255
PIDS = {
    0x04: Pid("load_pct", 1, _PERCENT),
    0x05: Pid("coolant_temperature_c", 1, offset=-40),
    0x0B: Pid("manifold_pressure_kpa", 1),
    0x0C: Pid("engine_speed_rpm", 2, 1 / 4),
    0x0D: Pid("speed_kmh", 1),
    0x0F: Pid("intake_temperature_c", 1, offset=-40),
    0x10: Pid("air_flow_g_s", 2, 1 / 100),
    0x11: Pid("throttle_pct", 1, _PERCENT),
    0x1F: Pid("run_time_s", 2),
    0x21: Pid("distance_with_lamp_km", 2),
    0x2F: Pid("fuel_level_pct", 1, _PERCENT),
    0x31: Pid("distance_since_clear_km", 2),
    0x33: Pid("air_pressure_kpa", 1),
    0x42: Pid("module_voltage_v", 2, 1 / 1000),
    0x44: Pid("lambda", 2, 2 / 65535),
    0x46: Pid("air_temperature_c", 1, offset=-40),
    0x49: Pid("pedal_pct", 1, _PERCENT),
    0x5B: Pid("battery_charge_pct", 1, _PERCENT),
    0x5C: Pid("oil_temperature_c", 1, offset=-40),
    0x5E: Pid("fuel_rate_l_h", 2, 1 / 20),
    0x9D: Pid("fuel_rate_g_s", 4, 1 / 50, value_size=2),
    0x9E: Pid("exhaust_flow_kg_h", 2, 1 / 5),
    0xA6: Pid("odometer_km", 4, 1 / 10),
}
BATTERY_PID = 0x9A  # a profile says how to read it


def supported_pids(base: int, bitmap: bytes) -> set[int]:
    """The top bit stands for PID `base + 1`."""
    bits = int.from_bytes(bitmap)
    return {base + 32 - bit for bit in range(32) if bits >> bit & 1}


def decode_current_data(message: bytes) -> Values:
    """A mode 01 reply: 0x41, then each PID with its data. Under OBDonUDS 0x62, and 0xF4 before each PID.

    It holds no lengths, so nothing after an unknown PID can be read.
    """
    values = {}
    lead = int(message[:1] == b"\x62")
    at, length = 1 + lead, len(message)
    while at < length and (pid := PIDS.get(message[at])) and (not lead or message[at - 1] == 0xF4):
        name, size, scale, offset, value_size = pid
        first, end = at + 1, at + 1 + size
        if end > length:
            raise ProtocolError(f"OBD reply {message.hex()} ends inside PID {message[at]:02X}")
        raw = message[first] if size == 1 else int.from_bytes(message[first:end][:value_size])
        values[name] = raw * scale + offset
        at = end + lead
    return values


def channel_name(reply_id: int, quantity: str) -> str:
    """`ecu_7e8_speed_kmh`, or `ecu_10_speed_kmh` for the 29-bit address 0x10."""
    return f"ecu_{reply_id if reply_id <= 0x7FF else reply_id & 0xFF:02x}_{quantity}"


def first_channel(channels: Iterable[str], quantity: str) -> str:
    """The quantity's channel from the ECU with the lowest address, which is the engine's."""
    found = [name for name in channels if name.endswith(quantity) and name.split("_", 2)[0::2] == ["ecu", quantity]]
    return min(found, default=quantity)
