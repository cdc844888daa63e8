"""Wires a simulated cell."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from cellctl.catalogue.devices import is_shipped, kind_of
from cellctl.catalogue.loading import named_if_broken
from cellctl.chassis.bench import Chassis
from cellctl.chassis.devices import DYNO
from cellctl.chassis.options import Setup
from cellctl.chassis.plan import ChassisPlan, chassis_plan
from cellctl.chassis.records import history_of
from cellctl.config.cell import CanEntry, CellConfig, CellFile, Port
from cellctl.config.files import named_files
from cellctl.config.lines import shared_lines
from cellctl.config.simulation import Simulation
from cellctl.config.vehicle import Vehicle, load_vehicle
from cellctl.errors import InputError
from cellctl.regulation.road_load import initial_setting
from cellctl.runtime.log import LogEvent, RunLog
from cellctl.sdk.bench import Bench
from cellctl.sdk.plan import Plan
from cellctl.sdk.site import PastRun, Site
from cellctl.simulation.car import car_spec
from cellctl.simulation.models import makers_for
from drivers.can_transport import CanTransport
from drivers.dyno import Load
from drivers.profile import Profile
from drivers.transport import Transport
from simulators.cell import SimulatedCell
from simulators.plant.truth import Truth
from simulators.wire.line import Line
from simulators.wire.memory import MemoryCanTransport, MemoryTransport
from simulators.wire.modbus import ModbusDevice
from simulators.wire.sockets import HOST, SocketServer

_SERIAL_AK = ("analyser", "particles")


class Simulator:
    """A simulated cell, reached through memory or, after `serve`, through loopback sockets."""

    def __init__(
        self, config: CellConfig, first: Plan | Vehicle | None, options: Simulation, now_s: Callable[[], float]
    ) -> None:
        self._config, self._file = config, config.file
        self._axles = dyno.axles if (dyno := DYNO.entry_in(config.file)) else 1
        self._options = options
        self._now_s = now_s
        self._server: SocketServer | None = None
        self._log: RunLog | None = None
        self.playing = False  # its devices answer from a log
        self._given_wh: list[float] = []  # by the battery, at the end of each segment
        self.cell = SimulatedCell(
            makers_for(config), car_spec(_car_of(first), self._axles), options.driver, options.seed, now_s
        )
        for name, entry in config.file.devices:  # one of the lab's own kinds that has an address is the real one
            if entry and not is_shipped(kind_of(config.file, name)) and entry.address is None:
                self.cell.add(name, _stand_in(config, name))
        self._plugs = dict(self.cell.ports)  # what each device's link ends at
        for users in shared_lines(config.file):
            units = [name for name in users if name in self.cell.ports]
            self._plugs |= dict.fromkeys(units, Line([self.cell.ports[name] for name in units])) if units else {}
        for fault in options.faults:
            if fault.device not in (*self.cell.ports, "vehicle"):
                known = ", ".join(self.cell.ports)
                raise InputError(f"--fault: the cell has no device {fault.device!r}. It has {known}.")

    def link(self, name: str, entry: Port) -> Transport:
        if name not in self.cell.ports:
            raise InputError(f"devices.{name}: a real device cannot run in virtual time. Use --speed 1.")
        return MemoryTransport(self._plugs[name], entry.timeout_s)

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport:
        if name not in self.cell.ports:
            raise InputError(f"{self._file.key_of(name)}: a real bus cannot run in virtual time. Use --speed 1.")
        return MemoryCanTransport(self.cell.ports[name])

    def serve(self) -> None:
        self._server = SocketServer(self._plugs, self._now_s, self.cell.catch_up)

    def close(self) -> None:
        if self._server:
            self._server.close()

    def addressed_file(self) -> CellFile:
        """The cell file with each device where the simulator has it, on the kind of link that a real one uses."""
        data = self._file.model_dump(exclude_unset=True)
        for name in self.cell.ports:
            section = data["extra" if name in self._file.extra else "devices"]
            section[name] = {k: v for k, v in section[name].items() if k not in ("host", "port")} | self._address(name)
        data.pop("simulated_car", None)
        return type(self._file).model_validate(data | {"simulator": "external"})

    def served_file(self) -> dict[str, Any]:
        """The same, to be saved in any folder."""
        data = self.addressed_file().model_dump(exclude_unset=True)
        for entry in (*data["devices"].values(), *data.get("extra", {}).values()):
            if "profile" in entry and entry["profile"] not in named_files("devices"):
                entry["profile"] = str((self._config.folder / entry["profile"]).resolve())
        return data

    def prepare_by_hand(self, vehicle: str) -> None:
        """For runs from another process, whose prompts nobody here sees: do what they will first ask for."""
        self.cell.do_by_hand("vehicle", "ignition_on", {})
        profile = self._config.profiles.get(DYNO.name)
        if not isinstance(profile, Profile) or "a_n" in profile.settings:
            return
        plan = chassis_plan(Setup(procedure="drive", vehicle=vehicle))
        known = history_of(plan, Site(self._file, simulated=True, read_run=_no_past_run))
        setting = known.setting.set if known.setting else initial_setting(plan.car.target_load, self._axles)
        self.cell.do_by_hand(DYNO.name, "set_load", Load(known.basis.inertia_kg, *setting)._asdict())
        for command in ("road_load", "brake_off"):
            self.cell.do_by_hand(DYNO.name, command, {})

    def start_faults(self, zero_s: float) -> None:
        if self._options.faults:
            self.cell.inject(partial(self._fault_at, zero_s))

    def begin_run(self, plan: Plan, bench: Bench, log: RunLog) -> bool:
        """Returns whether another car has been put on the rollers."""
        is_another = False
        if isinstance(plan, ChassisPlan) and isinstance(bench, Chassis):
            spec = car_spec(plan.car, self._axles, bench.charge_sustaining)
            with self.cell.lock:
                before = self.cell.plant.car.spec
                is_another = (spec.vin, spec.extended_can_ids) != (before.vin, before.extended_can_ids)
                self.cell.plant.mount(spec, self._options.driver, self._options.seed)
                self.cell.plant.empty = not bench.with_vehicle
        self._log = log
        log.on_event.append(self._follow_run)
        return is_another

    def _follow_run(self, event: LogEvent) -> None:
        """The plant's truth is taken over the measured cycle, and recorded beside the measurements."""
        assert self._log is not None
        if self.playing:
            return
        plant, kind = self.cell.plant, event["kind"]
        measured = event["data"].get("role") == "measured" and not event["data"]["segment"]
        if event is self._log.events[0]:
            self.start_faults(self._log.zero_s)
        if kind == "prompt":
            self._do_chores(event["data"].get("chores", ()))
        elif kind == "cycle_start" and measured:
            self.cell.catch_up()
            plant.truth = Truth(plant.truth.hazards)
        elif kind == "cycle_end" and measured:
            self.cell.catch_up()
            self._log.event("truth", "The plant's own account", plant.truth.per_km(plant.car.spec.engine.fuel))
        elif kind == "cycle_end":
            self.cell.catch_up()
            self._given_wh.append(plant.car.battery.given_wh)
        elif kind in ("break_off", "depleted"):  # the confirmation cycle does not count
            given_wh = [0.0, *self._given_wh][-1 if kind == "break_off" else -2]
            self._log.event("truth", "The plant's own account", {"usable_energy_wh": given_wh})
        elif kind == "end":
            self.cell.inject(None)
            self._log.event("truth", "The plant's last state", plant.last_state())

    def _do_chores(self, chores: Any) -> None:
        for chore in chores:
            self.cell.do_by_hand(chore["device"], chore["command"], chore["arguments"])

    def _fault_at(self, zero_s: float, device: str, now_s: float) -> str | None:
        run_s = now_s - zero_s
        return next((f.kind for f in self._options.faults if f.device == device and f.start_s <= run_s < f.end_s), None)

    def _address(self, name: str) -> dict[str, object]:
        port = self._server.tcp_ports[name] if self._server else 1
        device = self.cell.ports[name].device
        entry = self._file.entries()[name]
        if isinstance(entry, CanEntry) and entry.as_port():
            return {"channel": f"socket://{HOST}:{port}"}
        if self.cell.ports[name].is_can:
            return {"interface": "socketcand", "channel": "can0", "options": {"host": HOST, "port": port}}
        unit = {"unit": device.UNIT} if isinstance(device, ModbusDevice) else {}
        is_serial = name in _SERIAL_AK or self._plugs[name] is not self.cell.ports[name]
        if device.RTU if isinstance(device, ModbusDevice) else is_serial:
            return {"port": f"socket://{HOST}:{port}", **unit}
        return {"host": HOST, "port": port, **unit}


def _no_past_run(path: Path) -> PastRun:
    raise InputError(f"{path}: the simulator reads no runs.")


def _car_of(first: Plan | Vehicle | None) -> Vehicle:
    """What stands on the rollers until the first run."""
    if isinstance(first, ChassisPlan):
        return first.car
    return first if isinstance(first, Vehicle) else load_vehicle("petrol")


def _stand_in(config: CellConfig, name: str) -> Callable[[bytes], bytes]:
    kind = kind_of(config.file, name)
    if kind.stand_in is None or not issubclass(kind.entry, Port):
        key = config.file.address_key_of(name)
        raise InputError(f"{config.source}: {key}: is missing, and that kind of device has no stand-in.")
    with named_if_broken(f"The stand-in of {name!r}"):
        answer = kind.stand_in()

    def guarded(request: bytes) -> bytes:
        """It runs in the thread of every other simulated device."""
        try:
            return bytes(answer(request))
        except Exception as error:
            return repr(error).encode()

    return guarded
