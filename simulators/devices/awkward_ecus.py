"""A car that makes it hard: OBDonUDS alone, one identifier a request, asleep with the ignition off, on a busy bus."""

from simulators.devices.base import Session
from simulators.devices.ecus import FRAME
from simulators.devices.uds_ecus import UdsEcus

_OTHER_FRAMES_HZ = 100
_OTHER_IDS = (0x0C9, 0x1F5, 0x3E9, 0x4C1, 0x77F, 0x0CF00400)


class AwkwardEcus(UdsEcus):
    IDENTIFIERS_ANSWERED = 1

    def session(self) -> Session:
        answer = super().session()
        sent = 0  # of the other frames, counted from time 0

        def feed(frames: bytes) -> bytes:
            nonlocal sent
            controls, due = self.plant.car.controls, int(self.now_s * _OTHER_FRAMES_HZ)
            numbers, sent = range(max(sent, due - _OTHER_FRAMES_HZ), due), due
            if not (controls.key_on or controls.ignition_on):
                return b""
            others = [FRAME.pack(_OTHER_IDS[n % len(_OTHER_IDS)], n.to_bytes(8, "little")) for n in numbers]
            replies = answer(frames)
            half = len(others) // 2
            return b"".join([*others[:half], replies[: FRAME.size], *others[half:], replies[FRAME.size :]])

        return feed
