"""A full-load curve from a table of power or of torque."""

import math
from pathlib import Path

import numpy as np

from cellctl.config.files import Model, validate
from cellctl.errors import InputError
from cellctl.tables import vocabulary as v
from cellctl.tables.columns import Columns
from cellctl.tables.evidence import Evidence, Quantity
from cellctl.tables.reading import open_table
from cellctl.tables.table import Advice, Choice
from cellctl.tables.vocabulary import words

_FULL = v.ENGINE | words("full load max maximum wot volllast vollast pleine charge net brake norm")
_NOT_IT = words("available wheel loss losses drag motoring friction schlepp verlust rad roue margin asm")
_SPEED = Quantity(
    "engine_speed", "rpm", v.TURNING | words("n speed spd"), harmless=_FULL, unit_implied=True, unit_names_it=True
)
_POWER = Quantity("power", "kW", v.POWER, harmless=_FULL, against=_NOT_IT, unit_names_it=True)
_TORQUE = Quantity("torque", "Nm", v.TORQUE | {"t"}, harmless=_FULL, against=_NOT_IT, unit_names_it=True)


class _Source(Model):
    file: str
    sheet: str | None = None
    engine_speed: str | int | None = None
    power: str | int | None = None
    torque: str | int | None = None


def read_full_load(entry: object, vehicle_path: Path) -> list[tuple[float, float]]:
    """`entry` is a file's name, or a TOML table that also names its sheet and columns."""
    source = validate(
        _Source, {"file": entry} if isinstance(entry, str) else entry, f"{vehicle_path}: engine.full_load"
    )
    chosen = {key: str(value) for key, value in source if key not in ("file", "sheet") and value is not None}
    name = Path(source.file).as_posix()
    escaped = name.replace("{", "{{").replace("}", "}}")
    advice = Advice(
        f'full_load = {{{{ file = "{escaped}", {{key}} = "{{value}}" }}}} in the vehicle file',
        f'Name one with full_load = {{ file = "{name}", sheet = "NAME" }} in the vehicle file',
    )
    choice = Choice(chosen, source.sheet, advice=advice)
    with open_table(vehicle_path.parent / source.file, choice) as table:
        columns = Columns(table, choice)
        speed = columns.require(_SPEED, "a full-load curve")
        rpm = columns.values(_SPEED, speed)
        if "torque" not in chosen and (column := columns.find(_POWER, Evidence.WEAK)):
            power_kw = columns.values(_POWER, column)
        elif column := columns.find(_TORQUE, Evidence.WEAK):
            power_kw = np.round(columns.values(_TORQUE, column) * rpm * math.tau / 60_000, 6)
        else:
            raise InputError(f"{columns.missing(_POWER, 'a full-load curve')} For a torque, write torque there.")
        length = len(power_kw) - int(np.isfinite(power_kw[::-1]).argmax())  # it ends where its column does
        table.require(speed, np.isfinite(rpm[:length]), "the engine speed is missing")
        table.require(column, np.isfinite(power_kw[:length]), "the value is missing")
    return list(zip(rpm[:length].tolist(), power_kw[:length].tolist(), strict=True))
