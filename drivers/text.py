"""Lines of text: a request is a line, and its reply, if it has one, is a line too."""

import re
from collections import deque

from drivers.base import ProtocolError, SilenceError
from drivers.transport import Transport

MAX_REPLY_BYTES = 4096
_LINE_END = re.compile(rb"[\r\n]")
_MOST_STRAYS = 200


class TextClient:
    """A reply shows nothing of its request. So after a missed one, the identity marks where the old replies end."""

    def __init__(self, transport: Transport, line_end: str) -> None:
        self._transport = transport
        self._line_end = line_end
        self._pending = b""
        self._sent: deque[str] = deque(maxlen=64)  # since the last reply: an adapter or the device may echo them
        self._in_doubt = False  # a reply may still be on its way
        self._identity: str | None = None

    def get_in_step(self, request: str, is_identity: bool) -> str:
        """Returns the reply. Without an identity to ask for, any harmless request has to do."""
        in_doubt, self._pending = self._in_doubt, b""
        identity = self._exchange(request)
        if in_doubt:
            self._in_doubt = True
            identity = [identity, *self._lines_until_silence()][-1]
            again = self._exchange(request)
            if again != identity if is_identity else self._lines_until_silence():
                raise self.distrust("its replies come too late")
        self._identity = identity if is_identity else None
        return identity

    def tell(self, request: str) -> None:
        self._sent.append(request.strip())
        self._transport.send((request + self._line_end).encode("ascii"))

    def ask(self, request: str, identity_request: bool = False) -> str:
        if self._pending.strip():
            raise self.distrust(f"it sent {self._pending[:40]!r} unasked")
        line = self._exchange(request)
        if line == self._identity and not identity_request and not line.isdigit():
            raise self.distrust("its replies come too late")
        return line

    def distrust(self, why: str) -> ProtocolError:
        """For a reply that makes no sense, and so may have been to another request."""
        self._in_doubt = True
        return ProtocolError(why)

    def _exchange(self, request: str) -> str:
        self._in_doubt = True
        self.tell(request)
        line = self._line()
        self._sent.clear()
        self._in_doubt = False
        return line

    def _line(self) -> str:
        received = 0
        while received <= MAX_REPLY_BYTES:
            first, *rest = _LINE_END.split(self._pending, 1)
            if not rest:
                self._pending += (data := self._transport.receive())
                received += len(data)
                continue
            self._pending = rest[0]
            line = first.replace(b"\0", b"").decode("latin-1").strip()
            if line and line not in self._sent:
                return line
        raise ProtocolError(f"no line end in {received} bytes")

    def _lines_until_silence(self) -> list[str]:
        lines: list[str] = []
        try:
            while len(lines) < _MOST_STRAYS:
                lines.append(self._line())
        except SilenceError:
            self._pending = b""
            return lines
        raise ProtocolError("it keeps sending unasked. Switch its continuous output off")
