import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import COMMAND, SHORT_CYCLE, simulate, wait_for

os.environ["QT_QPA_PLATFORM"] = "offscreen"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test touches the user's own folder."""
    monkeypatch.setenv("CELLCTL_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("CELLCTL_REFERENCE_DATA")
    if not folder:
        pytest.skip("CELLCTL_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)


@pytest.fixture
def serve(home):
    """Starts `cellctl serve` with the given options. Its `address` is on a free loopback port."""
    (home / "cycles").mkdir(parents=True)
    shutil.copy(SHORT_CYCLE, home / "cycles" / "short.csv")
    with contextlib.ExitStack() as stack:

        def start(*options, listen="127.0.0.1:0"):
            command = [*COMMAND, "serve", "--json", "--listen", listen, *map(str, options)]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL))
            stack.callback(process.kill)
            process.address = json.loads(process.stdout.readline())["address"]
            return process

        yield start


@pytest.fixture
def served(tmp_path):
    """The cell file of simulated devices that another process serves."""
    cell = tmp_path / "cell.toml"
    with subprocess.Popen([*COMMAND, "simulate", "--out", cell], stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(cell.exists)
            yield cell
        finally:
            process.kill()


@pytest.fixture(scope="session")
def type1_run(tmp_path_factory):
    """A short emission test, for tests that only read it. Those that change it take a copy."""
    folder = tmp_path_factory.mktemp("type1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CELLCTL_HOME", str(folder))
        simulate(folder / "type1.h5", procedure="type1", style="robot", operator="<script>alert(1)</script>")
    return folder / "type1.h5"
