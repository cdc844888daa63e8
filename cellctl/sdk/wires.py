"""The ways to reach one device, from which its kind builds the driver."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

from cellctl.config.cell import CanEntry, CellConfig, Link, Port
from cellctl.errors import InputError
from drivers.agenda import Agenda
from drivers.ak_points import AkPoints
from drivers.base import Driver
from drivers.can_transport import CanTransport
from drivers.modbus_profile import ModbusProfile
from drivers.points import Points
from drivers.protocols import AnyProfile
from drivers.text_points import TextPoints
from drivers.text_profile import AkProfile, TextProfile
from drivers.transport import Transport

if TYPE_CHECKING:
    from drivers.modbus_points import ModbusPoints


class Wiring(Protocol):
    """Real ports, or the simulator's."""

    def link(self, name: str, entry: Port) -> Transport: ...

    def bus(self, name: str, entry: CanEntry, accept: list[tuple[int, int]]) -> CanTransport: ...


class Wires:
    def __init__(
        self, config: CellConfig, name: str, wiring: Wiring, agenda: Agenda, built: Mapping[str, Driver]
    ) -> None:
        """`built` are the drivers of the devices that come before this one."""
        self.file, self.agenda, self.built = config.file, agenda, built
        self._config, self._name, self._wiring = config, name, wiring
        self._entry = config.file.entries()[name]

    @property
    def profile(self) -> AnyProfile:
        return self._config.profiles[self._name]

    def link(self) -> Transport:
        """Bytes, over the entry's serial line or TCP port."""
        port = self._entry.as_port()
        assert port is not None
        return self._wiring.link(self._name, port)

    def bus(self, accept: list[tuple[int, int]]) -> CanTransport:
        """CAN frames, of those identifiers that match a pair of identifier and mask."""
        assert isinstance(self._entry, CanEntry)
        return self._wiring.bus(self._name, self._entry, accept)

    def points(self) -> Points:
        """Named readings, settings and commands, in whichever protocol the entry's profile speaks."""
        if isinstance(self.profile, TextProfile):
            return TextPoints(self.profile, self.link(), self.agenda)
        return self.ak() if isinstance(self.profile, AkProfile) else self.modbus()

    def ak(self) -> AkPoints:
        if not isinstance(self.profile, AkProfile):
            raise self.bad_profile("must use the protocol ak")
        return AkPoints(self.profile, self.link(), self.agenda)

    def modbus(self) -> "ModbusPoints":
        from drivers.modbus_points import ModbusPoints  # slow to import

        if not isinstance(self.profile, ModbusProfile):
            raise self.bad_profile("must use the protocol modbus")
        assert isinstance(self._entry, Link)
        return ModbusPoints(
            self.profile, self.link(), "tcp" if self._entry.host else "rtu", self._entry.unit, self.agenda
        )

    def dbc_text(self) -> str:
        return self._config.dbc_texts[self._name]

    def bad_key(self, key: str, fault: str) -> InputError:
        end = "" if fault.endswith("?") else "."
        return InputError(f"{self._config.source}: {self.file.key_of(self._name)}.{key}: {fault}{end}")

    def bad_profile(self, fault: str) -> InputError:
        profile = self._entry.profile if isinstance(self._entry, Link) else "it"
        return self.bad_key("profile", f"{profile} {fault}")
