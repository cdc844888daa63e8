"""What a procedure or a driver is written against. See docs/extending.md.

The names in `__all__` are public, here and in `cellctl.sdk.chassis`. The other modules of this package are not.
"""

from cellctl.config.cell import CanEntry, Link, Port
from cellctl.config.files import Model
from cellctl.errors import InputError
from cellctl.regulation.signal import Signal
from cellctl.runfile.run import Run
from cellctl.runtime.supervisor import AbortError, Steps
from cellctl.sdk.amendments import Amendment
from cellctl.sdk.bench import Finished
from cellctl.sdk.board import Cue, Timer
from cellctl.sdk.cell import Cell, CommandError, Device, Step
from cellctl.sdk.charts import BLUE, GREEN, RED, Chart, Line
from cellctl.sdk.checks import OWN, Check, Findings, doubted, judged, listing, not_checked
from cellctl.sdk.controls import FINISH, Control, Dial, Order
from cellctl.sdk.devices import DeviceKind, Need
from cellctl.sdk.events import Event
from cellctl.sdk.options import Flag, Options, Source
from cellctl.sdk.plan import Plan
from cellctl.sdk.procedure import Procedure
from cellctl.sdk.results import UNKNOWN, Quantity, Result, figure, quantities
from cellctl.sdk.safe_state import Stage, commanded, secure
from cellctl.sdk.sheets import Plot, Series, Sheet, rows_of, table
from cellctl.sdk.site import Item, PastRun, Site, read_record, write_record
from cellctl.sdk.wires import Wires
from drivers.base import Driver, LinkError, ProtocolError, RefusedError, Values
from drivers.transport import Transport

__all__ = [
    "BLUE",
    "FINISH",
    "GREEN",
    "OWN",
    "RED",
    "UNKNOWN",
    "AbortError",
    "Amendment",
    "CanEntry",
    "Cell",
    "Chart",
    "Check",
    "CommandError",
    "Control",
    "Cue",
    "Device",
    "DeviceKind",
    "Dial",
    "Driver",
    "Event",
    "Findings",
    "Finished",
    "Flag",
    "InputError",
    "Item",
    "Line",
    "Link",
    "LinkError",
    "Model",
    "Need",
    "Options",
    "Order",
    "PastRun",
    "Plan",
    "Plot",
    "Port",
    "Procedure",
    "ProtocolError",
    "Quantity",
    "RefusedError",
    "Result",
    "Run",
    "Series",
    "Sheet",
    "Signal",
    "Site",
    "Source",
    "Stage",
    "Step",
    "Steps",
    "Timer",
    "Transport",
    "Values",
    "Wires",
    "commanded",
    "doubted",
    "figure",
    "judged",
    "listing",
    "not_checked",
    "quantities",
    "read_record",
    "rows_of",
    "secure",
    "table",
    "write_record",
]
