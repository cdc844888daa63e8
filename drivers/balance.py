"""Balance for particulate filters."""

from typing import ClassVar

from drivers.profiled import ProfiledDriver


class Balance(ProfiledDriver):
    """Its mass is NaN until it is stable."""

    NEEDS: ClassVar = {"readings": ("mass_mg",)}
    KNOWS: ClassVar = {"commands": ("zero",)}

    def zero(self) -> None:
        self._points.command("zero")
