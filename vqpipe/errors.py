"""The errors that users see, and help with wording them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class VqpipeError(Exception):
    """A problem with the inputs or settings. The message names the cause and the fix."""


class IncompleteError(VqpipeError):
    """A run stopped part-way. `result` is the `Result` of the frames scored until then."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class ArgumentError(VqpipeError, TypeError):
    """A call that does not fit the function. It is a `TypeError` too, as Python's own would be."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest of `known`, or nothing if none is close to `word`."""
    import difflib

    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean '{close[0]}'?" if close else ""


def reason(error: BaseException) -> str:
    """The words of an OS or FFmpeg error, without its number and file name."""
    return str(getattr(error, "strerror", None) or error)


def worded(error: BaseException) -> str:
    """For users, whether or not we foresaw it."""
    return str(error) if isinstance(error, VqpipeError) else f"vqpipe failed unexpectedly: {error!r}."


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
