"""The events of the gas bench that judges read."""

from cellctl.sdk import Event, Result


class RangeUsed(Result):
    """In the unit of the gas's channel."""

    name: str = ""
    full_scale: float
    span_gas: float


class AnalysersRead(Event):
    """The analysers were steady on one gas from `start_s` to the event. It has a `stage`, or else a `pair` of bags."""

    KIND = "reading"
    gas: str  # zero, span, sample or background
    stage: str | None = None
    pair: int | None = None
    phase: str | None = None
    start_s: float
    ranges: dict[str, RangeUsed]
    stable: bool


class TunnelSampled(Event):
    KIND = "tunnel"
    ranges: dict[str, RangeUsed]


class CounterTested(Event):
    KIND = "particle_test"
    test: str
    per_cm3: float
