"""A table of text requests as named points."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial

from drivers.agenda import Agenda
from drivers.base import BusyError, DeviceError, ProtocolError, RefusedError, Values
from drivers.profile import Arguments
from drivers.text import TextClient
from drivers.text_profile import TextProfile, TextSend, TextToken
from drivers.transport import Transport
from drivers.wordy_points import Parser, Requests, WordyPoints, filled, resembles

_NUMBER = r"(?:[+-]\s*|{unsigned})(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_NOT_IN_A_LABEL = r"(?<![\w.,])"  # as the 1 in N1 is
_PARTS = {"{unit}": r"(?P<unit>[^\s\d.,+-]\S*)", "*": ".*?", " ": r"\s*"}
_SEPARATORS = re.compile(r"\s*[,;]\s*|\s+")


def _decimal(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace(" ", ""))
    except ValueError:
        raise ProtocolError(f"{word[:20]!r} is not a number") from None


@cache
def _form(reply: str, is_number: bool) -> re.Pattern[str]:
    number = _NUMBER.format(unsigned=_NOT_IN_A_LABEL if "*{value}" in reply else "")
    parts = _PARTS | {"{value}": f"(?P<value>{number})" if is_number else r"(?P<value>\w+?)"}
    pieces = re.split(r"(\{value\}|\{unit\}|\*| )", " ".join(reply.split()))
    parts["{value}"] = r"\s*" + parts["{value}"]
    return re.compile("".join(parts.get(piece, re.escape(piece)) for piece in pieces))


class TextPoints(WordyPoints):
    profile: TextProfile

    def __init__(self, profile: TextProfile, transport: Transport, agenda: Agenda | None = None) -> None:
        super().__init__(profile, transport, agenda, _decimal)
        self._client = TextClient(transport, profile.line_end)
        self._counts: dict[str, int] = {}  # of the words in each reply. If that changes, so have their places

    def _get_in_step(self) -> str:
        self._counts.clear()
        profile = self.profile
        reply = self._client.get_in_step(profile.identity or next(iter(self._readings)), bool(profile.identity))
        return reply if profile.identity and not self._is_one_of(reply, profile.refusals) else profile.name

    def _read_all(self) -> Values:
        return self._read(self._readings)

    def _read(self, requests: Requests) -> Values:
        values = {}
        for request, tokens in requests.items():
            line = self._answer(request)
            for name, token, parse in tokens:
                assert isinstance(token, TextToken)
                try:
                    values[name] = self._value(line, token, parse)
                except ProtocolError as error:
                    if not self._is_one_of(line, self.profile.no_value):
                        raise self._client.distrust(f"the reply to {request!r} gives no {name}: {error}") from None
                    values[name] = math.nan
        return values

    def _value(self, line: str, token: TextToken, parse: Parser) -> float:
        if token.reply is None:
            words = _SEPARATORS.split(line)
            if token.index >= len(words) or self._counts.setdefault(token.request, len(words)) != len(words):
                raise ProtocolError(f"{line[:60]!r} has {len(words)} values")
            if len(self._readings.get(token.request, ())) == 1 and re.fullmatch(r"[+-]?\d+,\d+", line):
                raise ProtocolError(f'{line!r} may have a decimal comma. Give reply = "{{value}}", or "{{value}},*"')
            return parse(words[token.index])
        if not (found := _form(token.reply, token.base == 10 and not token.codes).fullmatch(line)):
            raise ProtocolError(f"{line[:60]!r} is not of the form {token.reply!r}")
        if not token.units:
            return parse(found["value"])
        if found["unit"] not in token.units:
            raise DeviceError(f"it is set to the unit {found['unit']!r}. Choose one of: {', '.join(token.units)}")
        return parse(repr(_decimal(found["value"]) * token.units[found["unit"]]))

    def _writes(self, settings: Mapping[str, float]) -> Iterable[Callable[[], object]]:
        lines: dict[str, dict[str, str]] = defaultdict(dict)
        for name, value in settings.items():
            setting = self.profile.settings[name]
            lines[setting.write] |= dict.fromkeys((name, "value"), f"{(value - setting.offset) / setting.scale:.7g}")
        return [partial(self._order, filled(line, values), self.profile.acknowledge) for line, values in lines.items()]

    def _send(self, step: TextSend, arguments: Arguments) -> None:
        self._order(filled(step.send or "", arguments), self.profile.acknowledge if step.reply is None else step.reply)

    def _order(self, request: str, acknowledgement: str) -> None:
        if not acknowledgement:
            self._client.tell(request)
        elif not resembles(line := self._answer(request), acknowledgement):
            raise self._client.distrust(f"{request!r} was answered {line[:60]!r}, not {acknowledgement!r}")

    def _words(self, request: str) -> list[str]:
        return _SEPARATORS.split(self._answer(request))

    def _answer(self, request: str) -> str:
        line = self._client.ask(request, identity_request=request == self.profile.identity)
        if self._is_one_of(line, self.profile.busy):
            raise BusyError(f"{request!r} refused: the device is busy")
        if self._is_one_of(line, self.profile.refusals):
            raise RefusedError(f"{request!r} refused: {line[:60]}")
        return line

    @staticmethod
    def _is_one_of(line: str, wildcards: list[str]) -> bool:
        return any(resembles(line, wildcard) for wildcard in wildcards)
