"""Inputs that end at different frames."""

from __future__ import annotations

import time
from collections.abc import Iterator

from ..errors import VqpipeError, counted

#: How long to read on, only to say how long an input is.
_COUNTING_SECONDS = 5


class UnequalLengths(VqpipeError):
    """Raised after the last frame that all inputs have. `--shortest` makes it a note."""


def describe_length(read: int, rest: Iterator[object] | None, hint: int | None, hint_is_exact: bool) -> str:
    """The length of an input that gave `read` frames; with `rest`, one more and then those."""
    if hint and hint_is_exact:
        return counted(hint, "frame")
    if rest is None:
        return counted(read, "frame")
    read += 1
    deadline = time.monotonic() + _COUNTING_SECONDS
    try:
        for _ in rest:
            read += 1
            if time.monotonic() > deadline:
                return f"about {hint} frames" if hint and hint > read else f"at least {read} frames"
    except VqpipeError:
        return f"at least {counted(read, 'frame')}"
    return counted(read, "frame")
