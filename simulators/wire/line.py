"""One RS-485 line with several units on it."""

from collections.abc import Callable, Sequence

from simulators.wire.port import Pieces, Port


class Line(Port):
    """Every unit hears every request. The adapter hears it too, and hands it back."""

    def __init__(self, units: Sequence[Port]) -> None:
        self.device, self.now_s, self.is_can, self.fault_at = units[0].device, units[0].now_s, False, None
        self._units = units

    def connect(self) -> Callable[[bytes], Pieces | None]:
        exchanges = [unit.connect() for unit in self._units]

        def exchange(data: bytes) -> Pieces:
            """A unit whose plug is pulled only falls silent."""
            return [(self.now_s(), data), *(piece for each in exchanges for piece in each(data) or ())]

        return exchange
