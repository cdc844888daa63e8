"""ECUs that speak OBDonUDS, and none of the classic services."""

from simulators.devices.base import Readings
from simulators.devices.ecus import Ecus, Parameters

_CODES = {b"\x19\x42\x33\x08\xff": b"\x03", b"\x19\x42\x33\x04\xff": b"\x07"}  # to the classic request


class UdsEcus(Ecus):
    IDENTIFIERS_ANSWERED = 3  # of a request

    def speaks_uds(self) -> bool:
        return True

    def _answer(self, reply_id: int, parameters: Parameters, request: bytes, values: Readings) -> list[bytes]:
        if not self.speaks_uds() or self.fault in ("refuse", "local", "trip"):
            return super()._answer(reply_id, parameters, request, values)
        if request == b"\x22\xf8\x10":
            return [b"\x62\xf8\x10\x01"]
        if request[:2] == b"\x22\xf4":
            pids = request[2::2][: self.IDENTIFIERS_ANSWERED]
            each = [self._current_data(parameters, bytes((pid,)), values) for pid in pids]
            return [b"\x62" + b"".join(b"\xf4" + data for data in each if data)] if any(each) else []
        pending = [b"\x7f\x22\x78"] if request == b"\x22\xf8\x06" else []
        message = self.uds_information(reply_id, request)
        return [*pending, message] if message else []

    def uds_information(self, reply_id: int, request: bytes) -> bytes:
        """The whole reply. It holds what the classic one does, without the count."""
        if request[:2] == b"\x22\xf8":
            data = self.information(reply_id, b"\x09" + request[2:])[1:]
            return b"\x62" + request[1:] + data if data else b""
        if request in _CODES:
            codes, status = self.information(reply_id, _CODES[request])[1:], request[3]
            records = [
                bytes((0x20, high, low, 0x00, status)) for high, low in zip(codes[::2], codes[1::2], strict=True)
            ]
            return b"\x59\x42\x33\xff\x1e\x04" + b"".join(records)
        return b""
