"""Standard error, standard output and exit statuses."""

import os
import sys
from collections.abc import Iterable
from enum import IntEnum

from ..errors import IncompleteError, reason
from ..tables.text import printable as printable


class Exit(IntEnum):
    DONE = 0
    INCOMPLETE = 1
    REFUSED = 2
    GATE_MISSED = 3
    INTERRUPTED = 130


def tell(kind: str, text: str) -> None:
    sys.stderr.write(f"{kind}: {printable(text)}\n")
    sys.stderr.flush()


def tell_remarks(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for kind, texts in (("note", notes), ("warning", warnings)):
        for text in texts:
            tell(kind, text)


def emit(data: str) -> bool:
    """Writes to standard output at once. False if nobody reads it any more."""
    try:
        sys.stdout.write(data)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at exit
        if isinstance(error, BrokenPipeError):
            return False
        raise IncompleteError(f"Cannot write to standard output: {reason(error)}.") from error
    return True
