"""The dynamometer's inputs that confirm or stop. None is inherited unasked, or missing unnoticed."""

import difflib
import re
from typing import Any

from drivers.dyno import Dynamometer
from drivers.profile import Profile

# A person can work these, and so prove that they are what the profile says.
WORKED = {"emergency_stop": "the emergency stop", "confirm_button": "the driver's confirm button"}

_WITHOUT = {
    "emergency_stop": "cellctl will not see the emergency stop pressed",
    "watchdog_tripped": "cellctl will not see the watchdog run out",
    "confirm_button": "the pendant confirms nothing",
    "fault": "cellctl will not see the dynamometer trip",
    "remote": "cellctl will not see it switched to local control",
}
_OTHER_NAMES = {
    "emergency_stop": r"e_?stop|emerg|not_?(aus|halt)|urgence|panic",
    "watchdog_tripped": r"watch_?dog|^wdg?(_|$)",
    "confirm_button": r"confirm|pendant|button|^ack",
}


class Uninherited:
    """Keeps a profile from inheriting those inputs: on another machine, their register may be anything."""

    def __init__(self) -> None:
        self.names: set[str] = set()

    def __call__(self, inherited: dict[str, Any], own: dict[str, Any]) -> None:
        theirs, ours = inherited.get("readings"), own.get("readings", {})
        if isinstance(theirs, dict) and isinstance(ours, dict):
            self.names -= ours.keys()
            for name in (WORKED.keys() & theirs.keys()) - ours.keys():
                del theirs[name]
                self.names.add(name)


def absent_inputs(profile: Profile, uninherited: set[str]) -> list[str]:
    """A warning for each that is expected, was left behind by `extends`, or seems to be there under another name."""
    known = {*Dynamometer.KNOWS["readings"], *_WITHOUT, "speed_kmh", "heartbeat", "simulated"}
    strangers, warnings = sorted(profile.readings.keys() - known), []
    for name in (name for name in _WITHOUT if name not in profile.readings):
        alike = [other for other in strangers if re.search(_OTHER_NAMES.get(name, name), other)]
        alike += difflib.get_close_matches(name, strangers, cutoff=0.8)
        lack = f"its profile has no {name}, so {_WITHOUT[name]}"
        if alike:
            warnings.append(f"{lack}. If {alike[0]} is that input, rename it to {name}")
        elif name in uninherited:
            warnings.append(f"{lack}. It is not inherited: write {name} = true under [readings] to keep it, or false")
        elif name == "emergency_stop" or (name == "watchdog_tripped" and "feed_watchdog" in profile.commands):
            warnings.append(lack)
    return warnings
