"""Energy meter between the mains and the vehicle's charger."""

from typing import ClassVar

from drivers.points import Points, ProfiledDriver


class MainsMeter(ProfiledDriver[Points]):
    VITAL = ("power_kw", "energy_wh")
    NEEDS: ClassVar = {"readings": VITAL}
