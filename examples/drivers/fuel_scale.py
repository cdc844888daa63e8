"""A scale that speaks neither AK nor Modbus. It answers "W" with "1234.5 g", and "T", which tares it, with "OK".

Copy this file into `drivers` in the lab's folder, and name it in a cell file: `fuel_scale = { port = "COM7" }`.
"""

from collections.abc import Callable

from cellctl.sdk import DeviceKind, Driver, Port, ProtocolError, RefusedError, Transport, Values

_LONGEST_LINE = 100


class FuelScale(Driver):
    VITAL = ("fuel_kg",)

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def connect(self) -> str:
        self._transport.open()
        return "fuel scale"

    def close(self) -> None:
        self._transport.close()

    def poll(self) -> Values:
        line = self._ask(b"W")
        try:
            return {"fuel_kg": float(line.removesuffix(b" g")) / 1000}
        except ValueError:
            raise ProtocolError(f"{line[:20]!r} is not a weight") from None

    def tare(self) -> None:
        if (line := self._ask(b"T")) != b"OK":
            raise RefusedError(f"it answers {line[:20]!r}")

    def _ask(self, request: bytes) -> bytes:
        self._transport.send(request + b"\r\n")
        line = b""
        while not line.endswith(b"\r\n") and len(line) < _LONGEST_LINE:
            line += self._transport.receive()  # raises LinkError after the timeout
        return line.strip()


def stand_in() -> Callable[[bytes], bytes]:
    """For a simulated cell, in which `fuel_scale = {}` has no port. It loses 0.1 g with each weighing."""
    weight_g = 5000.0

    def answer(request: bytes) -> bytes:
        nonlocal weight_g
        if request.strip() == b"T":
            weight_g = 0.0
            return b"OK\r\n"
        weight_g -= 0.1
        return f"{weight_g:.1f} g\r\n".encode()

    return answer


FUEL_SCALE = DeviceKind(
    "fuel_scale",
    "Fuel scale",
    entry=Port,
    driver=lambda entry, wires: FuelScale(wires.link()),
    stand_in=stand_in,
)
