"""A client for the cell's service. The windows use the same one."""

import contextlib
import json
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, Self, cast

import zmq

from cellctl.errors import InputError
from cellctl.service.replies import RunState, State
from cellctl.service.security import DEFAULT_ADDRESS, parse_address, secure_client

_MAX_REPLY_BYTES = 64_000_000
_KEPT_S = 600.0


class ServiceError(Exception):
    """The cell refused a request. The message says why."""

    doubt = False  # it was only questioned, and is taken if it is sent again with `sure`


class NoAnswerError(ServiceError):
    """The cell did not answer in time. The request may or may not have been carried out."""


class Client:
    """For one thread at a time. Clients that share a `token` count as one console."""

    def __init__(
        self, address: str = DEFAULT_ADDRESS, keys: str | Path | None = None, timeout_s: float = 10.0, token: str = ""
    ) -> None:
        self._keys = Path(keys) if keys else None
        self._address = parse_address(address, self._keys)
        self._timeout_s = timeout_s
        self._token = token or uuid.uuid4().hex
        self._requests = 0
        self._took_control = False
        self._state: State = {}
        self._socket = self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Gives up the control that `start` took."""
        if self._took_control:
            self._took_control, self._timeout_s = False, min(self._timeout_s, 1.0)
            with contextlib.suppress(ServiceError):
                self.request("release_control")
        self._socket.close()

    def request(self, op: str, **fields: object) -> dict[str, Any]:
        """Any operation of docs/service.md."""
        self._requests += 1
        message = json.dumps({"op": op, "id": self._requests, "client": self._token, **fields})
        self._socket.send(message.encode())
        if not self._socket.poll(round(1000 * self._timeout_s)):
            self._socket.close()  # so that an old command is not delivered to a cell that comes back
            self._socket = self._connect()
            raise NoAnswerError(f"No answer from the cell at {self._address}. Is it running, and with the same keys?")
        reply: dict[str, Any] = json.loads(self._socket.recv())
        del reply["id"]
        if "error" in reply:
            error = ServiceError(reply["error"])
            error.doubt = bool(reply.get("doubt"))
            raise error
        return reply

    def start(self, **setup: object) -> str:
        """Take control and start a test. Returns the name of its run file."""
        self.request("take_control", name="script")
        self._took_control = True
        return str(self.request("start", setup=setup)["file"])

    def confirm(self, prompt: int) -> None:
        self.request("confirm", prompt=prompt)

    def abort(self, reason: str = "Aborted by a script") -> None:
        self.request("abort", reason=reason)

    def watch(self, view: Literal["aid", "console"] = "console", channels: Iterable[str] = ()) -> State:
        """Wait for the cell's next tick, and return its whole state. Only what is new crosses the wire."""
        old = self._state
        run = old.get("run") or RunState()
        history = {name: old.get("channels", {}).get(name, []) for name in channels}
        asked_s = time.monotonic()
        reply = self.request(
            "watch",
            view=view,
            tick=old.get("tick", -1),
            run=run.get("id", ""),
            cue=run.get("cue", ""),
            events=len(run.get("events", ())),
            driven=len(run.get("driven_kmh", ())),
            results="results" in old,
            channels={name: points[-1][0] if points else -1.0 for name, points in history.items()},
        )
        # The earliest that it can have been taken, so that time on the network counts as age.
        reply["taken_s"] = asked_s + reply.pop("held_s")
        state = cast(State, reply)
        restarted = state["clock_s"] < old.get("clock_s", 0.0)
        for name, points in state.get("channels", {}).items():
            kept = [] if restarted else history[name]
            if kept and kept[0][0] < state["clock_s"] - 1.1 * _KEPT_S:
                kept = [point for point in kept if point[0] > state["clock_s"] - _KEPT_S]
            state["channels"][name] = kept + points
        if state["run"] and state["run"]["id"] == run.get("id"):
            _carry_over(run, state["run"])
            if "results" in old and "results" not in state:
                state["results"], state["view"] = old["results"], old.get("view")
        self._state = state
        return state

    def _connect(self) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger, socket.maxmsgsize = 0, _MAX_REPLY_BYTES
        try:
            if self._keys:
                secure_client(socket, self._keys)
            socket.connect(f"tcp://{self._address}")
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(f"{self._address}: is not an address that can be reached ({error}).") from None
        return socket


def _carry_over(before: RunState, run: RunState) -> None:
    if "events" in run:
        run["events"] = before.get("events", []) + run["events"] if run["events"] else before.get("events", [])
    if run["cue"] == before["cue"]:
        if "cycle" in before:
            run["cycle"] = before["cycle"]
        if "driven_kmh" in run:
            run["driven_kmh"] = before.get("driven_kmh", []) + run["driven_kmh"]
