"""Serves simulated devices on loopback TCP, all from one thread."""

import heapq
import itertools
import selectors
import socket
import threading
from collections.abc import Callable, Mapping
from functools import partial

from simulators.wire import socketcand
from simulators.wire.port import Port

HOST = "127.0.0.1"


class SocketServer:
    """Serial devices appear as they would behind a serial-to-Ethernet adapter."""

    def __init__(self, ports: Mapping[str, Port], now_s: Callable[[], float], idle: Callable[[], None]) -> None:
        self._now_s = now_s
        self._idle = idle
        self._selector = selectors.DefaultSelector()
        self._delayed: list[tuple[float, int, socket.socket, bytes]] = []
        self._order = itertools.count()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="simulators", daemon=True)
        self.tcp_ports: dict[str, int] = {}
        for port in dict.fromkeys(ports.values()):  # several devices may be behind one
            listener = socket.create_server((HOST, 0))
            self._selector.register(listener, selectors.EVENT_READ, partial(self._accept, listener, port))
            self.tcp_ports |= {name: listener.getsockname()[1] for name in ports if ports[name] is port}
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def _serve(self) -> None:
        while not self._stopping.is_set():
            timeout_s = min(self._delayed[0][0] - self._now_s(), 0.1) if self._delayed else 0.1
            ready = self._selector.select(max(timeout_s, 0.0))
            for key, _ in ready:
                key.data()
            if not ready:
                self._idle()
            while self._delayed and self._delayed[0][0] <= self._now_s():
                _, _, link, data = heapq.heappop(self._delayed)
                self._send(link, data)

    def _accept(self, listener: socket.socket, port: Port) -> None:
        try:
            link, _ = listener.accept()
        except OSError:
            return
        if port.unplugged:
            link.close()
            return
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.setblocking(False)
        exchange = port.connect()
        can = socketcand.Socketcand() if port.is_can else None

        def on_data() -> None:
            try:
                data = link.recv(4096)
            except OSError:
                data = b""
            if not data:
                self._drop(link)
                return
            if can:
                acknowledgements, data = can.parse(data)
                self._send(link, acknowledgements)
            pieces = exchange(data)
            if pieces is None:
                self._drop(link)
            for due_s, piece in pieces or ():
                reply = socketcand.render(piece, self._now_s()) if can else piece
                heapq.heappush(self._delayed, (due_s, next(self._order), link, reply))

        self._selector.register(link, selectors.EVENT_READ, on_data)
        if can:
            self._send(link, socketcand.GREETING)

    def _send(self, link: socket.socket, data: bytes) -> None:
        try:
            if data:
                link.sendall(data)
        except OSError:
            self._drop(link)

    def _drop(self, link: socket.socket) -> None:
        if link.fileno() >= 0:
            self._selector.unregister(link)
            link.close()
