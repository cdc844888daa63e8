"""With `timestamps relative`, an ASC file gives each time since the one before. python-can does not heed that."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator

_RELATIVE = re.compile(r"\s*base\s+\w+\s+timestamps\s+relative", re.IGNORECASE)
_EVENT = re.compile(r"\s*(\d+\.\d+)(?=\s)")
_TELLING_LINES = 1000


class AbsoluteAsc(io.TextIOBase):
    """The file's lines, with times since its start."""

    def __init__(self, file: Iterable[str], notes: list[str]) -> None:
        lines = iter(file)
        head = list(itertools.islice(lines, _TELLING_LINES))
        self._lines: Iterator[str] = itertools.chain(head, lines)
        if not any(map(_RELATIVE.match, head)):
            return
        stamps_s = [float(match[1]) for line in head if (match := _EVENT.match(line))]
        if stamps_s == sorted(stamps_s) and len(set(stamps_s)) >= 10:
            notes.append("The CAN recording says that its times are relative, but they only rise, so they are not")
        else:
            self._lines = _summed(self._lines)

    def __next__(self) -> str:  # type: ignore[override]
        return next(self._lines)


def _summed(lines: Iterator[str]) -> Iterator[str]:
    time_s = 0.0
    for line in lines:
        if match := _EVENT.match(line):
            time_s += float(match[1])
            line = f"{time_s:.6f}{line[match.end() :]}"
        yield line
