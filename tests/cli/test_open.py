"""cellctl open"""

import contextlib
import subprocess

import psutil
import pytest

from cellctl import Client, evaluate
from tests.service.test_service import watch_until
from tests.support import COMMAND, SHORT_CYCLE, free_port, wait_for


@pytest.fixture
def start():
    with contextlib.ExitStack() as stack:

        def open_cell(*options):
            process = psutil.Popen([*COMMAND, "open", *map(str, options)], stdin=subprocess.DEVNULL)
            stack.callback(end, process)
            return process

        yield open_cell


def end(process):
    with contextlib.suppress(psutil.Error):
        for each in (*process.children(), process):
            each.kill()
    process.wait()


def windows_of(process, count):
    def started():
        try:
            found = [each for each in process.children() if {"console", "aid"} & set(each.cmdline())]
        except psutil.NoSuchProcess:  # a helper that has just ended
            return None
        return found if len(found) == count else None

    return wait_for(started)


def test_closing_the_windows_costs_no_test_and_a_second_start_joins_it(start, home):
    address = f"127.0.0.1:{free_port()}"
    cell = start("--listen", address, "--speed", "20", "--driver", "robot")
    with Client(address, timeout_s=60) as client:
        watch_until(client, lambda state: state["tick"] > 20)
        name = client.start(cycle=SHORT_CYCLE)
        for window in windows_of(cell, 2):
            window.kill()
        second = start("--listen", address)
        assert address in windows_of(second, 2)[0].cmdline()
        end(second)
        client.request("release_control")  # so that the simulated cell confirms by itself
        watch_until(client, lambda state: "results" in state)
    assert (cell.wait(60), evaluate(home / "runs" / name)["outcome"]) == (0, "valid")


def test_a_cell_that_cannot_start_says_why_in_the_console(start, tmp_path):
    (tmp_path / "cell.toml").write_text("name = ")
    (console,) = windows_of(start("--cell", tmp_path / "cell.toml", "--listen", f"127.0.0.1:{free_port()}"), 1)
    assert any("is not valid TOML" in word for word in console.cmdline())
