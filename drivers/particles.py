"""Particle number counter."""

from typing import ClassVar, Literal

from drivers.ak import number
from drivers.ak_points import AkPoints
from drivers.base import ProtocolError, Values
from drivers.points import ProfiledDriver

SelfTest = Literal["zero_test", "leak_test"]


class ParticleCounter(ProfiledDriver[AkPoints]):
    VITAL = ("concentration_per_cm3",)
    NEEDS: ClassVar = {
        "readings": ("concentration_per_cm3",),
        "commands": ("sample", "standby", "zero_test", "leak_test"),
        "queries": ("state", "zero_test", "leak_test"),
    }

    def pulse(self, values: Values) -> object:
        return values if values["concentration_per_cm3"] > 0 else None

    def sample(self) -> None:
        self._points.command("sample")

    def standby(self) -> None:
        self._points.command("standby")

    def start_test(self, test: SelfTest) -> None:
        self._points.command(test)

    def test_result_per_cm3(self, test: SelfTest) -> float | None:
        """None while the test is still running."""
        if self._points.profile.commands[test][:4] in self._points.query("state"):
            return None
        if not (data := self._points.query(test)):
            raise ProtocolError(f"the {test.replace('_', ' ')} gave no result")
        return number(data[0])
