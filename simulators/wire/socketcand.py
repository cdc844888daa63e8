"""As much of socketcand's text protocol as python-can's client uses."""

from simulators.devices.ecus import FRAME

GREETING = b"< hi >"


class Socketcand:
    def __init__(self) -> None:
        self._pending = b""

    def parse(self, data: bytes) -> tuple[bytes, bytes]:
        """The acknowledgements to send at once, and the frames for the bus."""
        *messages, self._pending = (self._pending[-256:] + data).split(b">")
        acknowledgements = frames = b""
        for message in messages:
            verb, *words = message.strip(b"< \r\n").split() or [b""]
            if verb in (b"open", b"rawmode"):
                acknowledgements += b"< ok >"
            elif verb == b"send":
                try:
                    frames += FRAME.pack(int(words[0], 16) % 2**29, bytes(int(word, 16) for word in words[2:]))
                except (ValueError, IndexError):
                    acknowledgements += b"< error bad frame >"
        return acknowledgements, frames


def render(frames: bytes, now_s: float) -> bytes:
    return "".join(
        f"< frame {can_id:0{8 if can_id > 0x7FF else 3}X} {now_s:.6f} {data.hex().upper()} >"
        for can_id, data in FRAME.iter_unpack(frames)
    ).encode()
