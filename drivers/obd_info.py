"""What an ECU says of itself: identity, lamp, readiness and trouble codes (SAE J1979, J1979-2)."""

from collections.abc import Callable

from drivers.base import ProtocolError

_COMMON = ("misfire", "fuel system", "components")
_SPARK = ("catalyst", "heated catalyst", "evaporative", "secondary air", "particulate filter", "oxygen sensor")
_SPARK_MONITORS = (*_SPARK, "oxygen sensor heater", "EGR or VVT")
_COMPRESSION_MONITORS = ("NMHC catalyst", "NOx or SCR", "", "boost", "", "exhaust sensor", "PM filter", "EGR or VVT")


def _items(data: bytes, size: int) -> list[bytes]:
    """A count, then that many items."""
    if not data or len(data) - 1 < data[0] * size:
        raise ProtocolError(f"OBD reply {data.hex()} is too short for its count")
    return [data[1 + size * index : 1 + size * (index + 1)] for index in range(data[0])]


def _text(data: bytes) -> str:
    return data.strip(b"\0").decode("ascii", "replace")


def _code(item: bytes) -> str:
    code = int.from_bytes(item)
    return f"{'PCBU'[code >> 14]}{code & 0x3FFF:04X}"


def trouble_codes(message: bytes) -> list[str]:
    return [_code(item) for item in _items(message[1:], 2)]


def monitor_status(message: bytes) -> dict[str, object]:
    if len(message) < 6:
        raise ProtocolError(f"OBD reply {message.hex()} is too short for the monitor status")
    a, b, supported, incomplete = message[2:6]
    names = (*_COMMON, *(_COMPRESSION_MONITORS if b & 0x08 else _SPARK_MONITORS))
    supported, incomplete = b & 0x07 | supported << 3, b >> 4 & 0x07 | incomplete << 3
    ready = {name: not incomplete >> bit & 1 for bit, name in enumerate(names) if name and supported >> bit & 1}
    return {"lamp": bool(a & 0x80), "code_count": a & 0x7F, "ready": ready}


# Each item's request, and the decoder of its whole reply.
ITEMS: dict[str, tuple[bytes, Callable[[bytes], object]]] = {
    "vin": (b"\x09\x02", lambda message: "".join(map(_text, _items(message[2:], 17)))),
    "calibration_ids": (b"\x09\x04", lambda message: [_text(item) for item in _items(message[2:], 16)]),
    "cvns": (b"\x09\x06", lambda message: [item.hex().upper() for item in _items(message[2:], 4)]),
    "status": (b"\x01\x01", monitor_status),
    "stored_codes": (b"\x03", trouble_codes),
    "pending_codes": (b"\x07", trouble_codes),
}


def _uds_items(message: bytes, size: int) -> list[bytes] | None:
    """They follow the identifier with no count."""
    data = message[3:]
    if not data or len(data) % size:
        return None
    return [data[at : at + size] for at in range(0, len(data), size)]


def _uds_vin(message: bytes) -> str | None:
    return _text(message[3:]) if len(message) == 3 + 17 else None


def _uds_calibration_ids(message: bytes) -> list[str] | None:
    items = _uds_items(message, 16)
    return [_text(item) for item in items] if items else None


def _uds_cvns(message: bytes) -> list[str] | None:
    items = _uds_items(message, 4)
    return [item.hex().upper() for item in items] if items else None


def _uds_trouble_codes(message: bytes) -> list[str] | None:
    """A header that ends in the codes' format, then for each its severity, code, failure type and status."""
    if len(message) % 5 != 1 or message[5:6] != b"\x04":
        return None
    return [_code(message[at + 1 : at + 3]) for at in range(6, len(message), 5)]


# The same under OBDonUDS, where a reply in another layout gives None. That of the status is not published.
UDS_ITEMS: dict[str, tuple[bytes, Callable[[bytes], object]]] = {
    "vin": (b"\x22\xf8\x02", _uds_vin),
    "calibration_ids": (b"\x22\xf8\x04", _uds_calibration_ids),
    "cvns": (b"\x22\xf8\x06", _uds_cvns),
    "stored_codes": (b"\x19\x42\x33\x08\xff", _uds_trouble_codes),
    "pending_codes": (b"\x19\x42\x33\x04\xff", _uds_trouble_codes),
}
