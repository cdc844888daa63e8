"""The events of tests on rollers that judges read."""

from cellctl.chassis.results import Ecu, Unconfirmed
from cellctl.config.dyno_setting import Coefficients
from cellctl.sdk import Event


class CycleStart(Event):
    KIND = "cycle_start"
    start_s: float  # of the cycle's second 0, which lies up to a tick before the event
    role: str
    segment: str = ""


class CycleEnd(Event):
    KIND = "cycle_end"
    cut: bool = False  # it was ended before its last second
    role: str = ""
    segment: str = ""


class LoadSet(Event):
    KIND = "dyno_load"
    inertia_kg: float
    set: Coefficients
    unconfirmed: Unconfirmed | None = None  # else it is as the dynamometer read it back


class CoastStart(Event):
    KIND = "coast_start"
    set: Coefficients
    role: str


class CoastEnd(Event):
    KIND = "coast_end"


class Diagnosed(Event):
    KIND = "diagnostics"
    stage: str
    ecus: dict[str, Ecu]
    replies: dict[str, dict[str, str]] | None = None  # in hex, by ECU and request, for a replay
