"""`score`, `stream` and `probe`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Self

from ..media.footage import Footage
from ..media.options import Input, InputOptions, Scope
from ..remarks import Listener, Remarks
from ..results.piece_logs import stored_pieces
from ..results.rows import Row
from ..results.summary import Result
from .flow import Progress, flow
from .keywords import with_fields_of, with_input_options
from .request import Request
from .run import ABANDONED, INTERRUPTED, Run


class Stream(Iterator[Row]):
    """Rows as they are scored. Leaving it early stops the run and marks its summary incomplete."""

    def __init__(
        self, request: Request, listener: Listener | None = None, check: Callable[[Run], None] = lambda run: None
    ) -> None:
        """Refuses what cannot be scored, and scores the first frame to be sure. So may `check`."""
        self._resources = contextlib.ExitStack()
        self._run = Run(request, listener)
        try:
            check(self._run)
            self._rows = self._resources.enter_context(contextlib.closing(_flow_of(self._run)))
            next(self._rows)
            if self._run.failure:
                raise self._run.failure
        except BaseException:
            self.close()
            raise

    @property
    def progress(self) -> tuple[int, int | None]:
        """How many rows the run has, and how many it is expected to have in the end."""
        return len(self._run.rows), self._run.status.expected_rows

    def __next__(self) -> Row:
        if self._run.has_ended:
            raise StopIteration
        try:
            _, row = next(self._rows)
        except BaseException as error:
            self._stop(INTERRUPTED if isinstance(error, KeyboardInterrupt) else f"The run failed: {error!r}.")
            raise
        if row is not None:
            return row
        self.close()
        raise self._run.failure or StopIteration

    def result(self) -> Result:
        """The scores of the frames delivered so far."""
        return self._run.result()

    def close(self) -> None:
        self._stop(ABANDONED)

    def _stop(self, why: str) -> None:
        self._resources.close()
        self._run.stop(why)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._stop(INTERRUPTED if kind is KeyboardInterrupt else ABANDONED)

    def __del__(self) -> None:
        if hasattr(self, "_run"):
            self.close()


def _flow_of(run: Run) -> Progress:
    if not (run.request.is_for_workers or (run.log_file and stored_pieces(run.log_file))):
        return flow([run], run.request.thread_count)
    from .pieces import flow_on_workers

    return flow_on_workers(run)


@with_fields_of(Request)
def stream(request: Request) -> Stream:
    """Scores frame by frame, and yields each row as a dict. The arguments are those of `score`."""
    return Stream(request)


@with_fields_of(Request)
def score(request: Request) -> Result:
    """Scores `dist` against `ref`.

    Each is a path, a NumPy array (one picture or a stack), an iterable of arrays, or a
    (left, right) tuple of these. The keywords are the options of `vqpipe score`.

    Raises `VqpipeError` if the run is refused, and `IncompleteError`, which holds the result so
    far, if it stops part-way.
    """
    with Stream(request) as rows:
        for _ in rows:
            pass
    return rows.result()


@with_input_options(Scope.FILE | Scope.REF)
def probe(source: Input, **options: Any) -> dict[str, Any]:
    """How an input would be read: its entry in a summary's `inputs`, with `notes` and `warnings`."""
    remarks = Remarks()
    with contextlib.closing(Footage(InputOptions(source, **options), 1, remarks)) as footage:
        next(footage.pairs(0, chroma=False), None)
        return {"format": 1, **footage.describe()["ref"], "notes": remarks.notes, "warnings": remarks.warnings}
