"""Wires a simulated cell. No other part of cellctl imports the simulators."""

from collections.abc import Callable
from functools import partial
from typing import Any

from cellctl.config.cell import CanEntry, CellConfig, CellFile, Link
from cellctl.config.simulation import Simulation
from cellctl.config.vehicle import Vehicle
from cellctl.errors import InputError
from cellctl.runtime.log import Event, RunLog
from drivers.can_transport import CanTransport
from drivers.transport import Transport
from simulators.cell import MODELS, SimulatedCell
from simulators.plant.spec import FUELS, CarSpec, EngineSpec
from simulators.plant.truth import Truth
from simulators.wire.memory import MemoryCanTransport, MemoryTransport
from simulators.wire.modbus import ModbusDevice
from simulators.wire.sockets import HOST, SocketServer

_SERIAL_AK = ("analyser", "particles")


class Simulator:
    """A simulated cell, reached through memory or, after `serve`, through loopback sockets."""

    def __init__(self, config: CellConfig, vehicle: Vehicle, options: Simulation, now_s: Callable[[], float]) -> None:
        self._file = config.file
        self._options = options
        self._now_s = now_s
        self._server: SocketServer | None = None
        self._log: RunLog | None = None
        models = {name: getattr(entry, "profile", name) for name, entry in config.file.devices if entry}
        models |= dict.fromkeys(config.file.extra, "extra")
        for name, model in models.items():
            if model not in MODELS:
                raise InputError(f"{config.source}: devices.{name}.profile: only shipped profiles are simulated.")
        for fault in options.faults:
            if fault.device not in (*models, "vehicle"):
                raise InputError(f"--fault: the cell has no device {fault.device!r}. It has {', '.join(models)}.")
        self.cell = SimulatedCell(models, self._car(vehicle), options.driver, options.seed, now_s)

    def link(self, name: str, entry: Link) -> Transport:
        return MemoryTransport(self.cell.ports[name], entry.timeout_s)

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport:
        if name not in self.cell.ports:
            raise InputError(f"extra_can.{name}: a real bus cannot run in virtual time. Use --speed 1.")
        return MemoryCanTransport(self.cell.ports[name])

    def serve(self) -> None:
        self._server = SocketServer(self.cell.ports, self._now_s, self.cell.catch_up)

    def close(self) -> None:
        if self._server:
            self._server.close()

    def addressed_file(self) -> CellFile:
        """The cell file with each device where the simulator has it, on the kind of link that a real one uses."""
        data = self._file.model_dump(exclude_unset=True)
        for name in self.cell.ports:
            section = data["extra" if name in self._file.extra else "devices"]
            section[name] = {k: v for k, v in section[name].items() if k not in ("host", "port")} | self._address(name)
        return CellFile.model_validate(data | {"simulator": "external"})

    def start_faults(self, zero_s: float) -> None:
        if self._options.faults:
            self.cell.inject(partial(self._fault_at, zero_s))

    def begin_run(self, vehicle: Vehicle, on_rollers: bool, log: RunLog) -> None:
        with self.cell.lock:
            self.cell.plant.mount(self._car(vehicle), self._options.driver, self._options.seed)
            self.cell.plant.empty = not on_rollers
        self._log = log
        log.on_event.append(self._follow_run)

    def _follow_run(self, event: Event) -> None:
        """The plant's truth is taken over the measured cycle, and recorded beside the measurements."""
        assert self._log is not None
        plant, kind = self.cell.plant, event["kind"]
        measured = event["data"].get("role") == "measured"
        if event is self._log.events[0]:
            self.start_faults(self._log.zero_s)
        if kind == "cycle_start" and measured:
            self.cell.catch_up()
            plant.truth = Truth(plant.truth.hazards)
        elif kind == "cycle_end" and measured:
            self.cell.catch_up()
            self._log.event("truth", "The plant's own account", plant.truth.per_km(plant.car.spec.engine.fuel))
        elif kind == "end":
            self.cell.inject(None)
            self._log.event("truth", "The plant's last state", plant.last_state())

    def _fault_at(self, zero_s: float, device: str, now_s: float) -> str | None:
        run_s = now_s - zero_s
        return next((f.kind for f in self._options.faults if f.device == device and f.start_s <= run_s < f.end_s), None)

    def _address(self, name: str) -> dict[str, Any]:
        port = self._server.tcp_ports[name] if self._server else 1
        device = self.cell.ports[name].device
        if self.cell.ports[name].is_can:
            return {"interface": "socketcand", "channel": "can0", "options": {"host": HOST, "port": port}}
        unit = {"unit": device.UNIT} if isinstance(device, ModbusDevice) else {}
        if name in _SERIAL_AK or (isinstance(device, ModbusDevice) and device.RTU):
            return {"port": f"socket://{HOST}:{port}", **unit}
        return {"host": HOST, "port": port, **unit}

    def _car(self, vehicle: Vehicle) -> CarSpec:
        f0, f1, f2 = vehicle.target_load
        return CarSpec(
            engine=_engine(vehicle),
            mass_kg=vehicle.test_mass_kg,
            rolling_mass_kg=vehicle.m_r_kg * self._file.devices.dyno.axles / 2,
            road_load=(f0, f1, f2),
            loss=vehicle.simulation.loss or (0.45 * f0, 0.7 * f1, 0.02 * f2),
            vin=vehicle.simulation.vin or vehicle.vin or "SMLCELLCTL0000000",
            extended_can_ids=vehicle.simulation.extended_can_ids,
            battery_drain_a=vehicle.simulation.battery_drain_a,
            trouble_codes=tuple(vehicle.simulation.trouble_codes),
            emission_factors={str(name): factor for name, factor in vehicle.simulation.emissions.items()},
        )


def _engine(vehicle: Vehicle) -> EngineSpec:
    """A vehicle file need not describe its engine or gearbox; the plant then gets an ordinary one."""
    engine, gearbox = vehicle.engine, vehicle.gearbox
    idle_rpm, rated_rpm = (engine.idle_rpm, engine.rated_rpm) if engine else (800.0, 5500.0)
    ordinary = [(800.0, 0.08), (2000.0, 0.42), (4500.0, 0.92), (5500.0, 1.0), (6300.0, 0.9)]
    full_load = engine.full_load if engine else [(rpm, share * vehicle.rated_power_kw) for rpm, share in ordinary]
    ratios = gearbox.ratios_rpm_per_kmh or [
        rated_rpm / vehicle.max_speed_kmh * step for step in (5, 2.8, 1.9, 1.4, 1.05, 0.8)
    ]
    fuel = FUELS[vehicle.fuel or "petrol-e10"]
    return EngineSpec(fuel, idle_rpm, rated_rpm, tuple(full_load), tuple(ratios), gearbox.kind == "manual")
