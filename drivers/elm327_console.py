"""Commands to an ELM327, strictly in turn with its prompt, and the settings that it has been given."""

import contextlib
from collections.abc import Mapping

from drivers.base import LinkError, ProtocolError, RefusedError, SilenceError
from drivers.elm327_lines import has_banner, needs_reset, split_lines
from drivers.transport import Transport

_AFTER_RESET = {"SH": "7DF", "CRA": "", "FCSM": "0", "ST": "32", "AT": "1"}
_MOST_BYTES = 16_384
_MOST_STALE_REPLIES = 8


class Console:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._unread = b""
        self._prompt_due = False
        self._settings: dict[str, str] | None = None  # None while they are unknown
        self._echoes = False  # some clones do, whatever they are told

    def open(self) -> None:
        self._transport.open()
        self._reset()

    def close(self) -> None:
        self._transport.close()

    def arrange(self, wanted: Mapping[str, str]) -> None:
        """Sends those settings that differ, in their order."""
        settings = self._settings
        if settings is None or self._prompt_due:
            settings = self._reset()
        for name, value in wanted.items():
            if settings.get(name) == value:
                continue
            command = f"AT{name}{value}"
            lines = self.ask(command)
            if lines == ["?"] and command == "ATCRA":  # older ones have another word for "any identifier"
                lines = self.ask("ATAR")
            self._expect_ok(command, lines)
            settings[name] = value

    def ask(self, command: str, extra_waits: int = 0) -> list[str]:
        """`extra_waits` is how many times the transport's timeout may be granted again."""
        lines = self._exchange(command, extra_waits)
        echoed = lines[:1] == [command]
        lines = lines[1:] if echoed else lines
        is_ok = command.startswith("AT") and lines == ["OK"]
        if (echoed and not self._echoes) or (needs_reset(lines) and not is_ok) or split_lines(self._unread):
            self._settings = None
            raise ProtocolError("the adapter has reset itself, or was interrupted")
        return lines

    def _reset(self) -> dict[str, str]:
        self._settings = None
        if self._prompt_due:  # a byte now would interrupt it
            with contextlib.suppress(SilenceError, ProtocolError):
                self._transport.send(b"")
                self._read_reply()
        self._unread = b""
        # The first may be spoilt by what another program has left unfinished.
        if not (self._restarts() or self._restarts()):
            raise LinkError("what answers is no ELM327 adapter. Check the port and the baud rate")
        for command in ("ATE0", "ATL0", "ATS0", "ATH1"):
            lines = self._exchange(command)
            self._echoes = lines[:1] == [command]
            lines = lines[1:] if self._echoes else lines
            if (command, lines) != ("ATS0", ["?"]):  # spaces only cost time
                self._expect_ok(command, lines)
        self._settings = dict(_AFTER_RESET)
        return self._settings

    def _restarts(self) -> bool:
        """Replies to earlier commands may come before its name."""
        try:
            lines = self._exchange("ATZ")
        except SilenceError:
            raise LinkError("the adapter does not answer. Check its plug, the port and the baud rate") from None
        with contextlib.suppress(SilenceError):
            for _ in range(_MOST_STALE_REPLIES):
                if has_banner(lines):
                    return True
                lines = self._read_reply()
        return False

    def _expect_ok(self, command: str, lines: list[str]) -> None:
        if lines == ["?"]:
            raise RefusedError(f"the adapter does not know {command}")
        if lines != ["OK"]:
            self._settings = None
            raise ProtocolError(f"the adapter answers {command} with {' '.join(lines)[:60]!r}")

    def _exchange(self, command: str, extra_waits: int = 0) -> list[str]:
        assert command, "a bare CR repeats the last command, which may have cleared the trouble codes"
        self._prompt_due = True
        self._transport.send(command.encode() + b"\r")
        for _ in range(extra_waits):
            with contextlib.suppress(SilenceError):
                return self._read_reply()
            self._transport.send(b"")  # starts the timeout again
        return self._read_reply()

    def _read_reply(self) -> list[str]:
        while b">" not in self._unread:
            if len(self._unread) > _MOST_BYTES:
                self._unread = b""
                raise LinkError("the adapter prints without end")
            self._unread += self._transport.receive()
        reply, _, self._unread = self._unread.partition(b">")
        self._prompt_due = False
        return split_lines(reply)
