"""Finds and reads configuration files, and words their errors."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from cellctl.config.folders import home
from cellctl.errors import InputError
from cellctl.tables.text import read_text

_PACKAGE = Path(__file__).parent.parent
SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
MAX_TOML_BYTES = 1_000_000
_TOML_SLIPS = {
    r"=\s*\d{1,4}[./]\d{1,2}[./]\d{1,4}": "Write a date as 2030-12-31",
    r"=\s*-?\d+,\d": "Write a number with a decimal point, and nothing between its thousands",
}
_FORMS = {
    r"^[A-Z0-9]{17}$": "17 capital letters and digits",
    r"^[PCBU][0-3][0-9A-F]{3}$": "a trouble code such as P0420",
    r"^[!-z]{1,16}$": "up to 16 plain characters without a space",
}


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


M = TypeVar("M", bound=BaseModel)
# Sees what a file inherits and what it says itself, and may take from the first what is not to be inherited.
Inherit = Callable[[dict[str, Any], dict[str, Any]], None]


def shipped_names(folder: str) -> list[str]:
    return sorted(path.stem for path in (SHIPPED / folder).glob("*.*"))


def named_files(folder: str) -> dict[str, Path]:
    """The shipped files and the lab's own. A shipped name always means the shipped file."""
    return {path.stem: path for root in (home(), SHIPPED) for path in sorted((root / folder).glob("[!.]*.*"))}


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), sorted(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def locate(name: str, folder: str, noun: str, beside: Path = Path(), also: Iterable[str] = ()) -> Path:
    """A known name, or else a path, which may be relative to `beside`."""
    known = named_files(folder)
    if name in known:
        return known[name]
    path = beside / name
    if path.suffix or len(Path(name).parts) > 1 or (len(name) < 200 and path.is_file()):
        return path
    names = sorted([*known, *also])
    raise InputError(f"Unknown {noun} {name!r}.{suggestion(name, names)} Give a file, or one of: {', '.join(names)}.")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    return next((f" {hint}." for slip, hint in _TOML_SLIPS.items() if re.search(slip, line)), "")


def read_extended(
    path: Path, folder: str, noun: str, vet: Inherit = lambda inherited, own: None, depth: int = 0
) -> dict[str, Any]:
    """A file with `extends` holds only what differs. For a key there, `false` removes it and `true` keeps it."""
    data = read_toml(path)
    if (parent := data.pop("extends", None)) is None:
        return data
    if depth > 8:
        raise InputError(f"{path}: extends: the files extend one another in a circle.")
    merged = read_extended(locate(str(parent), folder, noun, path.parent), folder, noun, vet, depth + 1)
    vet(merged, data)
    # What was changed must not pass under the name of what it came from.
    for claim in ("source", "sure"):
        merged.pop(claim, None)
    merged |= {"name": path.stem} | (
        {"title": f"{merged['title']}, changed by {path.name}"} if "title" in merged else {}
    )
    for key, value in data.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged = _overlaid(merged, {key: _overlaid(merged[key], value) if both_tables else value})
    return merged


def _overlaid(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = inherited | own
    for key, value in own.items():
        if isinstance(value, bool) and not isinstance(inherited.get(key, value), bool):
            if value:
                merged[key] = inherited[key]
            else:
                del merged[key]
    return merged


def validate(model: type[M], data: object, source: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the first says it better.
        details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise InputError("\n".join(f"{source}: {_explain(detail, model)}" for detail in details[:10])) from None


def _explain(detail: ErrorDetails, model: type[BaseModel]) -> str:
    key = ".".join(str(part) for part in detail["loc"] if part != "[key]")
    if detail["type"] == "extra_forbidden":
        word, sections = str(detail["loc"][-1]), dict(_sections(model.model_json_schema()))
        homes = [
            f"under [{name}]" if name else "at the top, before any [section]"
            for name in sections
            if word in sections[name]
        ]
        keys = (key for keys in sections.values() for key in keys)
        hint = f" It belongs {' or '.join(homes[:3])}." if homes else suggestion(word, keys)
        return f"{key}: unknown key.{hint}"
    if detail["type"] == "missing":
        return f"{key}: is missing."
    if detail["type"] == "value_error":
        return f"{key}{': ' if key else ''}{detail['ctx']['error']}."
    if detail["type"] == "string_pattern_mismatch" and (form := _FORMS.get(detail["ctx"]["pattern"])):
        return f"{key}: must be {form}, not {repr(detail['input'])[:60]}."
    return f"{key}: {detail['msg'].replace('Input should', 'must')}, not {repr(detail['input'])[:60]}."


def _sections(part: dict[str, Any], name: str = "", models: Any = None) -> Iterator[tuple[str, list[str]]]:
    """The keys of each section, from a model's JSON schema."""
    models = models or part.get("$defs", {})
    yield name, list(part["properties"])
    for key, entry in part["properties"].items():
        inner = entry.get("anyOf", [entry])[0]
        for path, each in (
            (key, inner),
            (key, inner.get("items")),
            *((f"{key}.NAME", each) for each in _values_of(inner)),
        ):
            if isinstance(each, dict) and "$ref" in each:
                yield from _sections(models[each["$ref"].rpartition("/")[2]], f"{name}.{path}".lstrip("."), models)


def _values_of(table: dict[str, Any]) -> list[Any]:
    return [table.get("additionalProperties"), *table.get("patternProperties", {}).values()]
