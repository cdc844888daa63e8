"""Whether a serial line that several units share has the time for all their polls."""

from typing import NamedTuple

from cellctl.catalogue.devices import kind_of
from cellctl.config.cell import CellConfig, Port
from cellctl.config.lines import shared_lines
from cellctl.errors import InputError
from cellctl.runtime.acquisition import Acquirers
from drivers.profiled import ProfiledDriver
from drivers.transport import character_s, silence_s

WRITES_SHARE = 1.6  # of the traffic of its polls, for a device that a test also writes to
_TIGHT_SHARE = 0.7  # the rest goes to the time that units take to answer


class LineLoad(NamedTuple):
    devices: list[str]
    share: float
    text: str

    @property
    def is_tight(self) -> bool:
        return self.share > _TIGHT_SHARE


def line_loads(config: CellConfig, acquirers: Acquirers) -> list[LineLoad]:
    """Raises InputError for a line that cannot keep up."""
    loads = []
    for users in shared_lines(config.file):
        shares = {
            name: _share(port, acquirers[name].driver, kind_of(config.file, name).written_to)
            for name, port in users.items()
        }
        port, share = next(iter(users.values())), sum(shares.values())
        each = ", ".join(f"{name} {100 * part:.0f} %" for name, part in shares.items())
        text = f"The polls need {100 * share:.0f} % of {port.port} at {port.baud} baud ({each})"
        text += ". Raise baud, or lower rate_hz"
        if share > 1:
            raise InputError(f"{config.source}: {text}.")
        loads.append(LineLoad(list(users), share, text))
    return loads


def _share(port: Port, driver: object, written_to: bool) -> float:
    if not isinstance(driver, ProfiledDriver):
        return 0.0
    requests, size = driver.traffic()
    poll_s = size * character_s(port.baud, port.framing) + 2 * requests * silence_s(port.baud, port.framing)
    writes = written_to and (driver.profile.settings or driver.profile.commands)
    return poll_s * port.rate_hz * (WRITES_SHARE if writes else 1.0)
