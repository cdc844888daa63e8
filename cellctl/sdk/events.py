"""Typed events: all that a procedure's steps can tell its judge."""

import inspect
import math
from typing import Any, ClassVar, Self, get_args

from pydantic import Field

from cellctl.runfile.run import Run
from cellctl.sdk.results import Result

# The kinds that cellctl itself records and acts on.
_TAKEN = """step command done prompt answer alarm cleared aborted completed end error device truth excursion replay
    test_complete cycle_start cycle_end dyno_load coast_start coast_end diagnostics reading tunnel break break_off
    depleted""".split()  # noqa: SIM905


class Event(Result):
    """Steps pass one to `cell.record`. Its fields are the event's data in the run file."""

    KIND: ClassVar[str]  # its name in the run file. By default, that of the class
    time_s: float = Field(default=math.nan, exclude=True)  # run time; known once it is read from a run

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "KIND" not in vars(cls):
            cls.KIND = cls.__name__
        if cls.KIND in _TAKEN and not cls.__module__.startswith("cellctl."):
            raise ValueError(f"{cls.__name__}: the KIND {cls.KIND!r} is one of cellctl's own")
        if "time_s" in inspect.get_annotations(cls):
            raise ValueError(f"{cls.__name__}: every event has its time_s already. Give the field another name")

    def to_data(self) -> dict[str, object]:
        """Unlike the results, a run file's events keep NaN."""
        return self.model_dump(exclude_none=True)

    @classmethod
    def all_in(cls, run: Run) -> list[Self]:
        """In the order in which they happened."""
        absent = {key: None for key, entry in cls.model_fields.items() if type(None) in get_args(entry.annotation)}
        return [cls.model_validate(absent | each.data | {"time_s": each.time_s}) for each in run.events_of(cls.KIND)]
