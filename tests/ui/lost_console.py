"""Takes a console away while it turns the rollers."""

import contextlib
import os
import select
import socket
import subprocess
import sys
import threading

from cellctl import Client
from tests.service.test_service import watch_until
from tests.support import ROOT


class Cable:
    """A way to the cell on loopback. Once it is cut, nothing passes and nothing is closed."""

    def __init__(self, address):
        self._to = ("127.0.0.1", int(address.rpartition(":")[2]))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._ends, self._is_cut = {}, False
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def cut(self):
        self._is_cut = True

    def close(self):
        self.cut()
        self._thread.join()
        for each in (self._listener, *self._ends):
            each.close()

    def _carry(self):
        while not self._is_cut:
            for ready in select.select([self._listener, *self._ends], [], [], 0.05)[0]:
                if ready is self._listener:
                    near, far = ready.accept()[0], socket.create_connection(self._to)
                    self._ends |= {near: far, far: near}
                elif ready in self._ends:
                    with contextlib.suppress(OSError):
                        if data := ready.recv(65536):
                            self._ends[ready].sendall(data)
                            continue
                    del self._ends[other := self._ends.pop(ready)]
                    ready.close()
                    other.close()


def lose_console(address, how, speed_kmh):
    """Returns the seconds until the rollers slow and until they stand, and the run's events."""
    with contextlib.closing(Cable(address)) as cable, Client(address) as client:
        command = [sys.executable, "-m", "tests.ui.holder", cable.address, str(speed_kmh)]
        with subprocess.Popen(command, cwd=ROOT, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}) as console:
            try:
                lost_s = watch_until(client, lambda state: (state["speed_kmh"] or 0) > speed_kmh - 0.1)["clock_s"]
                (console.kill if how == "killed" else cable.cut)()
                slow_s = watch_until(client, lambda state: state["speed_kmh"] < speed_kmh - 0.5)["clock_s"]
                state = watch_until(client, lambda state: state["speed_kmh"] < 0.3)
            finally:
                console.kill()
        client.abort()
        watch_until(client, lambda state: state["state"] == "idle" and not state["controller"])
        return slow_s - lost_s, state["clock_s"] - lost_s, state["run"]["events"]
