"""Text files in whichever encoding they were saved."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from cellctl.errors import InputError

_CHUNK_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Their numbers read alike, so only a degree sign tells them apart, and only there does it matter.
_CODE_PAGES = ("cp1252", "gbk", "cp932", "cp949", "cp950", "euc_jp", "cp850", "mac_roman")
_DEGREES = re.compile("° ?[CF](?![a-z])|[℃℉]")
_CONTROLS = bytes(set(range(1, 32)) - set(b"\t\n\f\r\x1a"))


def check_file(path: Path, max_bytes: int) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file.")
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path}: is not an ordinary file. Save the data to a file first.")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if size > max_bytes:
        raise InputError(f"{path}: is {size / 1e6:,.0f} MB, and the limit is {max_bytes / 1e6:,.0f} MB.")
    if size == 0:
        raise InputError(f"{path}: is empty.")


@contextlib.contextmanager
def blamed_on(path: Path, problem: str, advice: str = "") -> Iterator[None]:
    """For a library that has no error of its own for a bad file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: {problem} ({str(error)[:200]}). {advice}".rstrip()) from None


def encoding_of(path: Path) -> str:
    """By the byte-order mark, else UTF-8 if the start of the file is valid as such, else a code page."""
    with path.open("rb") as file:
        head = file.read(_CHUNK_BYTES)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and head.count(0) < 0.6 * len(head):
            return encoding
    if b"\0" in head.rstrip(b"\0") and not _is_text_with_nuls(head):
        raise InputError(f"{path}: is not a text file.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _is_text_with_nuls(head: bytes) -> bool:
    """Loggers pad their strings with them, and leave some behind when the power fails."""
    controls = len(head) - len(head.translate(None, _CONTROLS))
    return len(head.splitlines()) > 2 and controls <= len(head) / 1000


def _code_page(head: bytes) -> str:
    return next((page for page in _CODE_PAGES if _DEGREES.search(head.decode(page, "replace"))), "cp1252")


def read_text(path: Path, max_bytes: int) -> str:
    check_file(path, max_bytes)
    return path.read_text(encoding_of(path), errors="replace").lstrip("\ufeff").rstrip("\x1a\0")


def has_more_lines(path: Path, limit: int) -> bool:
    feeds = returns = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            feeds += chunk.count(b"\n")
            returns += 0 if feeds else chunk.count(b"\r")
            if max(feeds, returns) > limit:
                return True
    return False
