"""The console's way to past runs. It needs no cell, and costs a running one nothing.

They are read by processes of the console's own. Only a cell that keeps its runs where the console cannot see them is
asked for them.
"""

import base64
import json
import queue
import tempfile
import threading
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from cellctl.archive.process import ArchiveProcess
from cellctl.config.folders import where_runs_are
from cellctl.errors import InputError
from cellctl.ui.link import Link, OnReply

_Job = tuple[str, dict[str, object], OnReply]
_LISTING = ("find", "soaks", "verify")
_FINISH_S = 60.0


class _Reader:
    def __init__(self, deliver: Callable[[OnReply, object], None]) -> None:
        self.archive, self._deliver = ArchiveProcess(), deliver
        self.jobs: queue.Queue[_Job | None] = queue.Queue()
        self.thread = threading.Thread(target=self._work, daemon=True)
        self.thread.start()

    def _work(self) -> None:
        while job := self.jobs.get():
            op, fields, on_reply = job
            try:
                reply = json.loads(self.archive.ask(op, **fields))
            except (InputError, OSError) as error:
                reply = {"error": str(error)}
            self._deliver(on_reply, reply)


class Shelf(QObject):
    _replied = Signal(object, object)

    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link
        self.is_here = True
        self._closed = self._has_amended = False
        self._replied.connect(self._deliver)
        # A share that hangs, or an index that is being built, keeps no run from opening.
        self._lister, self._reader = _Reader(self._send_back), _Reader(self._send_back)
        self._copies = tempfile.TemporaryDirectory(prefix="cellctl-", ignore_cleanup_errors=True)
        self._own: set[str] = set()
        self.ask_here("ready", lambda _: None)
        self.ask_here("find", lambda _: None, wanted={"most": 1})

    def follow(self, runs_at: str) -> None:
        self.is_here = runs_at == where_runs_are()

    def know(self, path: Path | str) -> None:
        """A run on this machine that may lie outside the listed folders."""
        self._own.add(str(path))
        for reader in (self._lister, self._reader):
            reader.archive.elsewhere.add(Path(path))

    def has_here(self, path: object) -> bool:
        return self.is_here or path in self._own

    def ask(self, op: str, on_reply: OnReply, **fields: object) -> None:
        """One of the service's requests about past runs."""
        if self.has_here(fields.get("name")):
            self.ask_here(op, on_reply, **fields)
        else:
            self._link.send(op, on_reply, **fields)

    def ask_here(self, op: str, on_reply: OnReply, **fields: object) -> None:
        self._has_amended |= op == "amend"
        (self._lister if op in _LISTING else self._reader).jobs.put((op, fields, on_reply))

    def scratch(self) -> Path:
        """A new name, in a folder that goes with the console."""
        Path(self._copies.name).mkdir(mode=0o700, exist_ok=True)  # a system may clear it away after some days
        return Path(self._copies.name) / uuid.uuid4().hex

    def with_file(self, path: str, then: Callable[[Path], object], on_error: Callable[[str], object]) -> None:
        """`then` gets the run's file, or a copy of it from the cell's machine."""
        if self.has_here(path):
            then(Path(path))
            return
        copy = self.scratch() / Path(path.replace("\\", "/")).name
        stamps: set[object] = set()

        def take(part: dict[str, Any]) -> None:
            stamps.add(part.get("changed_ns"))
            if "error" in part or len(stamps) > 1:
                on_error(part.get("error", "The run changed while it was being fetched. Try again."))
                return
            try:
                copy.parent.mkdir(exist_ok=True)
                with copy.open("ab") as file:
                    file.write(base64.b64decode(part["data"]))
            except OSError as error:
                on_error(f"{copy}: cannot be written ({error.strerror}).")
                return
            if (size := copy.stat().st_size) < part["bytes"]:
                self._link.send("fetch", take, name=path, offset=size)
            else:
                then(copy)

        self._link.send("fetch", take, name=path)

    def close(self) -> None:
        """What has been entered is still recorded."""
        self._closed = True
        for reader in (self._lister, self._reader):
            reader.jobs.put(None)
        self._reader.thread.join(_FINISH_S if self._has_amended else 0.0)
        for reader in (self._lister, self._reader):
            reader.archive.close()
        self._copies.cleanup()

    def _send_back(self, on_reply: OnReply, reply: object) -> None:
        if not self._closed:
            self._replied.emit(on_reply, reply)

    def _deliver(self, on_reply: OnReply, reply: object) -> None:
        if not self._closed:
            on_reply(reply)
