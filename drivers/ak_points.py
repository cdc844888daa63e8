"""An AK command table as named points."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from drivers.agenda import Agenda
from drivers.ak import REFUSALS, AkClient, number
from drivers.base import ProtocolError, RefusedError, Values
from drivers.profile import Arguments
from drivers.text_profile import AkProfile, AkSend
from drivers.transport import Transport
from drivers.wordy_points import Requests, WordyPoints, filled

_ASK_AGAIN_S = 2.0


class AkPoints(WordyPoints):
    profile: AkProfile

    def __init__(self, profile: AkProfile, transport: Transport, agenda: Agenda | None = None) -> None:
        super().__init__(profile, transport, agenda, number)
        self._client = AkClient(transport, profile.second_byte)
        self._ignored = set(map(str, profile.ignore_errors))
        self._digits: list[int] = []  # the status in each reply of the last poll, since each channel may have its own
        self._explained: list[int] = []
        self._explained_s = 0.0
        self._errors: str | None = None

    def errors(self) -> str | None:
        return self._errors or super().errors()

    def _get_in_step(self) -> str:
        code, _, data = self._client.get_in_step(self.profile.identity)
        return " ".join(data) if data and code != "????" and REFUSALS.keys().isdisjoint(data) else self.profile.name

    def _read_all(self) -> Values:
        values = self._read(self._readings)
        status = max(self._digits, default=0)
        # A digit should step whenever the errors change. Behind an ignored error, that is not relied on.
        overdue = status and not self._errors and self.agenda.now_s() - self._explained_s > _ASK_AGAIN_S
        if self._digits != self._explained or overdue:
            self._errors = self._ask_errors(status) if status else None
            self._explained, self._explained_s = self._digits, self.agenda.now_s()
        if self._errors or "error_status" not in values:
            values["error_status"] = status if self._errors else 0
        return values

    def _read(self, requests: Requests) -> Values:
        values, self._digits = {}, []
        for request, tokens in requests.items():
            _, digit, data = self._client.ask(request)
            self._digits.append(digit)
            for name, token, parse in tokens:
                if token.index >= len(data):
                    raise ProtocolError(f"the reply to {request} has no value number {token.index + 1} ({name})")
                values[name] = parse(data[token.index])
        return values

    def _writes(self, settings: Mapping[str, float]) -> Iterable[Callable[[], object]]:
        requests: dict[str, dict[int, float]] = defaultdict(dict)
        for name, value in settings.items():
            setting = self.profile.settings[name]
            requests[setting.write][setting.index] = (value - setting.offset) / setting.scale
        return [
            partial(self._client.ask, " ".join([request, *(f"{values[i]:.7g}" for i in sorted(values))]))
            for request, values in requests.items()
        ]

    def _send(self, step: AkSend, arguments: Arguments) -> None:
        self._client.ask(filled(step.send or "", arguments))

    def _words(self, request: str) -> list[str]:
        return self._client.ask(request)[2]

    def _ask_errors(self, status: int) -> str | None:
        try:
            found = [(request[5:], code) for request in self.profile.errors for code in self._words(request)]
        except RefusedError:
            found = []
        if not found:
            return f"device error (status {status})"
        heeded = [
            f"{channel} {code}" if len(self.profile.errors) > 1 else code
            for channel, code in found
            if self._ignored.isdisjoint((code, f"{channel} {code}"))
        ]
        return "device error " + ", ".join(heeded) if heeded else None
