"""Kills a cell process at a random moment, and finds how much of the run is lost."""

import os
import subprocess
import time

import h5py

from cellctl import Client
from tests.support import COMMAND, cellctl, free_port, wait_for


def kill_and_recover(folder, after_s):
    """Returns the outcome in the recovered file, and at most how many seconds of any fast device are missing."""
    out, address = folder / "killed.h5", f"127.0.0.1:{free_port()}"
    environment = os.environ | {"CELLCTL_HOME": str(folder)}
    command = [*COMMAND, "run", "drive", "--out", out, "--listen", address]
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **quiet) as run, Client(address, timeout_s=60) as client:
        try:
            state = wait_for(lambda: (s := client.watch("aid"))["run"] and s["run"]["time_s"] > 0.2 and s)
            time.sleep(after_s)
        finally:
            run.kill()
        killed_s = state["run"]["time_s"] + time.monotonic() - state["taken_s"]
    assert cellctl("recover", out, env=environment).returncode == 0
    with h5py.File(out) as file:
        channels = file["channels"]
        kept_s = min(channels[name]["time_s"][-1] if name in channels else 0 for name in ("dyno", "cvs", "fan", "obd"))
        return file.attrs["outcome"], killed_s - kept_s
