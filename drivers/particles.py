"""Particle number counter."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from drivers.agenda import Later
from drivers.ak import number
from drivers.base import ProtocolError, Values
from drivers.points import Points
from drivers.profiled import ProfiledDriver

SelfTest = Literal["zero_test", "leak_test"]


class ParticleCounter(ProfiledDriver):
    VITAL = ("concentration_per_cm3",)
    KNOWS: ClassVar = {
        "readings": ("concentration_per_cm3", "count_per_cm3", "reduction_factor"),
        "commands": ("sample", "standby", "zero_test", "leak_test"),
        "queries": ("state", "zero_test", "leak_test"),
    }
    GROUPS = tuple({"commands": (test,), "queries": (test,)} for test in ("zero_test", "leak_test"))

    def __init__(self, points: Points, reduction_factor: float | None = None) -> None:
        """`reduction_factor` is for a bare counter, which knows nothing of the diluter before it."""
        super().__init__(points)
        self.is_bare = not self.shows("concentration_per_cm3")
        self._reduction_factor = reduction_factor

    def flaws(self) -> Iterator[str]:
        yield from super().flaws()
        if self.is_bare and not self.shows("count_per_cm3"):
            yield "lacks concentration_per_cm3 or count_per_cm3 in [readings]"
        if (self.can("zero_test") or self.can("leak_test")) and (lack := self.lacks({"queries": ("state",)})):
            yield f"has a test of its own, but {lack}"
        if self.can("standby") and not self.can("sample"):
            yield "has standby, but lacks sample in [commands]"

    def poll(self) -> Values:
        values = super().poll()
        if self.is_bare:
            factor = self._reduction_factor or values["reduction_factor"]
            values["concentration_per_cm3"] = values["count_per_cm3"] * factor
        return values

    def pulse(self, values: Values) -> object:
        return values if values["concentration_per_cm3"] > 0 else None

    def sample(self) -> None:
        self._points.command("sample")

    def standby(self) -> None:
        self._points.command("standby")

    def start_test(self, test: SelfTest) -> None:
        self._points.command(test)

    def test_result_per_cm3(self, test: SelfTest) -> Later[float | None]:
        """None while the test is still running."""
        return self._points.later(lambda: self._result_per_cm3(test))

    def _result_per_cm3(self, test: SelfTest) -> float | None:
        """While it runs, the state holds the command's first word or, as a register, is not 0."""
        sent = [getattr(step, "send", None) for step in self.profile.commands[test]]
        codes, state = {text.split()[0] for text in sent if text}, self._points.query("state")
        if not codes.isdisjoint(state) or (not codes and any(map(number, state))):
            return None
        if not (data := self._points.query(test)):
            raise ProtocolError(f"the {test.replace('_', ' ')} gave no result")
        return number(data[0])
