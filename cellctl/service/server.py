"""Serves displays from a thread of its own.

A display asks for the next state and gets one reply. So a slow or dead one has nothing queued for it,
and a reply is never older than the request.
"""

import contextlib
import json
import math
import socket
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Self

import zmq

from cellctl.errors import InputError
from cellctl.plain import plain
from cellctl.service.messages import MAX_REQUEST_BYTES, Request, Watch, decode, parse_request
from cellctl.service.operations import Operation, Operations, Reply
from cellctl.service.security import Address, Gatekeeper, parse_address
from cellctl.service.snapshot import Snapshots
from cellctl.station.station import Station

_LEAST_HOLD_S = 0.01  # in fast virtual time, ticks come quicker than any display needs
_MOST_HOLD_S = 0.2  # a paused replay has no ticks
_MOST_QUEUED = 32
_LINGER_S = 0.4


class Service:
    def __init__(self, station: Station, listen: str, keys: Path | None = None, takes_tests: bool = True) -> None:
        wanted = parse_address(listen, keys)
        self._context = zmq.Context()
        self._socket: zmq.Socket[bytes] = self._context.socket(zmq.ROUTER)
        self._socket.maxmsgsize, self._socket.sndhwm, self._socket.rcvhwm = 2 * MAX_REQUEST_BYTES, 16, 16
        try:
            self._gatekeeper = Gatekeeper(self._socket, keys) if keys else None
            self._socket.bind(f"tcp://{wanted.host}:{wanted.port or '*'}")
        except (zmq.ZMQError, InputError) as error:
            self._context.destroy(linger=0)
            hint = ". Another cell process? Give another address with --listen." * (
                getattr(error, "errno", 0) == zmq.EADDRINUSE
            )
            raise InputError(f"Cannot listen on {wanted}: {str(error).partition(' (addr=')[0]}{hint}") from None
        self.address = Address(wanted.host, int(self._socket.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2]))
        self.operations = Operations(station, takes_tests)
        self._snapshots = Snapshots(station)
        self._clock = station.clock
        self._ticks = 0
        self._woken = False
        self._watching: dict[bytes, tuple[Watch, float]] = {}
        self._watched_s = -math.inf
        self._finished: deque[tuple[bytes, bytes]] = deque()
        self._queued = threading.Semaphore(_MOST_QUEUED)
        self._worker = ThreadPoolExecutor(1, "service files")
        self._archivist = ThreadPoolExecutor(1, "service archive")
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        self._stopping = False
        station.supervisor.on_tick.append(self._on_tick)
        station.console_in_control = lambda: self.operations.controller() is not None
        self._thread = threading.Thread(target=self._serve, name="service", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.is_watched(1.0):
            time.sleep(_LINGER_S)  # so that the displays get the last state
        self._stopping = True
        self._ring()
        self._thread.join()
        self._clock.give_way = False
        self._worker.shutdown(cancel_futures=True)
        self._archivist.shutdown(cancel_futures=True)
        self._context.destroy(linger=100)
        self._bell.close()
        self._ear.close()

    def is_watched(self, within_s: float) -> bool:
        return time.monotonic() - self._watched_s < within_s

    def _on_tick(self) -> None:
        """In the supervisor's thread, so it does next to nothing."""
        self._ticks += 1
        if self._watched_s > -math.inf or not self._clock.flat_out:  # else the charts' history is not worth its cost
            self._snapshots.remember()
        if self._watching and not self._woken:
            self._woken = True
            self._ring()

    def _ring(self) -> None:
        with contextlib.suppress(OSError):
            self._bell.send(b"!")

    def _serve(self) -> None:
        poller, ear = zmq.Poller(), self._ear.fileno()
        for source in (self._socket, ear, *([self._gatekeeper.socket] if self._gatekeeper else [])):
            poller.register(source, zmq.POLLIN)
        while not self._stopping:
            sleep_s = self._answer_watchers()
            self._clock.give_way = False
            ready = dict(poller.poll(round(1000 * sleep_s)))
            self._clock.give_way = not self._stopping
            if ear in ready:
                self._ear.recv(4096)
            if self._gatekeeper and self._gatekeeper.socket in ready:
                self._gatekeeper.answer()
            if self._socket in ready:
                peer, *frames = self._socket.recv_multipart()
                self._receive(peer, frames[-1])
            while self._finished:
                self._socket.send_multipart(self._finished.popleft())
            self.operations.expire()

    def _receive(self, peer: bytes, data: bytes) -> None:
        message: dict[str, object] = {}
        try:
            message = decode(data)
            request = parse_request(message)
            self.operations.hear(request)
            if isinstance(request, Watch):
                self._watched_s = time.monotonic()
                self._watching[peer] = (request, self._watched_s)
            elif request.op in self.operations.quick:
                self._finished.append((peer, _perform(self.operations.quick[request.op], request)))
            elif self._queued.acquire(blocking=False):
                past = self.operations.past.get(request.op)
                worker = self._archivist if past else self._worker
                worker.submit(self._perform_slowly, peer, past or self.operations.slow[request.op], request)
            else:
                raise InputError("The cell is busy with other requests. Try again.")
        except InputError as error:
            request_id = message["id"] if isinstance(message.get("id"), int) else 0
            self._finished.append((peer, json.dumps({"id": request_id, "error": str(error)}).encode()))

    def _perform_slowly(self, peer: bytes, operation: Operation, request: Request) -> None:
        self._finished.append((peer, _perform(operation, request)))
        self._queued.release()
        self._ring()

    def _answer_watchers(self) -> float:
        """Returns how long the thread may sleep."""
        sleep_s, too_soon = _MOST_HOLD_S, False
        for peer, (watch, asked_s) in list(self._watching.items()):
            held_s = time.monotonic() - asked_s
            ticked = watch.tick != self._ticks
            if held_s >= (_LEAST_HOLD_S if ticked else _MOST_HOLD_S):
                del self._watching[peer]
                self._socket.send_multipart((peer, _perform(partial(self._snapshot, held_s), watch)))
            else:
                too_soon |= ticked
                sleep_s = min(sleep_s, (_LEAST_HOLD_S if ticked else _MOST_HOLD_S) - held_s + 0.001)
        self._woken = too_soon
        return sleep_s

    def _snapshot(self, held_s: float, watch: Watch) -> Reply:
        control = {"controller": self.operations.controller(), "in_control": self.operations.holds_control(watch)}
        own = {"tick": self._ticks, "held_s": held_s, "takes_tests": self.operations.takes_tests}
        return {**own, **control, **self._snapshots.take(watch)}


def _perform(operation: Operation, request: Request) -> bytes:
    try:
        answer = operation(request)
        if isinstance(answer, bytes):  # passed on unread, since a long run's speed is megabytes
            return b'{"id":%d,' % request.id + answer.removeprefix(b"{")
        reply = plain(answer or {})
    except InputError as error:
        reply = {"error": str(error)}
    except Exception as error:  # no request may end the service
        reply = {"error": f"Internal error: {error!r}"}
    return json.dumps({"id": request.id, **reply}, separators=(",", ":"), default=str).encode()
