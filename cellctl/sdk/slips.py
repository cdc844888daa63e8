"""Notices a forgotten `yield from`. Python would silently skip the step, and that may be a question for safety."""

import functools
import sys
import weakref
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, TypeVar, cast

from cellctl.runtime.log import RunLog

F = TypeVar("F", bound=Callable[..., Generator[None, None, Any]])


def must_be_run(function: F) -> F:
    """For a generator function that is given a cell or a device. It does nothing unless the run's log has `on_slip`."""

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Generator[None, None, Any]:
        steps = function(*args, **kwargs)
        logs = (getattr(each, "log", None) for each in (*args, *kwargs.values()))
        log = next((each for each in logs if isinstance(each, RunLog)), None)
        if log is None or log.on_slip is None:
            return steps
        caller = sys._getframe(1)
        place = f"line {caller.f_lineno} of {Path(caller.f_code.co_filename).name}"

        def begun() -> Generator[None, None, Any]:
            dropped.detach()
            return (yield from steps)

        watched = begun()
        dropped = weakref.finalize(watched, _report, log, f"{function.__name__} in {place} lacks `yield from`")
        dropped.atexit = False
        return watched

    return cast(F, checked)


def _report(log: RunLog, slip: str) -> None:
    if log.on_slip:
        log.on_slip(slip)
