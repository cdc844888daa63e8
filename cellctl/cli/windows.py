"""cellctl console and cellctl aid"""

import contextlib
import ctypes.util
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import options as o
from cellctl.errors import InputError
from cellctl.runtime.priority import set_priority

# What Qt links to on Linux and a bare system lacks, with the Debian package of each.
_LIBRARIES = {"EGL": "libegl1", "GL": "libgl1", "xkbcommon": "libxkbcommon0", "fontconfig": "libfontconfig1"}
_X11_LIBRARIES = {
    "xcb-cursor": "libxcb-cursor0",
    "xcb-icccm": "libxcb-icccm4",
    "xcb-keysyms": "libxcb-keysyms1",
    "xcb-shape": "libxcb-shape0",
    "xkbcommon-x11": "libxkbcommon-x11-0",
}
Screen = Annotated[int | None, typer.Option(min=1, help="The monitor, counted from 1.")]


def console(
    connect: o.Connect = None,
    keys: o.Keys = None,
    screen: Screen = None,
    notice: Annotated[str, typer.Option(hidden=True)] = "",  # why there is no cell
) -> None:
    """Open the operator console. Past runs, analysis and reports need no cell."""
    set_priority(False)  # a cell that starts a window hands down its own
    require_display()
    from cellctl.service.security import DEFAULT_ADDRESS
    from cellctl.ui.app import run_window
    from cellctl.ui.console.window import REFRESH_S, ConsoleWindow
    from cellctl.ui.link import Link

    address = connect or DEFAULT_ADDRESS
    raise typer.Exit(
        run_window(lambda: ConsoleWindow(Link(address, keys, "console", REFRESH_S), notice), screen=screen)
    )


def aid(
    connect: o.Connect = None,
    keys: o.Keys = None,
    look_ahead: Annotated[float, typer.Option(metavar="S", min=5, max=120, help="Seconds of trace ahead.")] = 20.0,
    vertical: Annotated[bool, typer.Option("--vertical", help="Scroll from top to bottom.")] = False,
    mph: Annotated[bool, typer.Option("--mph", help="Show mph.")] = False,
    windowed: Annotated[bool, typer.Option("--windowed", help="Not full screen.")] = False,
    screen: Screen = None,
    as_before: Annotated[bool, typer.Option("--as-before", help="Where and how it was last shown.")] = False,
) -> None:
    """Open the driver's aid."""
    set_priority(False)
    require_display()
    from cellctl.service.security import DEFAULT_ADDRESS
    from cellctl.ui.aid.scene import Look
    from cellctl.ui.aid.window import AidWindow
    from cellctl.ui.app import run_window
    from cellctl.ui.link import Link

    address, look = connect or DEFAULT_ADDRESS, Look(look_ahead, vertical, mph)
    full_screen = not (windowed or as_before)
    raise typer.Exit(run_window(lambda: AidWindow(Link(address, keys, "aid"), look, as_before), full_screen, screen))


def require_display() -> None:
    """Qt would otherwise abort the process, and blame the wrong library."""
    if sys.platform != "linux":
        return
    chosen = os.environ.get("QT_QPA_PLATFORM")
    if not (chosen or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError("There is no display.")
    require_qt(on_x11=chosen == "xcb" or not (chosen or os.environ.get("WAYLAND_DISPLAY")))


def require_qt(on_x11: bool = False) -> None:
    needed = _LIBRARIES | (_X11_LIBRARIES if on_x11 else {}) if sys.platform == "linux" else {}
    if absent := [package for library, package in needed.items() if not ctypes.util.find_library(library)]:
        raise InputError(f"Qt lacks system libraries. On Debian or Ubuntu: sudo apt-get install {' '.join(absent)}")


@contextlib.contextmanager
def open_windows(
    address: str, keys: Path | None = None, commands: Sequence[Sequence[str]] = (("console",), ("aid", "--windowed"))
) -> Iterator[Callable[[], bool]]:
    """Each is a process of its own. Yields a test of whether one is still open."""
    reach = ["--connect", address.replace("0.0.0.0", "127.0.0.1"), *(("--keys", str(keys)) if keys else ())]
    windows = [
        subprocess.Popen([sys.executable, "-P", "-m", "cellctl", *command, *reach], stdin=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        yield lambda: any(window.poll() is None for window in windows)
    finally:
        for window in windows:
            window.terminate()
            window.wait()
