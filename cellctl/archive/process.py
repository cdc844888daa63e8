"""The cell's way to past runs. They are read in another process, so that no file can stall or crash the cell."""

import contextlib
import json
import subprocess
import sys
import threading
from pathlib import Path

from cellctl.config.folders import code_stamp
from cellctl.errors import InputError
from cellctl.sdk.site import PastRun

_PATIENCE_S = 300.0


class ArchiveProcess:
    """Started when it is first asked, and again if it has died or the lab's code has changed."""

    def __init__(self) -> None:
        self.elsewhere: set[Path] = set()  # runs that this cell wrote outside the runs folder
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False
        self._stamp: object = None

    def ask(self, op: str, **fields: object) -> bytes:
        """Returns one JSON object, which has `error` if it is a refusal."""
        request = json.dumps({"op": op, "elsewhere": list(map(str, self.elsewhere.copy())), **fields})
        with self._lock:
            process = self._running()
            assert process.stdin is not None
            assert process.stdout is not None
            watchdog = threading.Timer(_PATIENCE_S, process.kill)
            watchdog.daemon = True
            watchdog.start()
            reply = b""
            with contextlib.suppress(OSError):
                process.stdin.write(request.encode() + b"\n")
                process.stdin.flush()
                reply = process.stdout.readline()
            watchdog.cancel()
            if not reply.endswith(b"\n"):
                self._end()
                raise InputError("The process that reads past runs died. A run file may be damaged.")
            return reply.rstrip()

    def past_run(self, path: Path) -> PastRun:
        reply = json.loads(self.ask("past_run", path=str(path)))
        if "error" in reply:
            raise InputError(reply["error"])
        return PastRun(path, reply["raw_sha256"], reply["inputs"], reply["results"])

    def close(self) -> None:
        """An amendment that is cut off leaves its run as it was."""
        self._closed = True
        if process := self._process:
            process.kill()
        with self._lock:
            self._end()

    def _running(self) -> subprocess.Popen[bytes]:
        if self._closed:
            raise InputError("The cell is shutting down.")
        stamp = code_stamp()
        if self._process is None or self._process.poll() is not None or stamp != self._stamp:
            self._stamp = stamp
            self._end()
            command = [sys.executable, "-P", "-m", "cellctl.archive"]  # -P: no code from the working folder
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        return self._process

    def _end(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with contextlib.suppress(OSError):
                process.communicate()
