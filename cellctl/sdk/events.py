"""Typed events: all that a procedure's steps can tell its judge."""

import math
from typing import ClassVar, Self, get_args

from pydantic import Field

from cellctl.runfile.run import Run
from cellctl.sdk.results import Result


class Event(Result):
    """Steps pass one to `cell.record`. Its fields are the event's data in the run file."""

    KIND: ClassVar[str]
    time_s: float = Field(default=math.nan, exclude=True)  # run time; known once it is read from a run

    def to_data(self) -> dict[str, object]:
        """Unlike the results, a run file's events keep NaN."""
        return self.model_dump(exclude_none=True)

    @classmethod
    def all_in(cls, run: Run) -> list[Self]:
        """In the order in which they happened."""
        absent = {key: None for key, entry in cls.model_fields.items() if type(None) in get_args(entry.annotation)}
        return [cls.model_validate(absent | each.data | {"time_s": each.time_s}) for each in run.events_of(cls.KIND)]
