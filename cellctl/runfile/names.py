"""Keys and channels in words."""

import re
from collections.abc import Mapping
from typing import Any

from cellctl.runfile.channels import split_name

_SPELLED = {"co2": "CO₂", "ch4": "CH₄", "nox": "NOx", "f0": "f0", "f1": "f1", "f2": "f2"}
_CAPITALS = {"co", "thc", "nmhc", "cvs", "obd", "vin", "can", "pm", "pn", "ki"}


def in_words(key: str, with_unit: bool = False) -> str:
    """`test_mass_kg` is "Test mass", or "Test mass, kg"."""
    name, unit = split_name(key)
    name = re.sub(r"^ecu_([0-9a-f]+)_", lambda ecu: f"{ecu[1].upper()}_", name)
    words = [_SPELLED.get(word, word.upper() if word in _CAPITALS else word) for word in name.split("_")]
    text = " ".join(words)
    text = text if words[0] in _SPELLED.values() else text[:1].upper() + text[1:]
    return f"{text}, {unit}" if with_unit and unit != "1" else text


def title_of(key: str, schema: Mapping[str, Any]) -> str:
    """That of its JSON Schema, unless that was only made from the key."""
    title = str(schema.get("title", key))
    return in_words(key, with_unit=True) if title in (key, key.replace("_", " ").title()) else title
