"""ECUs that answer from a log instead of the plant."""

from collections.abc import Mapping

from simulators.devices.base import Readings
from simulators.devices.ecus import Ecus, Parameters
from simulators.logged import Tape
from simulators.plant.plant import Plant


class LoggedEcus(Ecus):
    def __init__(self, plant: Plant, ecus: Mapping[int, Parameters], tape: Tape) -> None:
        super().__init__(plant, 0)
        self.ecus = ecus
        self._tape = tape

    def measure(self) -> Readings:
        return {name: 0.0 for parameters in self._present().values() for name, *_ in parameters.values()}

    def information(self, reply_id: int, request: bytes) -> bytes:
        replies = self._tape.upcoming("diagnostics")[1].get("replies", {})
        return bytes.fromhex(replies.get(f"{reply_id:X}", {}).get(request.hex(), ""))[len(request) :]
