"""A window's link to the cell. All waiting happens in threads, so that a window never blocks."""

import getpass
import math
import queue
import socket
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from PySide6.QtCore import QObject, Signal

from cellctl.service.client import Client, ServiceError
from cellctl.service.replies import State

STALE_S = 0.5
MARK_LEAD_S = 5.0  # in a replay, a jump lands this long before its mark
OnReply = Callable[[Any], object]  # takes one of service/replies.py
_Job = tuple[str, dict[str, object], OnReply | None, float]
_URGENT = ("abort", "confirm", "pedals", "replay", "hold", "operate", "acknowledge")
_EXPIRES_S = {True: 2.0, False: 30.0}  # for a request that is still unsent, by urgency


def console_name() -> str:
    try:
        return f"{getpass.getuser()} on {socket.gethostname()}"
    except (OSError, KeyError):
        return socket.gethostname()


def may_control(state: State) -> bool:
    return bool(state) and (state["in_control"] or not state["controller"])


def needs_emergency_stop(state: State) -> bool:
    run = state.get("run")
    return run is not None and state["state"] != "idle" and run["instruction"] == "emergency_stop"


class Link(QObject):
    """`state` is the latest. A reply that is a refusal holds the key `error`."""

    updated = Signal()
    _replied = Signal(object, object)

    def __init__(self, address: str, keys: Path | None, view: Literal["aid", "console"], period_s: float = 0.0) -> None:
        super().__init__()
        self.address = address
        self.state: State = {}
        self.channels: tuple[str, ...] = ()
        self._view, self._period_s = view, period_s
        self._closing = threading.Event()
        self._jobs: dict[bool, queue.Queue[_Job | None]] = {True: queue.Queue(), False: queue.Queue()}
        self._replied.connect(self._deliver)
        token = uuid.uuid4().hex
        watcher, urgent, other = (Client(address, keys, timeout_s, token) for timeout_s in (1.0, 1.0, 20.0))
        # An abort has a connection of its own, so it never waits behind a file being read.
        self._threads = [
            threading.Thread(target=self._watch, args=(watcher,), daemon=True),
            threading.Thread(target=self._ask, args=(urgent, True), daemon=True),
            threading.Thread(target=self._ask, args=(other, False), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def silence_s(self) -> float:
        """How long ago the cell was last heard."""
        return time.monotonic() - self.state["taken_s"] if self.state else math.inf

    def send(self, op: str, on_reply: OnReply | None = None, **fields: object) -> None:
        self._jobs[op in _URGENT].put((op, fields, on_reply, time.monotonic()))

    def command(self, op: str, on_reply: OnReply | None = None, **fields: object) -> None:
        """A request that needs control, which is taken first."""
        self._jobs[op in _URGENT].put(("take_control", {"name": console_name()}, None, time.monotonic()))
        self.send(op, on_reply, **fields)

    def close(self) -> None:
        self._closing.set()
        for jobs in self._jobs.values():
            jobs.put(None)
        self._threads[0].join()

    def _deliver(self, on_reply: OnReply, reply: object) -> None:
        if not self._closing.is_set():
            on_reply(reply)

    def _watch(self, client: Client) -> None:
        with client:
            while not self._closing.wait(self._period_s):
                try:
                    self.state = client.watch(self._view, self.channels)
                    self.updated.emit()
                except ServiceError:
                    self._closing.wait(0.1)  # the state ages, and the window says so

    def _ask(self, client: Client, urgent: bool) -> None:
        with client:
            while job := self._jobs[urgent].get():
                op, fields, on_reply, queued_s = job
                try:
                    if time.monotonic() - queued_s > _EXPIRES_S[urgent]:
                        raise ServiceError("The cell did not answer in time, so the request was dropped.")
                    reply = client.request(op, **fields)
                except ServiceError as error:
                    reply = {"error": str(error), "doubt": error.doubt}
                if on_reply and not self._closing.is_set():
                    self._replied.emit(on_reply, reply)
