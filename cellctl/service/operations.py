"""What each request does, and who may ask for it."""

import math
import time
from collections.abc import Callable
from typing import Any

from cellctl.catalogue.procedures import find_procedure, make_plan
from cellctl.config.folders import runs_folder
from cellctl.errors import InputError
from cellctl.service import library
from cellctl.service import messages as m
from cellctl.station.station import ActiveRun, Station

Reply = dict[str, object]
Operation = Callable[[Any], Reply | bytes | None]  # bytes are a JSON object already
_LEASE_S = 3.0  # a console that is silent for longer has given up control
_PEDALS_S = 1.0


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
        }
        self.slow: dict[str, Operation] = {
            "check": self._check,
            "start": self._start,
            "catalogue": lambda _: library.catalogue(),
            "vehicle": lambda request: library.read_vehicle(request.name),
            "save_vehicle": self._save_vehicle,
        }
        self.past: dict[str, Operation] = {
            "amend": self._amend,
            "runs": lambda _: station.archive.ask("runs"),
            "run": lambda request: station.archive.ask("run", name=request.name),
        }

    def controller(self) -> str | None:
        _, name, heard_s = self._holder
        return name if time.monotonic() - heard_s < _LEASE_S else None

    def holds_control(self, request: m.Request) -> bool:
        return self.controller() is not None and request.client == self._holder[0]

    def hear(self, request: m.Request) -> None:
        if self.holds_control(request):
            self._holder = (*self._holder[:2], time.monotonic())

    def expire(self) -> None:
        """If the keyboard falls silent, the simulated driver takes over again."""
        if (run := self._station.run) and time.monotonic() - self._pedals_s > _PEDALS_S:
            run.cell.board.pedals = None

    def _require_no_other(self, request: m.Request) -> None:
        if (name := self.controller()) is not None and not self.holds_control(request):
            raise InputError(f"Another console ({name}) has control.")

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
        self._station.abort(request.reason or "Aborted by the operator")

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
            raise InputError("No break is allowed in this part of the test.")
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

    def _check(self, request: m.WithSetup) -> Reply:
        plan, items = self._station.prepare(make_plan(request.setup, "check: setup"), runs_folder())
        about = find_procedure(plan.setup.procedure).bench.about(plan)
        return {"readiness": items, "cycle": plan.to_inputs().get("cycle"), "with_cycle": about.cycle is not None}

    def _start(self, request: m.WithSetup) -> Reply:
        if not self.takes_tests:
            raise InputError("This cell process takes no further test. Use cellctl serve for that.")
        if not self.holds_control(request):
            self._require_no_other(request)
            raise InputError("Take control first.")
        plan = make_plan(request.setup, "start: setup")
        path = plan.new_path()
        path.parent.mkdir(parents=True, exist_ok=True)
        return {"run": self._station.begin(plan, path).id, "file": path.name}

    def _save_vehicle(self, request: m.SaveVehicle) -> Reply:
        self._require_no_other(request)
        return library.save_vehicle(request.name, request.vehicle, request.replace)

    def _amend(self, request: m.Amend) -> bytes:
        self._require_no_other(request)
        return self._station.archive.ask("amend", name=request.name, amendment=request.amendment, sure=request.sure)
