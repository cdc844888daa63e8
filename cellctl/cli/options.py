"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cellctl.errors import InputError

PLAIN_HELP: dict[str, Any] = {
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
    "context_settings": {"help_option_names": ["-h", "--help"]},
}
Cell = Annotated[str, Option(metavar="NAME|FILE", help="The cell.")]
Vehicle = Annotated[str, Option(metavar="NAME|FILE", help="The vehicle.")]
Cycle = Annotated[str | None, Option(metavar="NAME|FILE", help="The cycle. Default: the vehicle's own.")]
Rules = Annotated[str, Option(metavar="NAME|FILE", help="The rule set.")]
OtherRules = Annotated[str | None, Option(metavar="NAME|FILE", help="Judge by other rules than the run's.")]
Variant = Annotated[str, Option(metavar="full|three-phase|city", help="Which phases of the WLTC.")]
Downscale = Annotated[float | None, Option(metavar="F", help="In place of the computed downscaling factor.")]
Cap = Annotated[float | None, Option(metavar="KMH", help="In place of the vehicle's top speed; 0 for no cap.")]
Gears = Annotated[str | None, Option(metavar="FILE", help="The lab's own table of time, gear and clutch.")]
CycleUnit = Annotated[str | None, Option(metavar="kmh|mph|m/s", help="For a cycle file that states none.")]
SpeedUnit = Annotated[str | None, Option(metavar="kmh|mph|m/s", help="For a log that states none.")]
Columns = Annotated[
    list[str] | None, Option("--column", metavar="KEY=COLUMN", help="A column by name or number, as in speed=4.")
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Of a workbook that has several tables.")]
CycleSheet = Annotated[str | None, Option(metavar="NAME", help="The same for the cycle file.")]
Mapping = Annotated[Path | None, Option(metavar="FILE", help="A saved choice of columns.")]
CycleColumns = Annotated[
    list[str] | None, Option("--cycle-column", metavar="KEY=COLUMN", help="The same for the cycle file.")
]
RunOut = Annotated[Path | None, Option("--out", metavar="FILE", help="The run file. Default: in ~/cellctl/runs.")]
Force = Annotated[bool, Option("--force", help="Replace an existing file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Strict = Annotated[bool, Option("--strict", help="Exit with 1 if a check is open.")]
Sure = Annotated[bool, Option("--sure", help="Record the figures even if they look like a slip.")]
Rehearse = Annotated[bool, Option("--rehearse", help="Simulate the devices of --cell, and reach no real one.")]
Speed = Annotated[str | None, Option(metavar="N|max", help="Simulated cell: times real time.  [default: 1]")]
Seed = Annotated[int | None, Option(help="Simulated cell: the seed of all noise.  [default: 0]")]
Driver = Annotated[
    str | None, Option(metavar="robot|skilled|sloppy", help="Simulated cell: who drives.  [default: skilled]")
]
Faults = Annotated[
    list[str] | None,
    Option("--fault", metavar="DEVICE:KIND@START_S[+LENGTH_S]", help="Simulated cell: as in dyno:silent@120+5."),
]
Listen = Annotated[str | None, Option(metavar="HOST:PORT", help="Where displays attach.  [default: 127.0.0.1:47800]")]
Connect = Annotated[str | None, Option(metavar="HOST:PORT", help="The cell.  [default: 127.0.0.1:47800]")]
Keys = Annotated[Path | None, Option(metavar="DIR", help="Keys from 'cellctl keys', for other than loopback.")]


def pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    """KEY=VALUE options as a mapping."""
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option}: {text!r} is not of the form KEY=VALUE.")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts or ())}


def require_suffix(option: str, path: Path | None, *suffixes: str) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{option}: {path} must end in {' or '.join(suffixes)}.")
