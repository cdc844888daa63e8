"""What AK and text devices share: values that are words in the replies to requests."""

import math
import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from drivers.agenda import Agenda
from drivers.base import ProtocolError, RefusedError, Values
from drivers.conversion import MARKER, Conversion
from drivers.points import Points
from drivers.profile import STATES, Arguments
from drivers.text_profile import Reply, Token, WordyProfile
from drivers.transport import Transport

Parser = Callable[[str], float]
Requests = dict[str, list[tuple[str, Token, Parser]]]  # the values in the reply to each
_BYTES_A_VALUE, _BYTES_A_REPLY = 10, 12


@cache
def _pattern(wildcard: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, " ".join(wildcard.split()).split("*"))), re.IGNORECASE)


def resembles(text: str, wildcard: str) -> bool:
    """* stands for any text. Case and the number of spaces do not count."""
    return _pattern(wildcard).fullmatch(" ".join(text.split())) is not None


def filled(template: str, arguments: Arguments) -> str:
    try:
        return template.format_map(arguments)
    except KeyError as error:
        raise RefusedError(f"{template} needs {{{error.args[0]}}}, which was not given") from None


def _hexadecimal(word: str) -> float:
    try:
        return int(word, 16)
    except ValueError:
        raise ProtocolError(f"{word[:20]!r} is not a hexadecimal number") from None


def _parser(token: Token, decimal: Parser) -> Parser:
    number, convert = _hexadecimal if token.base == 16 else decimal, Conversion(token)
    states = {code: float(STATES[state]) for state, code in token.codes.items()}
    if states and token.bit is not None:
        return lambda word: states.get(f"{convert.field(number(word)):.0f}", math.nan)
    if states:
        return lambda word: states.get(word, math.nan)
    if convert.only_scales:
        scale, offset = token.scale, token.offset
        return lambda word: raw * scale + offset if abs(raw := number(word)) < MARKER else math.nan
    return lambda word: convert(number(word))


class WordyPoints(Points):
    profile: WordyProfile

    def __init__(self, profile: WordyProfile, transport: Transport, agenda: Agenda | None, decimal: Parser) -> None:
        super().__init__(profile, transport, agenda)
        self._decimal = decimal
        self._readings = self._by_request(profile.readings)

    def read_back(self, names: Iterable[str]) -> Values:
        settings = {name: self.profile.settings[name] for name in names}
        return self._read(self._by_request({name: each for name, each in settings.items() if isinstance(each, Token)}))

    def traffic(self) -> tuple[int, int]:
        requests = [*self._readings, *[each.request for each in self.profile.expect.values()][:1]]
        size = sum(len(request) + _BYTES_A_REPLY for request in requests) + _BYTES_A_VALUE * len(self.profile.readings)
        return len(requests), size

    @abstractmethod
    def _read(self, requests: Requests) -> Values: ...

    @abstractmethod
    def _words(self, request: str) -> list[str]: ...

    def _by_request(self, tokens: Mapping[str, Token]) -> Requests:
        requests: Requests = defaultdict(list)
        for name, token in tokens.items():
            requests[token.request].append((name, token, _parser(token, self._decimal)))
        return dict(requests)

    def _query(self, name: str, arguments: Arguments) -> list[str]:
        return self._words(filled(self.profile.queries[name], arguments))

    def _mismatch(self, expected: Reply) -> str | None:
        found = self._answer(expected.request)
        return None if resembles(found, expected.equals) else f"reads {found[:60]!r}, not {expected.equals!r}"

    def _answer(self, request: str) -> str:
        return " ".join(self._words(request))
