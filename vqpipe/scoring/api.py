"""`score`, `stream` and `probe`."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, Self, TypeVar

from ..media.footage import Footage
from ..media.reading import Input, Reading
from ..remarks import Remarks
from ..results.rows import Row
from ..results.summary import Result
from .request import Request
from .run import Run

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")


def _with_arguments_of(settings: Callable[P, S]) -> Callable[[Callable[[S], T]], Callable[P, T]]:
    """Turns a function of a settings object into a function of that object's fields."""

    def decorate(function: Callable[[S], T]) -> Callable[P, T]:
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            return function(settings(*args, **kwargs))

        call.__name__, call.__qualname__, call.__doc__ = (function.__name__, function.__qualname__, function.__doc__)
        returns = function.__annotations__["return"]
        vars(call)["__signature__"] = inspect.signature(settings).replace(return_annotation=returns)
        return call

    return decorate


class Stream(Iterator[Row]):
    """Rows as they are scored. Leaving it early stops the run and marks its summary incomplete."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def __next__(self) -> Row:
        return next(self._run)

    def result(self) -> Result:
        """The scores of the frames delivered so far."""
        return self._run.result()

    def close(self) -> None:
        self._run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()


@_with_arguments_of(Request)
def stream(request: Request) -> Stream:
    """Scores frame by frame, and yields each row as a dict. The arguments are those of `score`."""
    return Stream(Run(request))


@_with_arguments_of(Request)
def score(request: Request) -> Result:
    """Scores `dist` against `ref`.

    Each is a path, a NumPy array (one picture or a stack), an iterable of arrays, or a
    (left, right) tuple of these. The keywords are the options of `vqpipe score`.

    Raises `VqpipeError` if the run is refused, and `IncompleteError`, which holds the result so
    far, if it stops part-way.
    """
    with Stream(Run(request)) as rows:
        for _ in rows:
            pass
        return rows.result()


def probe(
    source: Input,
    *,
    layout: str = "auto",
    size: str | tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    fps: float | str | None = None,
    bit_depth: int | None = None,
) -> dict[str, Any]:
    """How an input would be read: its entry in a summary's `inputs`, with `notes` and `warnings`."""
    remarks = Remarks()
    reading = Reading(source, layout=layout, size=size, pix_fmt=pix_fmt, fps=fps, bit_depth=bit_depth)
    with contextlib.closing(Footage(reading, 1, remarks)) as footage:
        next(footage.moments(0, chroma=False), None)
        return {"format": 1, **footage.describe()["ref"], "notes": remarks.notes, "warnings": remarks.warnings}
