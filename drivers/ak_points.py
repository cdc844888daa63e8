"""An AK command table as named points."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from drivers.ak import REFUSALS, AkClient, number
from drivers.base import ProtocolError, RefusedError, Values
from drivers.profile import STATES, AkProfile, Token
from drivers.transport import Transport

# Of each request: name, index, scale, offset and the states by token.
_Requests = dict[str, list[tuple[str, int, float, float, dict[str, float]]]]


def _by_request(tokens: Mapping[str, Token]) -> _Requests:
    requests: _Requests = defaultdict(list)
    for name, token in tokens.items():
        states = {code: float(STATES[state]) for state, code in token.codes.items()}
        requests[token.request].append((name, token.index, token.scale, token.offset, states))
    return dict(requests)


class AkPoints:
    def __init__(self, profile: AkProfile, transport: Transport) -> None:
        self.profile = profile
        self._transport = transport
        self._client = AkClient(transport, profile.second_byte)
        self._readings = _by_request(profile.readings)
        self._status = 0
        self._explained_status = 0
        self._errors: str | None = None

    def open(self) -> str:
        self._transport.open()
        code, _, data = self._client.get_in_step(self.profile.identity)
        return " ".join(data) if data and code != "????" and REFUSALS.keys().isdisjoint(data) else self.profile.name

    def close(self) -> None:
        self._transport.close()

    def read(self) -> Values:
        values = self._read(self._readings)
        values["error_status"] = self._status
        if self._status != self._explained_status:  # the digit steps whenever the errors change
            self._errors = self._ask_errors() if self._status else None
            self._explained_status = self._status
        return values

    def errors(self) -> str | None:
        return self._errors

    def write(self, settings: Mapping[str, float]) -> None:
        requests: dict[str, dict[int, float]] = defaultdict(dict)
        for name, value in settings.items():
            setting = self.profile.settings[name]
            requests[setting.write][setting.index] = (value - setting.offset) / setting.scale
        for request, values in requests.items():
            self._client.ask(" ".join([request, *(f"{values[i]:.7g}" for i in sorted(values))]))

    def read_back(self, names: Iterable[str]) -> Values:
        return self._read(_by_request({name: self.profile.settings[name] for name in names}))

    def resolution(self, setting: str) -> float:
        return 0.0

    def command(self, name: str, **arguments: object) -> None:
        self._client.ask(self.profile.commands[name].format_map(arguments))

    def query(self, name: str, **arguments: object) -> list[str]:
        _, _, data = self._client.ask(self.profile.queries[name].format_map(arguments))
        return data

    def _read(self, requests: _Requests) -> Values:
        values = {}
        for request, tokens in requests.items():
            _, self._status, data = self._client.ask(request)
            for name, index, scale, offset, states in tokens:
                if index >= len(data):
                    raise ProtocolError(f"the reply to {request} has no value number {index + 1} ({name})")
                token = data[index]
                values[name] = states.get(token, math.nan) if states else number(token) * scale + offset
        return values

    def _ask_errors(self) -> str:
        try:
            _, _, data = self._client.ask(self.profile.errors)
        except RefusedError:
            return f"device error (status {self._status})"
        return "device error " + ", ".join(data)
