"""A saved choice of columns, for logs that all look alike."""

from pathlib import Path
from typing import Literal

from cellctl.config.files import Model, read_toml, validate


class ColumnMapping(Model):
    format: Literal[1] = 1
    discharge_positive: bool = False
    columns: dict[str, str | int] = {}  # by quantity: a name or a number, and perhaps @UNIT

    def chosen(self) -> dict[str, str]:
        return {key: str(column) for key, column in self.columns.items()}


def load_mapping(path: Path | None) -> ColumnMapping:
    return validate(ColumnMapping, read_toml(path), path) if path else ColumnMapping()
