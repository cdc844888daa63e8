"""Locks between the processes of one machine. The system frees them when their process dies."""

import hashlib
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]


def try_lock(key: str) -> BaseFileLock | None:
    """None if another holds it."""
    lock = FileLock(Path(tempfile.gettempdir()) / f"cellctl-{digest(key)}.lock", mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except (Timeout, PermissionError):
        return None
    return lock
