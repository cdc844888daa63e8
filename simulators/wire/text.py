"""The device's side of a protocol of text lines."""

import re
from abc import abstractmethod
from typing import ClassVar

from simulators.devices.base import Device, Session


class TextDevice(Device):
    LINE_END: ClassVar[str] = "\r\n"

    @abstractmethod
    def reply_to(self, request: str) -> str | None: ...

    def session(self) -> Session:
        pending = b""

        def feed(data: bytes) -> bytes:
            nonlocal pending
            *requests, pending = re.split(rb"[\r\n]", pending[-4096:] + data)
            replies = (self.reply_to(request.decode("latin-1")) for request in requests if request)
            return "".join(reply + self.LINE_END for reply in replies if reply is not None).encode("latin-1", "replace")

        return feed
