"""Servers that others wrote, and the wires that lead to them. All of it stays on 127.0.0.1 or on pseudo-terminals."""

import asyncio
import contextlib
import http.client
import json
import os
import select
import socket
import struct
import subprocess
import sys
import threading
import time

import pytest
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support import free_port

LOOPBACK = "127.0.0.1"
PATIENCE_S = 20.0  # for a peer that will answer, however busy the computer is
needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")


def words(form, value):
    """High word first. `form` is a letter of the struct module."""
    data = struct.pack(f">{form}", value)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def modbus_unit(unit, coils=(), discrete=(), holding=None, inputs=None, read_only=(), action=None):
    """Four separate tables. Bits begin at 0, and registers are lists of words by their first address."""

    def bits(values):
        return [SimData(0, values=[bool(bit) for bit in values] or [False], datatype=DataType.BITS)]

    def registers(table):
        return [
            SimData(address, values=values, datatype=DataType.REGISTERS, readonly=address in read_only)
            for address, values in (table or {60_000: [0]}).items()  # pymodbus allows no empty table
        ]

    return SimDevice(unit, (bits(coils), bits(discrete), registers(holding), registers(inputs)), action=action)


@contextlib.contextmanager
def _serving(make_server):
    async def start():
        server = make_server()
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        server = asyncio.run_coroutine_threadsafe(start(), loop).result(PATIENCE_S)
        try:
            yield
        finally:
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(PATIENCE_S)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextlib.contextmanager
def modbus_tcp_server(unit):
    """Gives its port."""
    port = free_port()
    with _serving(lambda: ModbusTcpServer(unit, address=(LOOPBACK, port))):
        yield port


@contextlib.contextmanager
def _pty():
    """Gives the descriptor of its far end, and the name of its port."""
    import tty  # Windows has none

    far_end, port = os.openpty()
    try:
        tty.setraw(port)
        yield far_end, os.ttyname(port)
    finally:
        os.close(far_end)
        os.close(port)


@contextlib.contextmanager
def modbus_rtu_server(*units):
    """Gives the descriptor of its line. Other units are silent, as on a real one."""
    with (
        _pty() as (line, port),
        _serving(lambda: ModbusSerialServer(list(units), port=port, ignore_missing_devices=True)),
    ):
        yield line


@contextlib.contextmanager
def adapter(name, line, echoes=False):
    """A serial port at the path `name`, wired to the descriptor `line`. Leaving the block unplugs it.

    It gives a growing list of (time, ">" or "<", bytes). A request is timed after it came, and a reply before it is
    passed on. So a gap from a reply to the next request is never measured shorter than it was.
    """
    traffic, unplugged = [], threading.Event()

    def relay(host):
        while not unplugged.is_set():
            ready = select.select([host, line], [], [], 0.02)[0]
            if host in ready:
                data = os.read(host, 256)
                traffic.append((time.perf_counter(), ">", data))
                if echoes:
                    os.write(host, data)
                os.write(line, data)
            if line in ready:
                if not (data := os.read(line, 256)):
                    return
                traffic.append((time.perf_counter(), "<", data))
                os.write(host, data)

    with _pty() as (host, port):
        name.symlink_to(port)
        thread = threading.Thread(target=relay, args=(host,), daemon=True)
        thread.start()
        try:
            yield traffic
        finally:
            name.unlink()  # first, since another program may get the same pseudo-terminal next
            unplugged.set()
            thread.join()


class EmulatedBalance:
    def __init__(self, port, control_port):
        self.port, self._control_port = port, control_port

    def carry(self, mass_g):
        """At once, and stable."""
        self._post({"value": mass_g, "snap": True})

    def swing_to(self, mass_g):
        self._post({"target": mass_g})

    def connection(self):
        return socket.create_connection((LOOPBACK, self.port))

    def _post(self, weight):
        with contextlib.closing(http.client.HTTPConnection(LOOPBACK, self._control_port, PATIENCE_S)) as control:
            control.request("POST", "/weight", json.dumps(weight))
            assert control.getresponse().status == 200


@contextlib.contextmanager
def mt_sics_emulator():
    """An XS204: 220 g in steps of 0.1 mg. Without --host it would listen on every interface."""
    command = [sys.executable, "-u", "-m", "mtsics.transport.tcp", "--host", LOOPBACK, "--profile", "mt-xs204"]
    command += ["--port", "0", "--control-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as process:
        try:
            marker = f"{LOOPBACK}:".encode()
            ports = (int(line.partition(marker)[2].split()[0]) for line in process.stdout if marker in line)
            yield EmulatedBalance(next(ports), next(ports))
        finally:
            process.kill()
