"""Locks between all processes of one machine, whichever account runs them. Each ends with its process.

They are names in the kernel, not files: every Windows account has a temporary folder of its own.
"""

import contextlib
import ctypes
import errno
import hashlib
import socket
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from cellctl.config.lines import line_name

_ALREADY_EXISTS = 183


class Lock(NamedTuple):
    release: Callable[[], object]


def digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]


def one_name_for(host: str | None, port: int | str | None) -> str:
    """The same for every way to write a device's address."""
    if not host and "://" not in str(port):
        return line_name(str(port))
    if not host:
        host, _, port = str(port).partition("://")[2].partition("?")[0].rpartition(":")
    with contextlib.suppress(OSError, UnicodeError):
        host = socket.gethostbyname(host)
    return f"{host.casefold()}:{port}"


def try_lock(key: str) -> Lock | None:
    """None if another holds it."""
    take = {"linux": _abstract_socket, "win32": _mutex}.get(sys.platform, _file)
    return take(f"cellctl-{digest(key)}")


def _abstract_socket(name: str) -> Lock | None:
    holder = socket.socket(socket.AF_UNIX)
    try:
        holder.bind(f"\0{name}")
    except OSError as error:
        holder.close()
        if error.errno == errno.EADDRINUSE:
            return None
        raise
    return Lock(holder.close)


def _mutex(name: str) -> Lock | None:
    """Another account's gives no handle at all."""
    windows: Any = ctypes
    kernel = windows.WinDLL("kernel32", use_last_error=True)
    kernel.CreateMutexW.restype = ctypes.c_void_p
    if not (handle := kernel.CreateMutexW(None, False, f"Global\\{name}")):
        return None
    taken, lock = windows.get_last_error() == _ALREADY_EXISTS, Lock(lambda: kernel.CloseHandle(ctypes.c_void_p(handle)))
    if taken:
        lock.release()
        return None
    return lock


def _file(name: str) -> Lock | None:
    from filelock import FileLock, Timeout  # slow to import, and neither Linux nor Windows needs it

    lock = FileLock(f"/tmp/{name}.lock", mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except (Timeout, PermissionError):
        return None
    return Lock(lock.release)
