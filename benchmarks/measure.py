"""Runs a cellctl command and measures its process from outside."""

import contextlib
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import psutil

from tests.support import COMMAND, free_port


class Measured(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: list[float]  # sampled every 20 ms, and after ten seconds every 100 ms
    status: int
    output: str

    @property
    def results(self) -> dict[str, Any]:
        return dict(json.loads(self.output))


@contextlib.contextmanager
def both_displays(address: str) -> Iterator[None]:
    """Drawn off screen, which costs the CPU as much as on one."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    with contextlib.ExitStack() as stack:
        for window in (["console"], ["aid", "--windowed"]):
            command = [*COMMAND, *window, "--connect", address]
            process = stack.enter_context(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
        yield


def free_address() -> str:
    return f"127.0.0.1:{free_port()}"


def measure(*arguments: object, meanwhile: Callable[[float], None] | None = None) -> Measured:
    """`meanwhile` is called again and again with the time since the start."""
    with tempfile.TemporaryFile("w+") as output:
        start_s, cpu_s, memory_mb = time.perf_counter(), 0.0, []
        quiet = {"stderr": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
        process = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=output, **quiet)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                if resident := process.memory_info().rss:
                    memory_mb.append(resident / 1e6)
                cpu_s = sum(process.cpu_times()[:2])
            if meanwhile:
                meanwhile(time.perf_counter() - start_s)
            time.sleep(0.02 if len(memory_mb) < 500 else 0.1)
        wall_s = time.perf_counter() - start_s
        output.seek(0)
        return Measured(wall_s, cpu_s, memory_mb, process.returncode, output.read())
