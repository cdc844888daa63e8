"""The procedures by name, and how one becomes a job for the supervisor."""

from collections.abc import Callable
from typing import NamedTuple

from cellctl.config.files import suggestion
from cellctl.config.plan import Plan
from cellctl.config.vehicle import Vehicle
from cellctl.errors import InputError
from cellctl.procedures.cell import Cell, Step
from cellctl.procedures.coastdown import check_coastdown, coastdown, coastdown_top_kmh
from cellctl.procedures.depleting import check_range, range_test, range_top_kmh
from cellctl.procedures.drive import drive
from cellctl.procedures.dyno_check import TOP_KMH, dyno_check
from cellctl.procedures.interlocks import Interlocks
from cellctl.procedures.loops import Loops
from cellctl.procedures.readiness import Acquirers
from cellctl.procedures.safe_state import SafeState
from cellctl.procedures.type1 import check_type1, type1
from cellctl.runtime.supervisor import Job, Steps
from drivers.points import ProfiledDriver
from drivers.robot import View


class Procedure(NamedTuple):
    title: str
    steps: Callable[[Cell, Plan], list[Step]]
    options: tuple[str, ...] = ()  # the keys of Setup that it heeds, besides the common ones
    check: Callable[[Plan], None] = lambda plan: None  # raises InputError for a plan that it cannot run
    uses: Callable[[str, Vehicle], bool] = lambda device, car: device != "mains"
    with_vehicle: bool = True
    top_speed_kmh: Callable[[Plan], float] = lambda plan: float(plan.cycle.speed_kmh.max())  # that it asks for

    def devices(self, acquirers: Acquirers, car: Vehicle) -> Acquirers:
        return {name: acquirer for name, acquirer in acquirers.items() if self.uses(name, car)}


_SOAK = ("soak_h", "oil_temperature_c", "coolant_temperature_c")
_STATE = ("driving_mode", "tyre_pressure_kpa")
PROCEDURES = {
    "drive": Procedure("Drive a cycle", drive, ("variant", "table_load", *_STATE)),
    "coastdown": Procedure(
        "Set the dynamometer by coastdown",
        coastdown,
        ("method", "accelerate_by", "max_runs", "warm", "tyre_pressure_kpa"),
        check_coastdown,
        top_speed_kmh=coastdown_top_kmh,
    ),
    "type1": Procedure(
        "Type 1 emission test", type1, ("variant", "table_load", *_SOAK, "cvs_flow_m3_min", *_STATE), check_type1
    ),
    "range": Procedure(
        "Electric range test",
        range_test,
        (
            "variant",
            *_SOAK,
            "range_method",
            "constant_speed_kmh",
            "constant_km",
            "sustaining",
            "cvs_flow_m3_min",
            *_STATE,
        ),
        check_range,
        lambda device, car: car.powertrain != "pev" or device not in ("cvs", "analyser", "particles"),
        top_speed_kmh=range_top_kmh,
    ),
    "dyno-check": Procedure(
        "Check the dynamometer",
        dyno_check,
        uses=lambda device, car: device == "dyno",
        with_vehicle=False,
        top_speed_kmh=lambda plan: TOP_KMH,
    ),
}


def find_procedure(name: str) -> Procedure:
    if name not in PROCEDURES:
        raise InputError(f"Unknown procedure {name!r}.{suggestion(name, PROCEDURES)} Known: {', '.join(PROCEDURES)}.")
    return PROCEDURES[name]


def make_job(cell: Cell, plan: Plan, disk_trouble: Callable[[], str | None]) -> Job:
    procedure = find_procedure(plan.setup.procedure)
    cell.engine_restarts = plan.car.powertrain != "ice" or (plan.car.engine.stop_start if plan.car.engine else None)
    cell.pendant_proven = bool(cell.file.simulator) or "confirm_button" in plan.known.proven_inputs
    steps = procedure.steps(cell, plan)
    cell.board.steps = tuple(step.name for step in steps)
    loops = Loops(cell)

    def in_order() -> Steps:
        for index, step in enumerate(steps):
            cell.board.step, cell.board.progress = index, None
            cell.log.event("step", step.name)
            yield from step.steps

    def on_start() -> None:
        for device in cell.devices.values():
            device.acquirer.log = cell.log
        if cell.obd:
            cell.obd.driver.same_vehicle = True
        if cell.robot:
            cell.robot.driver.watch(loops.robot_view)

    def on_abort(reason: str) -> None:
        cell.board.abort_reason = reason
        for device in cell.devices.values():
            device.acquirer.cancel_commands()

    def on_end() -> None:
        for device in cell.devices.values():
            device.acquirer.log = None
            device.acquirer.cancel_commands()
            if isinstance(device.driver, ProfiledDriver):
                device.driver.release_control()
        if cell.obd:
            cell.obd.driver.same_vehicle = False
        if cell.robot:
            cell.robot.driver.watch(View)

    interlock = Interlocks(cell, disk_trouble).check
    return Job(
        cell.log,
        in_order(),
        SafeState(cell, procedure.with_vehicle).unless_secured(),
        interlock,
        loops.tick,
        on_start,
        on_abort,
        on_end,
    )
