"""The one place where a user's text is decoded, and made harmless to show."""

from __future__ import annotations

import codecs
import itertools
import re
from pathlib import Path

from ..errors import VqpipeError, reason
from ..remarks import Remarks

MOST_BYTES = 100 << 20

# UTF-32's mark begins like UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
#: Control characters but the newline, marks that reorder or break a line, and what is no character at all.
_UNPRINTABLE = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"


def printable(text: object) -> str:
    """A user's text, which must not steer a terminal or break the file that it is written to."""
    text = str(text)
    return text if text.isprintable() else re.sub(_UNPRINTABLE, "?", text)


def one_line(text: object) -> str:
    return printable(" ".join(str(text).split()))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # In pieces, since one read would reserve the whole limit, and a pipe or a device states no size.
            data = b"".join(itertools.islice(iter(lambda: file.read(1 << 20), b""), (MOST_BYTES >> 20) + 1))
    except FileNotFoundError:
        raise VqpipeError(f"{path} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        raise VqpipeError(f"Cannot read {path}: {reason(error)}.") from error
    if len(data) > MOST_BYTES:
        raise VqpipeError(
            f"{path} is larger than {MOST_BYTES >> 20} MB, the limit for a table or a config. Check the path."
        )
    return data


def decode_text(data: bytes, path: Path, remarks: Remarks, encoding: str | None = None) -> str:
    """With plain newlines, and without a byte-order mark or a DOS end-of-file mark."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise VqpipeError(f"Unknown encoding '{encoding}'. Use a name such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise VqpipeError(f"{path} is not valid {encoding} at byte {error.start}. Save it as UTF-8.") from error
        text = data.decode("cp1252", errors="replace")
        remarks.note(f"{path} is not UTF-8, and is read as Windows-1252. If names look wrong, save it as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise VqpipeError(
            f"{path} is not a text file. Give CSV, JSON, xlsx, xls or MATLAB for a table, and TOML for a config."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
