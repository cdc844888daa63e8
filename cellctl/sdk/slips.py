"""Notices a forgotten `yield from`. Python would silently skip the step, and that may be a question for safety."""

import functools
import inspect
import sys
import weakref
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, TypeVar, cast

from cellctl.runtime.log import RunLog

F = TypeVar("F", bound=Callable[..., Generator[None, None, Any]])


def must_be_run(function: F) -> F:
    """For a generator function that is given a cell or a device. It does nothing unless the run's log has `slips`."""

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Generator[None, None, Any]:
        steps = function(*args, **kwargs)
        logs = (getattr(each, "log", None) for each in (*args, *kwargs.values()))
        log = next((each for each in logs if isinstance(each, RunLog)), None)
        if log is None or (slips := log.slips) is None:
            return steps
        caller = sys._getframe(1)
        place = f"line {caller.f_lineno} of {Path(caller.f_code.co_filename).name}"
        slip, made_s = f"The procedure skips a step: {function.__name__} in {place} lacks `yield from`", log.tick_s
        for_safety = inspect.signature(function).bind(*args, **kwargs).arguments.get("for_safety")

        def on_drop() -> None:
            if log.tick_s == made_s:  # one that was kept for a while was meant to be optional
                slips.append(slip)

        def begun() -> Generator[None, None, Any]:
            dropped.detach()
            if for_safety:
                log.unasked.remove(slip)
            return (yield from steps)

        if for_safety:
            log.unasked.append(slip)
        watched = begun()
        dropped = weakref.finalize(watched, on_drop)
        dropped.atexit = False
        return watched

    return cast(F, checked)
