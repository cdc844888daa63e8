"""A device's connector: every byte in or out passes here, and so do the faults of the wire."""

import random
import threading
from collections.abc import Callable

from simulators.devices.base import Device
from simulators.devices.ecus import FRAME

LATE_S = 1.6
Pieces = list[tuple[float, bytes]]  # none empty, and each with the time at which it arrives


class Port:
    def __init__(
        self,
        device: Device,
        now_s: Callable[[], float],
        lock: threading.Lock,
        fault_at: Callable[[float], str | None] | None = None,
    ) -> None:
        self.device = device
        self.now_s = now_s
        self.is_can = device.ON_CAN
        self._lock = lock
        self.fault_at = fault_at
        self._random = random.Random(0)

    @property
    def unplugged(self) -> bool:
        return self.fault_at is not None and self.fault_at(self.now_s()) == "disconnect"

    def connect(self) -> Callable[[bytes], Pieces | None]:
        """A new connection. Its function takes a request, and returns None once the plug is pulled."""
        device, plant = self.device, self.device.plant
        feed = device.session()

        def exchange(data: bytes) -> Pieces | None:
            with self._lock:
                device.now_s = now_s = self.now_s()
                device.fault = fault = self.fault_at(now_s) if self.fault_at else None
                if now_s >= plant.next_step_s:
                    plant.advance_to(now_s)
                if fault == "disconnect":
                    return None
                if fault == "silent" or not (reply := feed(data)):
                    return []
                return [(now_s + s, piece) for s, piece in self._spoil(reply, fault)] if fault else [(now_s, reply)]

        return exchange

    def _spoil(self, reply: bytes, fault: str) -> Pieces:
        """Times are from now."""
        if fault == "late":
            return [(LATE_S, reply)]
        if fault == "garbage" and self.is_can:
            frames = [FRAME.pack(i, b"\xff" + self._random.randbytes(7)) for i, _ in FRAME.iter_unpack(reply)]
            return [(0.0, b"".join(frames))]
        if fault == "garbage":
            return [(0.0, self._random.randbytes(len(reply)))]
        if fault == "split":
            size = FRAME.size if self.is_can else len(reply) // 3 + 1
            return [(0.002 * i, reply[at : at + size]) for i, at in enumerate(range(0, len(reply), size))]
        return [(0.0, reply)]
