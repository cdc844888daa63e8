"""Has a simulated cell's devices answer from a run that is replayed."""

from collections.abc import Mapping
from typing import NamedTuple

from cellctl.regulation.numbers import Floats
from cellctl.runfile import run
from cellctl.simulation.wiring import Simulator
from drivers.obd_pids import PIDS
from simulators.devices.ecus import Parameters
from simulators.logged import (
    OWN_ADDRESS,
    OWN_REQUEST,
    LoggedBank,
    Tape,
    offer_flows,
    offer_ranges,
    offer_self_tests,
    serve_from,
    serve_own,
)
from simulators.logged_ecus import LoggedEcus
from simulators.wire.ak import AkDevice

__all__ = ["OWN_ADDRESS", "OWN_REQUEST", "Track", "play"]


class Track(NamedTuple):
    """A device's samples in a run that is replayed."""

    time_s: Floats
    names: list[str]
    rows: Floats


def play(
    simulator: Simulator,
    tape: Tape,
    tracks: Mapping[str, Track],
    mapped: list[str],
    own: Mapping[str, Mapping[str, float]],
    events: list[run.Event],
) -> None:
    """Have the devices answer from a log. Those in `mapped` serve all its channels, and others their `own` too."""
    simulator.playing = True
    plant, ports = simulator.cell.plant, simulator.cell.ports
    for name, port in ports.items():
        if name in mapped:
            port.device = LoggedBank(plant, dict(zip(tracks[name].names, tracks[name].rows[0].tolist(), strict=True)))
        elif name == "obd" and name in tracks:
            port.device = LoggedEcus(plant, _logged_ecus(tracks[name].names), tape)
        serve_from(tape, name, port.device, tracks[name].names if name in tracks else ())
        serve_own(tape, name, port.device, own.get(name, {}))
    simulator.cell.inject(lambda device, _: tape.fault(device))
    ak = {name: port.device for name, port in ports.items() if isinstance(port.device, AkDevice)}
    if flows_m3_min := [
        e.data["arguments"][0] for e in events if (e.kind, e.message) == ("command", "cvs: select_flow")
    ]:
        offer_flows(ak["cvs"], flows_m3_min)
    if selections := [event.data["ranges"] for event in events if event.kind == "reading"]:
        offer_ranges(ak["analyser"], selections)
    if "particles" in ak:
        offer_self_tests(ak["particles"], tape)


def _logged_ecus(channels: list[str]) -> dict[int, Parameters]:
    """A channel that names no ECU, as an imported one, is served by the first."""
    ecus: dict[int, dict[int, tuple[str, int, float, float]]] = {}
    for channel in channels:
        _, address, quantity = channel.split("_", 2) if channel.startswith("ecu_") else ("", "7e8", channel)
        reply_id = int(address, 16) | (0x18DAF100 if len(address) == 2 else 0)
        for number, pid in PIDS.items():
            if pid.name == quantity:
                size = min(pid.size, pid.value_size)
                ecus.setdefault(reply_id, {})[number] = (channel, size, 1 / pid.scale, -pid.offset)
    return dict(ecus)
