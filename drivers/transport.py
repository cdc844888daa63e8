"""Byte links: TCP and serial."""

import contextlib
import math
import socket
import time
from collections.abc import Callable
from typing import Protocol

import serial
from serial.tools import list_ports

from drivers.base import LinkError, SilenceError

Now = Callable[[], float]


class Transport(Protocol):
    def open(self) -> None: ...

    def close(self) -> None: ...

    def send(self, data: bytes) -> None:
        """Write a request and start the time allowed for its whole reply."""

    def receive(self) -> bytes:
        """At least one byte, or LinkError once that time is up."""


def no_reply(timeout_s: float) -> LinkError:
    return SilenceError(f"no reply within {timeout_s:g} s")


def reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).lower()


def character_s(baud: int, framing: str) -> float:
    """With its start, parity and stop bits."""
    return (1 + int(framing[0]) + (framing[1] != "N") + int(framing[2])) / baud


def silence_s(baud: int, framing: str) -> float:
    """That ends a Modbus RTU frame: 3.5 characters, and at least 1.75 ms. Other protocols lose nothing by it."""
    return max(3.5 * character_s(baud, framing), 0.00175)


class TcpTransport:
    def __init__(self, host: str, port: int, timeout_s: float, now_s: Now) -> None:
        self._address = (host, port)
        self._timeout_s = timeout_s
        self._now_s = now_s
        self._deadline_s = 0.0
        self._socket: socket.socket | None = None

    def open(self) -> None:
        try:
            self._socket = socket.create_connection(self._address, timeout=max(self._timeout_s, 1.0))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            host, port = self._address
            raise LinkError(f"cannot connect to {host}:{port} ({reason(error)})") from error

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def send(self, data: bytes) -> None:
        self._deadline_s = self._now_s() + self._timeout_s
        try:
            self._opened().sendall(data)
        except OSError as error:
            raise LinkError(f"connection lost ({reason(error)})") from error

    def receive(self) -> bytes:
        link = self._opened()
        try:
            # Never zero: a reply that is already here counts, however late this thread woke.
            link.settimeout(max(self._deadline_s - self._now_s(), 0.001))
            data = link.recv(4096)
        except TimeoutError:
            raise no_reply(self._timeout_s) from None
        except OSError as error:
            raise LinkError(f"connection lost ({reason(error)})") from error
        if not data:
            raise LinkError("the device closed the connection")
        return data

    def _opened(self) -> socket.socket:
        if self._socket is None:
            raise LinkError("not connected")
        return self._socket


class SerialTransport:
    """A serial port, or any URL that pyserial opens, such as `socket://host:port`."""

    # The port's timeout stays fixed, because changing it reprograms the UART.
    _SLICE_S = 0.02

    def __init__(
        self,
        port: str,
        baud: int,
        framing: str,
        timeout_s: float,
        now_s: Now,
        xonxoff: bool = False,
        rtscts: bool = False,
    ) -> None:
        self._name = port
        self._baud = baud
        self._framing = framing
        self._xonxoff, self._rtscts = xonxoff, rtscts
        self.timeout_s = timeout_s
        self._character_s, self._silence_s = character_s(baud, framing), silence_s(baud, framing)
        self._busy_until_s = -math.inf  # the end of the last character on the line
        self._now_s = now_s
        self._deadline_s = 0.0
        self._port: serial.Serial | None = None

    def open(self) -> None:
        bits, parity, stop_bits = list(self._framing)
        try:
            self._port = serial.serial_for_url(
                self._name,
                baudrate=self._baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop_bits),
                xonxoff=self._xonxoff,
                rtscts=self._rtscts,
                timeout=self._SLICE_S,
                write_timeout=self.timeout_s,
            )
        except Exception as error:  # pyserial lets termios and ValueError through
            raise LinkError(self._explain(error)) from error

    def close(self) -> None:
        if self._port:
            with contextlib.suppress(OSError):
                self._port.close()
            self._port = None

    def send(self, data: bytes) -> None:
        port = self._opened()
        try:
            self._await_silence(port)
            port.write(data)
        except Exception as error:  # pyserial lets termios errors through when the port is gone
            raise LinkError(f"{self._name} failed ({reason(error)})") from error
        self._busy_until_s = self._now_s() + len(data) * self._character_s
        self._deadline_s = self._busy_until_s + self.timeout_s

    def _await_silence(self, port: serial.Serial) -> None:
        """Whatever came before the request is not its reply. On a line that never falls silent, it is sent anyway."""
        give_up_s = self._now_s() + self.timeout_s
        while (now_s := self._now_s()) < give_up_s:
            if port.in_waiting:
                port.reset_input_buffer()
                self._busy_until_s = now_s
            if (wait_s := self._busy_until_s + self._silence_s - now_s) <= 0:
                return
            time.sleep(wait_s)

    def receive(self) -> bytes:
        port = self._opened()
        try:
            while not (data := port.read(1)):
                if self._now_s() > self._deadline_s:
                    raise no_reply(self.timeout_s)
            while len(data) < 4096 and (waiting := port.in_waiting):
                data += port.read(waiting)
        except OSError as error:
            raise LinkError(f"{self._name} failed ({reason(error)})") from error
        self._busy_until_s = self._now_s()
        return data

    def _opened(self) -> serial.Serial:
        if self._port is None:
            raise LinkError("not connected")
        return self._port

    def _explain(self, error: Exception) -> str:
        cause = error.__context__ if isinstance(error.__context__, OSError) else error
        message = f"cannot open {self._name} ({reason(cause)})"
        if "://" in self._name:
            return message
        found = ", ".join(sorted(port.device for port in list_ports.comports())) or "none"
        return f"{message}. Ports found: {found}"
