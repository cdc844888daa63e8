"""Values as JSON holds them."""

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any


def plain(value: Any) -> Any:
    """Results, data classes and named tuples become objects, and NaN becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "to_json"):
        return value.to_json()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    elif hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def leaves(path: str, value: object) -> Iterator[tuple[str, object]]:
    """Each value within plain data, under a path such as `trace.phases.0.name`."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(f"{path}.{key}", item)
    elif value is not None:
        yield path, value
