"""What each request does, and who may ask for it."""

import math
import time
from collections.abc import Callable
from typing import Any

from cellctl.catalogue.procedures import find_procedure, make_plan
from cellctl.config.folders import runs_folder
from cellctl.errors import InputError
from cellctl.sdk.controls import HOLD_S, Control, Hold, Order
from cellctl.service import library
from cellctl.service import messages as m
from cellctl.station.active import ActiveRun
from cellctl.station.sounding import sound_devices
from cellctl.station.station import Station
from cellctl.wording import BY_THE_OPERATOR

Reply = dict[str, object]
Operation = Callable[[Any], Reply | bytes | None]  # bytes are a JSON object already
_LEASE_S = 3.0  # a console that is silent for longer has given up control
_PEDALS_S = 1.0
_NO_BREAK = "No break is allowed in this part of the test. Ask at constant speed."


class Operations:
    """`quick` ones run in the service's thread. `slow` ones touch files, and `past` ones wait for the archive.

    Each of the last two kinds queues in a thread of its own.
    """

    def __init__(self, station: Station, takes_tests: bool) -> None:
        self._station = station
        self.takes_tests = takes_tests
        self._holder = ("", "", -math.inf)  # client, name, when it was last heard
        self._pedals_s = -math.inf
        self.quick: dict[str, Operation] = {
            "take_control": self._take_control,
            "release_control": self._release_control,
            "abort": self._abort,
            "confirm": self._confirm,
            "pedals": self._pedals,
            "break": self._break,
            "replay": self._replay,
            "operate": self._operate,
            "hold": self._hold,
            "acknowledge": self._acknowledge,
            "comment": self._comment,
        }
        self.slow: dict[str, Operation] = {
            "check": self._check,
            "start": self._start,
            "catalogue": lambda _: library.catalogue(),
            "vehicle": lambda request: library.read_vehicle(request.name),
            "save_vehicle": self._save_vehicle,
            "probe": self._probe,
        }
        self.past: dict[str, Operation] = {
            "amend": self._amend,
            "runs": lambda _: station.archive.ask("runs"),
            "run": lambda request: station.archive.ask("run", name=request.name),
            "find": lambda request: station.archive.ask("find", wanted=request.wanted),
            "soaks": lambda _: station.archive.ask("soaks"),
            "fetch": lambda request: station.archive.ask("fetch", name=request.name, offset=request.offset),
        }

    def controller(self) -> str | None:
        _, name, heard_s = self._holder
        return name if time.monotonic() - heard_s < _LEASE_S else None

    def holds_control(self, request: m.Request) -> bool:
        return self.controller() is not None and request.client == self._holder[0]

    def hear(self, request: m.Request) -> None:
        if self.holds_control(request):
            self._holder = (*self._holder[:2], time.monotonic())
            if run := self._station.run:
                run.cell.board.attended_s = run.cell.log.now_s()

    def expire(self) -> None:
        """If the keyboard falls silent, the simulated driver takes over again."""
        if (run := self._station.run) and time.monotonic() - self._pedals_s > _PEDALS_S:
            run.cell.board.pedals = None

    def _require_no_other(self, request: m.Request) -> None:
        if (name := self.controller()) is not None and not self.holds_control(request):
            raise InputError(f"Another console ({name}) has control.")

    def _require_control(self, request: m.Request) -> None:
        if not self.holds_control(request):
            self._require_no_other(request)
            raise InputError("Take control first.")

    def _active(self) -> ActiveRun:
        if run := self._station.run:
            return run
        raise InputError("No test is running.")

    def _take_control(self, request: m.TakeControl) -> None:
        if not request.client:
            raise InputError("client: is needed to take control.")
        self._require_no_other(request)
        self._holder = (request.client, request.name, time.monotonic())

    def _release_control(self, request: m.Request) -> None:
        if self.holds_control(request):
            self._holder = ("", "", -math.inf)

    def _abort(self, request: m.Abort) -> None:
        self._active()
        self._station.abort(request.reason or BY_THE_OPERATOR)

    def _confirm(self, request: m.Confirm) -> None:
        if request.by == "operator":
            self._require_no_other(request)
        board = self._active().cell.board
        if board.prompt is None or board.prompt.number != request.prompt:
            raise InputError("That prompt is no longer open.")
        board.confirmed = request.prompt

    def _pedals(self, request: m.Pedals) -> None:
        run = self._active()
        if not run.cell.takes_pedals:
            raise InputError("Only a simulated car can be driven from a keyboard.")
        run.cell.board.pedals, self._pedals_s = request.pedals, time.monotonic()

    def _break(self, _: m.Request) -> None:
        board = self._active().cell.board
        if board.break_wanted is None:
            raise InputError(_NO_BREAK)
        board.break_wanted = True

    def _replay(self, request: m.Replay) -> None:
        if not (controls := self._station.replay):
            raise InputError("This is no replay.")
        if request.paused is not None:
            controls.paused = request.paused
        if request.speed:
            controls.speed = math.inf if request.speed == "max" else request.speed
        if request.jump_s is not None:
            controls.jump(request.jump_s, ended=self._station.supervisor.job is None)
        self._station.pace()

    def _control(self, request: m.Operate | m.Hold) -> tuple[ActiveRun, Control]:
        self._require_control(request)
        run = self._station.run
        if not (run and (controls := run.cell.board.controls)):
            raise InputError("Manual control is not on.")
        for control in controls:
            if control.name == request.control:
                return run, control
        raise InputError(f"control: must be one of {', '.join(each.name for each in controls)}.")

    def _operate(self, request: m.Operate) -> None:
        run, control = self._control(request)
        if request.action not in control.actions:
            raise InputError(f"action: must be one of {', '.join(control.actions)}.")
        if request.action not in control.allowed:
            raise InputError(f"{control.title}: not now, since something else is being done.")
        dial = control.dial if request.action == next(iter(control.actions)) else None
        value = request.value if dial else None
        if dial and (value is None or not dial.minimum <= value <= dial.maximum):
            raise InputError(f"{dial.title}: must be from {dial.minimum:g} to {dial.maximum:g} {dial.unit}.")
        run.cell.board.orders.append(Order(control.name, request.action, value))

    def _hold(self, request: m.Hold) -> None:
        run, control = self._control(request)
        if request.clock_s is None:
            run.cell.board.hold = None
        elif not control.may_hold:
            raise InputError(f"{control.title}: cannot be held now.")
        elif request.clock_s > self._station.clock.now_s():
            raise InputError("clock_s: must be that of a state which the cell has sent.")
        else:
            run.cell.board.hold = Hold(control.name, request.clock_s - run.cell.log.zero_s + HOLD_S)

    def _acknowledge(self, request: m.Acknowledge) -> None:
        self._require_no_other(request)
        seen, run = self._station.alarms.acknowledge(request.up_to), self._station.run
        for alarm in seen:
            if run and run.id == alarm.run:
                run.note("acknowledged", f"Acknowledged: {alarm.message}", {"alarm_s": alarm.time_s})

    def _comment(self, request: m.Comment) -> None:
        run = self._station.run
        if not (run and run.id == request.run and run.note("comment", request.text, {"by": request.by})):
            raise InputError("That run has ended. Add the comment to its result.")

    def _probe(self, request: m.Request) -> Reply:
        self._require_no_other(request)
        if self._station.run:
            raise InputError("The devices can be probed only between tests.")
        return {"devices": sound_devices(self._station)}

    def _check(self, request: m.WithSetup) -> Reply:
        plan, items = self._station.prepare(make_plan(request.setup, "check: setup"), runs_folder())
        about = find_procedure(plan.setup.procedure).bench.about(plan)
        return {"readiness": items, "cycle": plan.to_inputs().get("cycle"), "with_cycle": about.cycle is not None}

    def _start(self, request: m.WithSetup) -> Reply:
        if not self.takes_tests:
            raise InputError("This cell process takes no further test. Use cellctl serve for that.")
        self._require_control(request)
        plan = make_plan(request.setup, "start: setup")
        path = plan.new_path()
        path.parent.mkdir(parents=True, exist_ok=True)
        return {"run": self._station.begin(plan, path).id, "file": path.name}

    def _save_vehicle(self, request: m.SaveVehicle) -> Reply:
        self._require_no_other(request)
        return library.save_vehicle(request.name, request.vehicle, request.replace, request.sure)

    def _amend(self, request: m.Amend) -> bytes:
        self._require_no_other(request)
        return self._station.archive.ask("amend", name=request.name, amendment=request.amendment, sure=request.sure)
