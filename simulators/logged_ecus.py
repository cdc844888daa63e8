"""ECUs that answer from a log instead of the plant."""

from collections.abc import Mapping

from simulators.devices.base import Readings
from simulators.devices.ecus import Parameters
from simulators.devices.uds_ecus import UdsEcus
from simulators.logged import Tape
from simulators.plant.plant import Plant


class LoggedEcus(UdsEcus):
    """They speak OBDonUDS if the logged car did."""

    def __init__(self, plant: Plant, ecus: Mapping[int, Parameters], tape: Tape) -> None:
        super().__init__(plant, 0)
        self.ecus = ecus
        self._tape = tape
        self._uds: bool | None = None  # until the log has shown it

    def speaks_uds(self) -> bool:
        if self._uds is None and (replies := self._replies()):
            self._uds = any(request[:2] in ("19", "22") for each in replies.values() for request in each)
        return bool(self._uds)

    def measure(self) -> Readings:
        return {name: 0.0 for parameters in self._present().values() for name, *_ in parameters.values()}

    def information(self, reply_id: int, request: bytes) -> bytes:
        return self.uds_information(reply_id, request)[len(request) :]

    def uds_information(self, reply_id: int, request: bytes) -> bytes:
        return bytes.fromhex(self._replies().get(f"{reply_id:X}", {}).get(request.hex(), ""))

    def _replies(self) -> Mapping[str, Mapping[str, str]]:
        return self._tape.upcoming("diagnostics")[1].get("replies") or {}
