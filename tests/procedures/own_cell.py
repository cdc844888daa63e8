"""Cells whose profiles are a lab's own."""

import tomllib

import tomli_w

from cellctl.config.files import SHIPPED
from cellctl.runfile.run import Run


def own_cell(folder, base="simulated", only=None, **changes):
    """A shipped cell in which each device named has a profile of its own: the shipped one, less some names.

    A change is a text of names to leave out, or that and further keys for the cell file, or None for no such device.
    """
    cell = tomllib.loads((SHIPPED / "cells" / f"{base}.toml").read_text("utf-8"))
    devices = {name: entry for name, entry in cell["devices"].items() if name in (only or cell["devices"])}
    for name, change in changes.items():
        if change is None:
            del devices[name]
            continue
        without, keys = (change, {}) if isinstance(change, str) else change
        devices[name] |= keys
        profile = tomllib.loads((SHIPPED / "devices" / f"{devices[name]['profile']}.toml").read_text("utf-8"))
        for word in without.split():
            section, _, key = word.partition(".")
            profile[section].pop(key) if key else profile.pop(section)
        (folder / f"{name}.toml").write_text(tomli_w.dumps(profile | {"name": f"our {name}"}), "utf-8")
        devices[name]["profile"] = f"{name}.toml"
    (folder / "own.toml").write_text(tomli_w.dumps(cell | {"devices": devices}), "utf-8")
    return folder / "own.toml"


def rewrite(path, section, **entries):
    """Puts those entries into a section of a profile."""
    profile = tomllib.loads(path.read_text("utf-8"))
    path.write_text(tomli_w.dumps(profile | {section: profile.get(section, {}) | entries}), "utf-8")


def prompts(path):
    with Run(path) as run:
        return [" ".join(event.message.split()) for event in run.events_of("prompt")]


def left_open(results):
    return {check["id"] for check in results["checks"] if check["status"] == "not_checked"}
