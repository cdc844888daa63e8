"""Values as JSON holds them."""

import math
from collections.abc import Iterator
from typing import Any


def plain(value: Any) -> Any:
    """Named tuples become objects, and NaN becomes null."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def leaves(path: str, value: object) -> Iterator[tuple[str, object]]:
    """Each value within plain data, under a path such as `trace.phases.0.name`."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(f"{path}.{key}", item)
    elif value is not None:
        yield path, value
