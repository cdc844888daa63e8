"""An ELM327 adapter, plugged into the car."""

import re

from simulators.devices.base import Session
from simulators.devices.ecus import FRAME, Ecus

_BANNER = "ELM327 v2.1"
_DEFAULTS = {"E": "1", "L": "0", "S": "1", "H": "0", "TP": "0", "CP": "18", "SH": "", "CRA": "", "FCSM": "0"}
_SETTING = re.compile(
    r"(?:([ELSH])([01])|([TS]P)([06-9])|(AT|FCSM)([0-2])|(CP|ST)([0-9A-F]{2})|(SH)([0-9A-F]{3}|[0-9A-F]{6})"
    r"|(CRA|FCSH)([0-9A-F]{3}|[0-9A-F]{8})|(CRA)()|(FCSD)((?:[0-9A-F]{2}){1,5}))"
)


class Elm327Adapter(Ecus):
    ON_CAN = False

    def session(self) -> Session:
        return _Interpreter(super().session()).feed


class _Interpreter:
    def __init__(self, bus: Session) -> None:
        self._bus = bus
        self._settings = dict(_DEFAULTS)
        self._typed = ""
        self._last = ""

    def feed(self, data: bytes) -> bytes:
        *commands, self._typed = (self._typed[-64:] + data.decode("ascii", "replace")).split("\r")
        printed = ""
        for command in commands:
            echo = command + "\r" if self._settings["E"] == "1" else ""
            self._last = "".join(command.upper().split()) or self._last  # a bare CR repeats
            lines = self._set(self._last[2:]) if self._last.startswith("AT") else self._request(self._last)
            end = "\r\n" if self._settings["L"] == "1" else "\r"
            printed += echo + "".join(line + end for line in lines) + end + ">"
        return printed.encode("ascii", "replace")

    def _set(self, command: str) -> list[str]:
        if command == "Z":
            self._settings = dict(_DEFAULTS)
            return ["", "", _BANNER]
        if not (match := _SETTING.fullmatch(command)):
            return ["?"]
        name, value = (group for group in match.groups() if group is not None)
        self._settings["TP" if name == "SP" else name] = value
        return ["OK"]

    def _request(self, command: str) -> list[str]:
        if not re.fullmatch(r"[0-9A-F]{2,15}", command):
            return ["?"]
        payload = bytes.fromhex(command[: len(command) // 2 * 2])
        most_lines = int(command[-1], 16) if len(command) % 2 else None
        protocol = self._settings["TP"]
        if protocol in "89":  # the car's bus runs at 500 kbit/s
            return ["CAN ERROR"]
        if protocol != "0":
            return self._exchange(payload, protocol == "7")[:most_lines] or ["NO DATA"]
        lines = self._exchange(payload, False) or self._exchange(payload, True)
        return ["SEARCHING...", *(lines or ["UNABLE TO CONNECT"])]

    def _exchange(self, payload: bytes, extended: bool) -> list[str]:
        settings = self._settings
        if extended:
            can_id = int(settings["CP"] + (settings["SH"] or "DB33F1").zfill(6), 16)
        else:
            can_id = int(settings["SH"][-3:] or "7DF", 16)
        frames = self._put(can_id, bytes((len(payload),)) + payload)
        for sender, data in frames.copy():
            if data[0] >> 4 == 1:
                own_id = 0x18DA00F1 | (sender & 0xFF) << 8 if extended else sender - 8
                frames += self._put(int(settings.get("FCSH", "0"), 16) if settings["FCSM"] == "1" else own_id, b"\x30")
        return [self._line(*frame) for frame in frames]

    def _put(self, can_id: int, data: bytes) -> list[tuple[int, bytes]]:
        frames = FRAME.iter_unpack(self._bus(FRAME.pack(can_id, data)))
        only = self._settings["CRA"]
        return [(sender, data) for sender, data in frames if not only or sender == int(only, 16)]

    def _line(self, can_id: int, data: bytes) -> str:
        data = data[: 1 + data[0]] if data[0] < 8 else data
        if self._settings["H"] == "0":
            text = data[1:].hex(" ")
        else:
            text = (can_id.to_bytes(4).hex(" ") if can_id > 0x7FF else f"{can_id:03X}") + " " + data.hex(" ")
        return text.upper() if self._settings["S"] == "1" else text.upper().replace(" ", "")
