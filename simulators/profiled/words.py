"""Devices that answer the requests of an AK profile or a text profile."""

import math
import re
from functools import cache

from drivers.text_profile import AkProfile, Send, TextProfile, TextToken, Token, WordyProfile
from simulators.devices.base import Arguments, Device
from simulators.profiled.face import Face, code_of, raw_of
from simulators.wire.ak import AkDevice
from simulators.wire.text import TextDevice

_IDENTITY = "cellctl simulator"


@cache
def _pattern(template: str) -> re.Pattern[str]:
    pieces = re.split(r"\{(\w+)\}", template)
    return re.compile("".join(f"(?P<{piece}>.*?)" if at % 2 else re.escape(piece) for at, piece in enumerate(pieces)))


def _arguments_in(request: str, template: str | None) -> Arguments | None:
    return found.groupdict() if template and (found := _pattern(template).fullmatch(request)) else None


class _WordyFace(Face):
    profile: WordyProfile

    def words_for(self, request: str) -> list[str] | None:
        """None unless it asks for something."""
        profile = self.profile
        for expected in (*profile.identify.values(), *profile.expect.values()):
            if expected.request == request:
                return [expected.equals.replace("*", "")]
        if tokens := self.tokens_of(request):
            words = dict.fromkeys(range(max(token.index for token, _ in tokens) + 1), "0")
            bits: dict[int, int] = {}
            for token, value in tokens:
                if token.bit is None:
                    words[token.index] = _word(token, value)
                else:
                    bits[token.index] = bits.get(token.index, 0) | round(raw_of(token, value)) << token.bit
                    words[token.index] = f"{bits[token.index]:{'X' if token.base == 16 else 'd'}}"
            return list(words.values())
        for name, template in profile.queries.items():
            if (arguments := _arguments_in(request, template)) is not None:
                return self._answer_in_words(name, arguments)
        return None

    def tokens_of(self, request: str) -> list[tuple[Token, float]]:
        readings, settings = self.profile.readings.items(), self.profile.settings.items()
        found = [(each, self.value_of(name, each)) for name, each in readings if each.request == request]
        return found + [
            (each, self.settings.get(name, 0.0))
            for name, each in settings
            if isinstance(each, Token) and each.request == request
        ]

    def steps_in(self, request: str) -> list[Send]:
        """Carries it out, if it is a part of a command."""

        def matches(step: Send) -> Arguments | None:
            return _arguments_in(request, step.send)

        steps = [*self.hear(matches), *self.profile.setup]
        return [step for step in steps if isinstance(step, Send) and matches(step) is not None]

    def _answer_in_words(self, query: str, arguments: Arguments) -> list[str]:
        found = self.answer(query, arguments)
        if query == "state":  # while a test runs, the first word of its command
            sent = (getattr(step, "send", None) for test in found for step in self.profile.commands.get(str(test), ()))
            return [text.split()[0] for text in sent if text] or ["IDLE"]
        gas = self._with_gases(arguments)[0].get("gas")
        scale = self.profile.readings[gas].scale if gas else 1.0
        return [each if isinstance(each, str) else f"{each / scale:.7g}" for each in found]


def _word(token: Token, value: float) -> str:
    if token.codes:
        return str(code_of(token, value))
    raw = raw_of(token, value) / (next(iter(token.units.values()), 1.0) if isinstance(token, TextToken) else 1.0)
    return f"{round(raw):X}" if token.base == 16 and not math.isnan(raw) else f"{raw:.9g}"


class AkFace(_WordyFace, AkDevice):
    profile: AkProfile

    def __init__(self, profile: AkProfile, machine: Device) -> None:
        AkDevice.__init__(self, machine.plant, 0, profile.kind)
        self.wear(profile, machine)

    def _answer(self, request: str) -> str:
        head = f"{request[:4]} {int(self.fault == 'trip')}"
        if self.fault == "refuse":
            return f"{head} BS"
        if request in (self.profile.identity, *self.profile.errors):
            return f"{head} {_IDENTITY if request == self.profile.identity else 1}"
        if (words := self.words_for(request)) is not None:
            return " ".join([head, *words])
        return head if self._takes_settings(request) or self.steps_in(request) else "???? 0"

    def _takes_settings(self, request: str) -> bool:
        settings = sorted(self.profile.settings.items(), key=lambda item: item[1].index)
        meant = [(name, each) for name, each in settings if request.startswith(f"{each.write} ")]
        for (name, setting), word in zip(meant, request.split()[-len(meant) :], strict=False):
            self.store(name, float(word) * setting.scale + setting.offset)
        return bool(meant)


class TextFace(_WordyFace, TextDevice):
    profile: TextProfile

    def __init__(self, profile: TextProfile, machine: Device) -> None:
        super().__init__(machine.plant, 0)
        self.wear(profile, machine)

    def reply_to(self, request: str) -> str | None:
        refusal = next((each.replace("*", "") for each in self.profile.refusals), None)
        if self.fault == "refuse":
            return refusal
        if any(getattr(each, "reply", None) for each, _ in self.tokens_of(request)):
            return self._in_its_form(request)
        if (words := self.words_for(request)) is not None:
            return ", ".join(words)
        if request == self.profile.identity:
            return _IDENTITY
        if self._takes_settings(request):
            return self.profile.acknowledge.replace("*", "") or None
        for step in self.steps_in(request):
            reply = getattr(step, "reply", None)
            return (self.profile.acknowledge if reply is None else reply).replace("*", "") or None
        return refusal

    def _in_its_form(self, request: str) -> str:
        """The forms of several values in one line each have * for the others, so they are laid over one another."""
        pieces: dict[int, str] = {}
        for each, own in self.tokens_of(request):
            assert isinstance(each, TextToken)
            for at, piece in enumerate(re.split(r"(\{value\}|\*)", each.reply or "")):
                word = _word(each, own) if piece == "{value}" else piece.replace("{unit}", next(iter(each.units), ""))
                pieces[at] = pieces.get(at, "") if piece == "*" else word
        return "".join(pieces.values())

    def _takes_settings(self, request: str) -> bool:
        taken = False
        for name, setting in self.profile.settings.items():
            if (found := _arguments_in(request, setting.write)) is not None:
                self.store(name, float(found.get(name) or found["value"]) * setting.scale + setting.offset)
                taken = True
        return taken
