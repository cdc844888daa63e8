"""Named access to a device, whichever protocol its profile speaks."""

import math
from collections.abc import Iterable, Mapping
from typing import ClassVar, Generic, Protocol, TypeVar

from drivers.base import Driver, SettingError, Values
from drivers.profile import Profile


class Points(Protocol):
    @property
    def profile(self) -> Profile: ...

    def open(self) -> str:
        """Open the link, get in step with the device and return its identity."""

    def close(self) -> None: ...

    def read(self) -> Values:
        """Every reading of the profile."""

    def errors(self) -> str | None:
        """The device's own error report as of the last `read`."""

    def write(self, settings: Mapping[str, float]) -> None: ...

    def read_back(self, names: Iterable[str]) -> Values: ...

    def resolution(self, setting: str) -> float:
        """The smallest step in which the device stores a setting; 0 for floating point."""

    def command(self, name: str) -> None: ...


Needs = dict[str, tuple[str, ...]]
P = TypeVar("P", bound=Points)


class ProfiledDriver(Driver, Generic[P]):
    """A driver whose addresses or codes all come from a profile."""

    # What a profile must provide, by section.
    NEEDS: ClassVar[Needs] = {}

    def __init__(self, points: P) -> None:
        self._points = points
        self._last: Values = {}
        self._units = {name: point.unit for name, point in points.profile.readings.items() if point.unit}
        self.controlled = False
        self.frozen_after_s = points.profile.frozen_after_s

    def lacks(self, needs: Needs) -> str | None:
        for section, names in needs.items():
            if (present := getattr(self._points.profile, section)) is None:
                return f"lacks the section [{section}]"
            if absent := [name for name in names if name not in present]:
                return f"lacks {', '.join(absent)} in [{section}]"
        return None

    def connect(self) -> str:
        return self._points.open()

    def close(self) -> None:
        self._points.close()

    def poll(self) -> Values:
        self._last = self._points.read()
        return self._last

    def take_control(self) -> None:
        if "remote" in self._points.profile.commands:
            self._points.command("remote")
        self.controlled = True

    def release_control(self) -> None:
        self.controlled = False

    def trouble(self) -> str | None:
        if self._last.get("fault") == 1:
            return "the device has tripped"
        if self.controlled and self._last.get("remote") == 0:
            return "the device was switched to local control"
        return self._points.errors()

    def units(self) -> dict[str, str]:
        return self._units

    def _write_verified(self, settings: Mapping[str, float]) -> Values:
        self._points.write(settings)
        return self._verify(settings)

    def _verify(self, settings: Mapping[str, float]) -> Values:
        held = self._points.read_back(settings)
        for name, wanted in settings.items():
            half_step = 0.501 * self._points.resolution(name)
            # Six significant digits is the least that an AK device or a float32 keeps.
            if not math.isclose(held[name], wanted, rel_tol=1e-5, abs_tol=max(half_step, 1e-9)):
                raise SettingError(f"{name} was set to {wanted:g} but reads back as {held[name]:g}")
        return held
