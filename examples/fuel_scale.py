"""A driver for a device that speaks neither AK nor Modbus: a scale that answers "W" with "1234.5 g"."""

from drivers.base import Driver, ProtocolError, Values
from drivers.transport import Transport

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
        self._transport.send(b"W\r\n")
        line = b""
        while not line.endswith(b"\r\n") and len(line) < _LONGEST_LINE:
            line += self._transport.receive()  # raises LinkError after the timeout
        try:
            return {"fuel_kg": float(line.removesuffix(b" g\r\n")) / 1000}
        except ValueError:
            raise ProtocolError(f"{line[:20]!r} is not a weight") from None
