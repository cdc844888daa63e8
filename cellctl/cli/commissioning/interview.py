"""What `cellctl init` asks, device by device."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from cellctl.catalogue.cell_file import load_profile
from cellctl.catalogue.devices import SHIPPED_KINDS
from cellctl.chassis.devices import ELM327, ObdEntry
from cellctl.chassis.wheel import why_too_coarse
from cellctl.cli.commissioning.questions import Questions
from cellctl.config.cell import Link
from cellctl.config.files import named_files
from cellctl.config.lines import line_name
from cellctl.errors import InputError
from cellctl.instruments import BALANCE
from drivers.modbus_profile import ModbusProfile
from drivers.profile import LinkDefaults, Profile
from drivers.protocols import AnyProfile

Keys = dict[str, Any]
_NONE = "none"
_MODBUS_PORT = 502
_DEVICES = {
    "fan": "Is the cooling fan connected to this computer?",
    "ambient": "What measures the cell's temperature, humidity and pressure?",
    "cvs": "Which CVS?",
    "analyser": "Which gas analysers?",
    "particles": "Which particle counter?",
    "battery": "What measures the battery's current?",
    "mains": "Which mains meter, for charging?",
    "balance": "Which balance?",
}
_FIGURES: dict[str, tuple[str, object]] = {  # the question and its default
    "roller_diameter_mm": ("The diameter of the roller that the wheel turns with, in mm", None),
    "pulses_per_turn": ("Pulses in one turn of that roller", None),
    "force_n_per_v": ("Newtons to a volt of the force signal (Enter: there is none)", ""),
    "panel_units": ("Its panel takes the load per km/h, m/s or mph", "km/h"),
    "axles": ("Axles on rollers", 1),
    "max_speed_kmh": ("The highest speed allowed, in km/h", 160),
    "full_speed_kmh": ("Air speed at 100 %, in km/h", None),
    "bag_pairs": ("Pairs of bags", 4),
    "delay_s": ("Seconds from the tunnel to half its response", 0),
    "reduction_factor": ("The diluter's reduction factor", None),
}
_ADAPTERS = {_NONE: "", ELM327: "ELM327 or OBDLink", "can": "a CAN adapter: PEAK, Kvaser, Vector, slcan, socketcan"}


class Section(NamedTuple):
    device: str
    keys: Keys
    profile: AnyProfile | None = None


class Interview:
    def __init__(self, questions: Questions, folder: Path) -> None:
        self._questions, self._folder = questions, folder
        self.name = ""
        self.sections: list[Section] = []

    def conduct(self) -> None:
        print("Enter takes the answer in brackets. Only the rollers' speed is required, and all can be changed later.")
        print("For a profile of your own, give its file, such as my-dyno.toml.\n")
        self.name = self._questions.ask("The cell's name", _checked_name, "Cell 1")
        self._device("dyno", "What gives the speed of the rollers?", "dyno-labjack-t4")
        self._obd()
        for device, question in _DEVICES.items():
            self._device(device, question, _NONE)

    def _device(self, device: str, question: str, default: str) -> None:
        choices = ({} if device == "dyno" else {_NONE: ""}) | self._profiles_for(device)
        while (name := self._questions.choose(question, choices, default)) != _NONE:
            try:
                profile = load_profile(name, device, self._folder)
            except InputError as error:
                print(f"  {error}")
                continue
            keys: Keys = {"profile": name}
            if isinstance(profile, Profile):
                keys |= self._link(profile)
                keys |= self._figures(device, profile)
            self.sections.append(Section(device, keys, profile))
            return

    def _profiles_for(self, device: str) -> dict[str, str]:
        found, has_obd = {}, any(section.device == "obd" for section in self.sections)
        for name in sorted(named_files("devices")):
            try:
                profile = load_profile(name, device)
            except InputError:  # of another kind
                continue
            if has_obd or profile.protocol != "obd":
                found[name] = (
                    f"a template for your own {profile.protocol} device" if is_template(profile) else profile.name
                )
        return dict(sorted(found.items(), key=lambda item: "template" in item[1]))

    def _link(self, profile: Profile) -> Keys:
        ask, is_modbus, usual = self._questions, isinstance(profile, ModbusProfile), profile.link or LinkDefaults()
        question = "Its serial port (COM4, /dev/ttyUSB0) or, if it is on Ethernet, its address" + (
            "" if is_modbus else " as HOST:PORT"
        )
        keys = ask.ask(question, lambda answer: self._place(answer, profile))
        sharing = self._on_line(keys["port"]) if "host" not in keys else []
        if sharing:
            keys |= {key: sharing[0].keys[key] for key in ("baud", "framing")}
            print(f"  It shares that line with {sharing[0].device}, at {keys['baud']} baud and {keys['framing']}.")
        elif "host" not in keys:
            keys["baud"] = ask.key("Baud rate", Link, "baud", usual.baud or 9600)
            keys["framing"] = ask.ask("Data bits, parity and stop bits", _framing, usual.framing or "8N1")
        while is_modbus and "host" not in keys and "unit" not in keys:
            unit = ask.key("Its Modbus unit number", Link, "unit", 1)
            if taken := [each.device for each in sharing if each.keys["unit"] == unit]:
                print(f"  {taken[0]} on the same line has that number.")
            else:
                keys["unit"] = unit
        return keys

    def _on_line(self, port: str) -> list[Section]:
        return [
            each
            for each in self.sections
            if "host" not in each.keys
            and line_name(str(each.keys.get("port", each.keys.get("channel")))) == line_name(port)
        ]

    def _place(self, answer: str, profile: Profile | None) -> Keys:
        is_modbus = isinstance(profile, ModbusProfile)
        if re.fullmatch(r"(?i:com)\d+|/\S+|\\\\\.\\\S+|\w+://\S+", answer):
            others = self._on_line(answer)
            if others and not (is_modbus and isinstance(others[0].profile, ModbusProfile)):
                raise ValueError(f"{others[0].device} is on that port, and only Modbus devices can share one")
            return {"port": answer}
        found = re.fullmatch(r"([A-Za-z][\w.-]*|\d{1,3}(?:\.\d{1,3}){3})(?::(\d{1,5}))?", answer)
        if not found or not 0 < int(found[2] or _MODBUS_PORT) < 2**16:
            raise ValueError("That is neither a serial port nor a network address")
        if not (found[2] or is_modbus):
            raise ValueError(f"Give its TCP port too, as in {found[1]}:7700")
        return {"host": found[1], "port": int(found[2] or _MODBUS_PORT)}

    def _figures(self, device: str, profile: Profile) -> Keys:
        model, readings = {**SHIPPED_KINDS, BALANCE.name: BALANCE}[device].entry, profile.readings
        counts_pulses = "pulse_count" in readings and "speed_kmh" not in readings
        applies = {
            "roller_diameter_mm": counts_pulses,
            "pulses_per_turn": counts_pulses,
            "force_n_per_v": "force_v" in readings,
            "panel_units": device == "dyno" and "a_n" not in profile.settings,
            "axles": device == "dyno",
            "max_speed_kmh": device == "dyno",
            "full_speed_kmh": device == "fan" and "speed_pct" in readings,
            "bag_pairs": device == "cvs",
            "delay_s": device in ("analyser", "particles"),
            "reduction_factor": device == "particles" and "concentration_per_cm3" not in readings,
        }
        figures = {
            key: self._questions.key(question, model, key, default)
            for key, (question, default) in _FIGURES.items()
            if applies[key]
        }
        if figures.get("force_n_per_v"):
            question = "The rollers' own inertia in kg if that force leaves it out, else 0 (Enter: not known)"
            figures["unmeasured_inertia_kg"] = self._questions.key(question, model, "unmeasured_inertia_kg", "")
        if why := why_too_coarse({"rate_hz": (profile.link and profile.link.rate_hz) or 20, **figures}, readings):
            print(f"  {why}. Tests will run, with that check open.")
        return {key: value for key, value in figures.items() if value is not None}

    def _obd(self) -> None:
        ask = self._questions
        while (adapter := ask.choose("How is the vehicle's OBD read?", _ADAPTERS, _NONE)) not in _ADAPTERS:
            print("  OBD has no profile. Choose one of these.")
        if adapter == ELM327:
            place = ask.ask("Its serial port, or HOST:PORT for one on Wi-Fi", lambda answer: self._place(answer, None))
            keys: Keys = {"interface": ELM327, "channel": place["port"]}
            if "host" in place:
                keys["channel"] = "socket://{host}:{port}".format(**place)
            else:
                keys["baud"] = ask.key("Baud rate (an OBDLink SX has 115200)", ObdEntry, "baud", 38400)
            self.sections.append(Section("obd", keys))
        elif adapter != _NONE:
            keys = {"interface": ask.ask("Its interface in python-can", _can_interface, "pcan")}
            keys["channel"] = ask.ask("Its channel, such as PCAN_USBBUS1, can0 or 0", _channel)
            self.sections.append(Section("obd", keys))


def is_template(profile: AnyProfile) -> bool:
    return profile.source == "cellctl's own"


def _checked_name(answer: str) -> str:
    if len(answer) > 200 or not answer.isprintable():
        raise ValueError("Give up to 200 ordinary characters")
    return answer


def _framing(answer: str) -> str:
    if not re.fullmatch(r"[78][NEO][12]", framing := re.sub(r"\W", "", answer).upper()):
        raise ValueError("Write it like 8N1 or 8E1")
    return framing


def _can_interface(answer: str) -> str:
    from can.interfaces import VALID_INTERFACES  # slow to import

    if answer.lower() not in VALID_INTERFACES:
        raise ValueError(f"Choose one of: {', '.join(sorted(VALID_INTERFACES))}")
    return answer.lower()


def _channel(answer: str) -> str | int:
    return int(answer) if answer.isdecimal() else answer
