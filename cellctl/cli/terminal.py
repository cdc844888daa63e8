"""The operator's terminal as an input: Enter, Ctrl-C, and its being closed."""

import contextlib
import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

from cellctl.station.active import ActiveRun

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CLOSING_EVENTS = {2: "closing the terminal", 5: "logging off", 6: "shutting down"}  # of a Windows console
_CLOSING_S = 4.5  # Windows ends the process after 5 s
_WAIT_S = 0.05


@contextlib.contextmanager
def on_stop_signal(handle: Callable[[str], object]) -> Iterator[None]:
    """While this holds, no signal ends the process: the run still has to reach its safe state."""

    def handler(number: int, _: object) -> None:
        handle("Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name)

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        with _on_closing(handle) if sys.platform == "win32" else contextlib.nullcontext():
            yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)


@contextlib.contextmanager
def _on_closing(handle: Callable[[str], object]) -> Iterator[None]:
    """Windows calls this in a thread of its own, and ends the process once it returns. So it holds on."""
    windows: Any = ctypes
    over = threading.Event()

    def handler(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False  # Ctrl-C and Ctrl-Break go on to become signals
        handle(_CLOSING_EVENTS[event])
        over.wait(_CLOSING_S)
        return True

    callback = windows.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handler)
    windows.windll.kernel32.SetConsoleCtrlHandler(callback, True)
    try:
        yield
    finally:
        over.set()
        windows.windll.kernel32.SetConsoleCtrlHandler(callback, False)


def confirm_on_enter(run: ActiveRun) -> None:
    with contextlib.suppress(OSError, ValueError, AttributeError):
        # Unbuffered, because a thread that waits in a buffered read upsets the interpreter's exit.
        keys = open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)  # noqa: SIM115
        (confirm_typed if keys.isatty() else confirm_piped)(run, keys)


def confirm_typed(run: ActiveRun, keys: IO[bytes]) -> None:
    """A terminal has no end: on Windows, Ctrl-C makes the pending read return nothing, or fail."""
    while not run.job.done.wait(_WAIT_S):
        with contextlib.suppress(OSError):
            if keys.readline():
                run.confirm()


def confirm_piped(run: ActiveRun, lines: IO[bytes]) -> None:
    """Each line waits for a prompt of its own."""
    board = run.cell.board
    while lines.readline():
        while not (prompt := board.prompt) or prompt.number == board.confirmed:
            if run.job.done.wait(_WAIT_S):
                return
        board.confirmed = prompt.number
