"""Finding a vehicle's ECUs, how they are addressed, and what each can give."""

from collections.abc import Sequence

from drivers.obd_bus import UDS_PROBE, ObdBus
from drivers.obd_pids import BATTERY_PID, PIDS, supported_pids

Supported = dict[int, set[int]]  # PIDs, by ECU


def find_ecus(bus: ObdBus, extended: Sequence[bool], uds: Sequence[bool]) -> Supported:
    """Tries each of the choices, and leaves the bus set to the first that is answered."""
    for bus.uds in uds:
        for bus.extended in extended:
            # Classic cars answer some of the live identifiers of OBDonUDS too, so those prove nothing.
            if bus.uds and b"\x62\xf8\x10\x01" not in bus.ask(UDS_PROBE).values():
                continue
            if any((found := read_bitmaps(bus)).values()):
                return found
    return {}


def read_bitmaps(bus: ObdBus) -> Supported:
    found: Supported = {}
    ecus: list[int] | None = None  # unknown, until the first request has shown them
    for base in range(0x00, 0x100, 0x20):
        request = bus.data_request(base)
        for ecu, message in bus.ask(request, ecus).items():
            bitmap = message[len(request) : len(request) + 4]
            if len(bitmap) == 4 and message[1:].startswith(request[1:]):
                found.setdefault(ecu, set()).update(supported_pids(base, bitmap))
        bus.get_in_step(found)
        ecus = [ecu for ecu, pids in found.items() if base + 0x20 in pids]
        if not ecus:
            break
    return {ecu: found[ecu] & {*PIDS, BATTERY_PID} for ecu in sorted(found)}
