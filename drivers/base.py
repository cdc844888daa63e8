"""What every driver offers, and how it fails."""

from abc import ABC, abstractmethod
from typing import ClassVar

Values = dict[str, float]


class DeviceError(Exception):
    """A device did not do what was asked. The message says why in an operator's words."""


class LinkError(DeviceError):
    """The link is down or silent."""


class SilenceError(LinkError):
    """No reply came, though the link itself may be sound."""


class ProtocolError(DeviceError):
    """Bytes arrived that are not a valid reply."""


class RefusedError(DeviceError):
    """The device understood and declined. The link is still in step."""


class BusyError(RefusedError):
    """The device cannot do it just now."""


class SettingError(RefusedError):
    """The device holds another value than it was given."""


class Driver(ABC):
    """One device. Its methods run in that device's acquisition thread unless they say otherwise."""

    # Without a value for each of these, the device counts as lost.
    VITAL: tuple[str, ...] = ()
    # Methods that stop machinery. They are sent even while the device's polls fail.
    STOPS: ClassVar[tuple[str, ...]] = ()
    # When the last poll's values arose, for a device that says so. Else it was during the poll.
    sampled_s: float | None = None
    frozen_after_s: float | None = None
    # Whether the run has taken it over, and so has to make it safe. One that needs no taking over always is.
    controlled = True
    # Each poll gives only some of its channels, and the others are NaN until their turn.
    TAKES_TURNS: ClassVar[bool] = False
    # Its link works, but it is switched off, as a car is until its start. That does not stand in the way of a test.
    asleep = False
    # It is at work on a command, and gives no values meanwhile. That does not count as lost.
    at_work = False
    # Why a vital value is NaN, if it knows.
    why_invalid: str | None = None

    @abstractmethod
    def connect(self) -> str:
        """Open the link and return the device's identity. Moves nothing."""

    @abstractmethod
    def poll(self) -> Values:
        """One sample. A value that the device marks invalid is NaN."""

    @abstractmethod
    def close(self) -> None:
        """Close the link. Never raises."""

    def pulse(self, values: Values) -> object:
        """What must change within `frozen_after_s` in a live device, or None while nothing need."""
        return values

    def release_control(self) -> None:  # noqa: B027
        """At the end of a run, from any thread."""

    def forget_device(self) -> None:  # noqa: B027
        """Before it connects to what may be another device."""

    def trouble(self) -> str | None:
        """What the device itself reported as wrong in the last sample."""
        return None

    def notes(self) -> list[str]:
        """What the operator should know of it before a test."""
        return []

    def units(self) -> dict[str, str]:
        """Units of the channels whose names do not carry one."""
        return {}
