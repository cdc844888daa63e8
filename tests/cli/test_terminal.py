"""The terminal, and stand-ins for what Windows does differently."""

import ctypes
import io
import sys
import threading
from types import SimpleNamespace

import pytest

from cellctl.cli.terminal import confirm_piped, confirm_typed, on_stop_signal
from cellctl.runtime.locks import one_name_for, try_lock
from cellctl.runtime.priority import prompt_threads
from cellctl.sdk.board import Board, Prompt
from cellctl.station.active import ActiveRun
from tests.support import wait_for


def a_run():
    return ActiveRun(None, None, None, SimpleNamespace(board=Board()), SimpleNamespace(done=threading.Event()))


@pytest.mark.parametrize("interruption", [b"", OSError(22, "The I/O operation has been aborted")])
def test_enter_still_confirms_after_ctrl_c_has_cut_a_read_short(interruption):
    run, reads = a_run(), [interruption, b"\r\n"]
    run.cell.board.prompt = Prompt(3, "Stop the engine, then confirm")

    def readline():
        if isinstance(read := reads.pop(0), OSError):
            raise read
        if not reads:
            run.job.done.set()
        return read

    confirm_typed(run, SimpleNamespace(readline=readline))
    assert (run.cell.board.confirmed, reads) == (3, [])


def test_lines_that_are_piped_at_once_confirm_one_prompt_each():
    run, lines = a_run(), io.BytesIO(b"\n\n\n")
    board, reader = run.cell.board, threading.Thread(target=confirm_piped, args=(run, lines))
    reader.start()
    for number in (1, 2, 3):
        board.prompt = Prompt(number, "Ready?")
        wait_for(lambda number=number: board.confirmed == number)
        assert lines.tell() <= number + 1  # the prompt is still shown, and has not taken a second line
    reader.join()


def test_closing_a_windows_terminal_aborts_at_once_and_holds_the_process(monkeypatch):
    handlers, reasons = [], []
    kernel = SimpleNamespace(
        SetConsoleCtrlHandler=lambda handler, add: (handlers.append if add else handlers.remove)(handler)
    )
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr("cellctl.cli.terminal._CLOSING_S", 600)
    with on_stop_signal(reasons.append):
        assert (handlers[0](0), reasons) == (False, [])  # Ctrl-C is left to become a signal
        (closing := threading.Thread(target=handlers[0], args=(2,))).start()
        wait_for(lambda: reasons == ["closing the terminal"])
        assert closing.is_alive()  # Windows ends the process when the handler returns
    closing.join()
    assert handlers == []


def test_the_switch_interval_survives_being_cut_to_whole_milliseconds(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with prompt_threads(with_priority=False):
        assert int(sys.getswitchinterval() * 1e6) // 1000 >= 1


@pytest.mark.parametrize(("handle", "error", "taken"), [(44, 0, True), (44, 183, False), (None, 5, False)])
def test_on_windows_the_lock_is_a_mutex_that_every_account_sees(monkeypatch, handle, error, taken):
    names, closed = [], []
    kernel = SimpleNamespace(CreateMutexW=lambda *args: names.append(args[2]) or handle, CloseHandle=closed.append)
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(ctypes, "WinDLL", lambda *_, **__: kernel, raising=False)
    monkeypatch.setattr(ctypes, "get_last_error", lambda: error, raising=False)
    assert (try_lock("dyno COM3") is not None, names[0].startswith("Global\\")) == (taken, True)
    assert len(closed) == (error == 183)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ((None, "com3"), (None, "\\\\.\\COM3")),
        (("localhost", 502), ("127.0.0.1", 502)),
        (("127.0.0.1", 502), (None, "socket://localhost:502")),
    ],
)
def test_one_device_has_one_lock_however_its_address_is_written(one, other):
    assert one_name_for(*one) == one_name_for(*other) != one_name_for("127.0.0.1", 503)
