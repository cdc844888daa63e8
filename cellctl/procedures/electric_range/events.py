"""The events of a range test that its judge reads."""

from cellctl.sdk import Event


class BreakBegun(Event):
    KIND = "break"


class Recharged(Event):
    KIND = "recharge_end"
