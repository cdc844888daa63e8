"""Energy meter between the mains and the vehicle's charger."""

from typing import ClassVar

from drivers.profiled import ProfiledDriver


class MainsMeter(ProfiledDriver):
    VITAL = ("power_kw", "energy_wh")
    NEEDS: ClassVar = {"readings": VITAL}
