"""Has the system run the cell's threads ahead of other programs, the displays among them."""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Iterator

GIVE_WAY = "CELLCTL_GIVE_WAY"  # a variable by which the console tells a command to
_SWITCH_S = 0.0005  # by default, a thread that is due may wait 5 ms for the interpreter
_WINDOWS_SWITCH_S = 0.001  # there it is cut to whole milliseconds, and at 0 a waiting thread spins
_WINDOWS_CLASSES = {True: 0x80, False: 0x20}  # high and normal
_WINDOWS_BELOW_NORMAL = 0x4000
_NICENESS = 10


def set_priority(raised: bool) -> bool:
    """Of every thread, since any may hold the interpreter, and of those to come. Returns whether it was granted."""
    if sys.platform == "win32":
        return bool(ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_CLASSES[raised]))
    if sys.platform != "linux":
        return False
    policy, level = (os.SCHED_RR, 1) if raised else (os.SCHED_OTHER, 0)
    try:
        for thread in threading.enumerate():
            with contextlib.suppress(ProcessLookupError):  # it has just ended
                os.sched_setscheduler(thread.native_id or 0, policy, os.sched_param(level))
    except OSError:
        return False
    return True


def give_way() -> None:
    """For a process that reads or prints runs: it gets what time the cell and the windows leave."""
    set_priority(False)  # a cell hands down its own
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_BELOW_NORMAL)
    else:
        os.nice(_NICENESS)


@contextlib.contextmanager
def prompt_threads(with_priority: bool) -> Iterator[bool]:
    """Yields whether the priority is raised."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_WINDOWS_SWITCH_S if sys.platform == "win32" else _SWITCH_S)
    raised = with_priority and set_priority(True)
    try:
        yield raised
    finally:
        sys.setswitchinterval(usual_s)
        if raised:
            set_priority(False)
