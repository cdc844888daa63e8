"""The cell file that `cellctl init` writes."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from cellctl.cli.commissioning.interview import Section, is_template
from cellctl.config.files import named_files
from cellctl.errors import InputError
from cellctl.runfile.output import written_whole
from cellctl.station.devices import check_cell

_COMMENTS = {
    "name": "dynamometer settings and due dates are stored under it",
    "profile": "a shipped name, or a file beside this one",
    "framing": "data bits, parity and stop bits",
    "unit": "its Modbus number. Units that name one serial port share it",
    "roller_diameter_mm": "the speed is only as good as this figure: 0.3 mm in 500 is 0.08 km/h at 130",
    "pulses_per_turn": "of that roller",
    "force_n_per_v": "positive while the car drives the rollers",
    "unmeasured_inertia_kg": "the rollers' own inertia if the force leaves it out, else 0",
    "panel_units": "in which you are asked to enter the load",
    "max_speed_kmh": "any faster aborts the run",
    "full_speed_kmh": "the air speed that you measured with the drive at 100 %",
    "delay_s": "from the tunnel to half the response. Measure it",
    "reduction_factor": "of the diluter, from its certificate",
    "channel": "the adapter's port or channel",
}
_HINTS = {
    "force_n_per_v": [
        "force_zero_v = 0.0           # what probe shows as force_v while the rollers stand",
    ],
    "interface": ["bitrate = 500000             # or 250000. A wrong one disturbs the vehicle's bus"],
    "battery": ["discharge_positive = true    # if probe shows a positive current while the battery is drained"],
}
_END = """
# When each calibration is next due. An overdue one makes an emission test invalid.
[calibration_due]
# roller_speed = 2030-12-31    # for a pulse wheel: after you have checked the speed against a reference

# A limit on any channel that cellctl probe shows.
# [[interlocks]]
# channel = "obd/ecu_7e8_coolant_temperature_c"
# max = 115
# for_s = 2
"""


def write_cell(path: Path, name: str, sections: list[Section]) -> Iterator[str]:
    """Gives the lines to tell the user."""
    lines = ["# A cell of cellctl. The manual's page on connecting a cell explains every key.", _line("name", name)]
    told = []
    for device, keys, profile in sections:
        lines += [""]
        if profile and is_template(profile):
            copy = _copy_template(keys["profile"], path.with_name(f"{path.stem}-{device}.toml"))
            keys = keys | {"profile": copy.name}
            told.append(f"Enter your device's own addresses or codes in {copy}. As it is, it fits no real device.")
        elif profile and profile.sure:
            lines += textwrap.wrap(f"{profile.name}. {profile.sure}.", 118, initial_indent="# ", subsequent_indent="# ")
        lines += [f"[devices.{device}]", *(_line(key, value) for key, value in keys.items())]
        lines += [f"# {hint}" for subject in (*keys, device) for hint in _HINTS.get(subject, ())]
    with written_whole(path) as draft:
        draft.write_text("\n".join([*lines, _END]), "utf-8")
    yield f"\nWrote {path}."
    yield from told
    try:
        check_cell(str(path))
    except InputError as error:
        yield f"Mend this in it first: {error}"
    quoted = f'"{path}"' if " " in str(path) else path
    yield f"Next, see what the devices say:   cellctl probe --watch --cell {quoted}"
    yield f"Or rehearse without any of them:  cellctl run drive --rehearse --speed max --cell {quoted}"


def _line(key: str, value: object) -> str:
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    line = tomli_w.dumps({key: whole}).rstrip()
    return f"{line:30} # {_COMMENTS[key]}" if key in _COMMENTS else line


def _copy_template(name: str, copy: Path) -> Path:
    """One that is there already may hold a lab's work, and is kept."""
    if not copy.exists():
        lines = named_files("devices")[name].read_text("utf-8").splitlines(keepends=True)
        with written_whole(copy) as draft:
            draft.write_text(
                "".join(line for line in lines if not line.startswith(("simulated =", "source =", "sure ="))), "utf-8"
            )
    return copy
