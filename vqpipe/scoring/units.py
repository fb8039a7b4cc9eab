"""The unit of work: one reference, any number of encodes, and a range of frames. It can be scored anywhere."""

from __future__ import annotations

import contextlib
import gc
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ..errors import VqpipeError, worded
from ..media.readers.feed import SharedFeed
from ..media.readers.opening import open_inputs
from ..remarks import Remarks
from ..results.summary import Result
from ..system import is_locked
from .flow import flow
from .request import Request
from .resuming import CannotResume
from .run import INTERRUPTED, NoFrames, Piece, Run

_CHECK_SECONDS = 0.2
#: How long to wait for a worker that was given up for dead to let go of its log.
_HANDOVER_SECONDS = 5

#: Called with each run that has begun and ended, in the process that scored it.
OnEnd = Callable[[Run], None]


@dataclass(frozen=True)
class Unit:
    #: By the encode's name. All read the reference in one way and have the same stages.
    requests: Mapping[str, Request]
    piece: Piece | None = None
    on_end: OnEnd | None = None
    #: The work stops when nobody holds this lock any more, which tells a distant worker that it is not wanted.
    lock: Path | None = None


class Outcome(NamedTuple):
    name: str
    #: Why it was refused, or stopped part-way.
    error: str | None = None
    #: How many rows were added to its log. None if it was refused.
    new_rows: int | None = None
    #: Of a piece that has frames.
    result: Result | None = None


def score_unit(unit: Unit, stop: threading.Event) -> Generator[Outcome | None, None, None]:
    """Each encode's outcome as it ends, and None several times a second meanwhile.

    A log is resumed if it can be, and otherwise scored afresh. One encode's trouble is its own.
    """
    # Earlier units' decoders hold their frames until the collector runs, and would pile up from ladder to ladder.
    gc.collect()
    lock = unit.lock if unit.lock and is_locked(unit.lock) else None  # locks may not reach this machine
    requests = {name: replace(request, resume=request.log is not None) for name, request in unit.requests.items()}
    next_check = 0.0
    while requests:
        afresh = {}
        with contextlib.closing(_attempt(replace(unit, requests=requests))) as attempt:
            for name, ended in attempt:
                failure = ended.failure if isinstance(ended, Run) else ended
                if isinstance(failure, CannotResume):
                    afresh[name] = starting_afresh(requests[name])
                elif ended is not None:
                    yield outcome_of(name, ended, unit.on_end, is_piece=unit.piece is not None)
                elif time.monotonic() >= next_check:
                    if stop.is_set() or (lock and not is_locked(lock)):
                        return
                    next_check = time.monotonic() + _CHECK_SECONDS
                    yield None
        requests = afresh


def starting_afresh(request: Request) -> Request:
    return replace(request, resume=False, overwrite=True)


def _attempt(unit: Unit) -> Generator[tuple[str, Run | Exception | None], None, None]:
    """For each row None, and for each encode its run once that has ended, or what refused it."""
    requests, piece = unit.requests, unit.piece
    first = next(iter(requests.values()))
    with contextlib.ExitStack() as resources:
        reference = resources.enter_context(_shared_reference(first, piece)) if len(requests) > 1 else []
        names, catalogue = {}, None
        for name, request in requests.items():
            _wait_for_log(request)
            try:
                catalogue = catalogue or request.catalogue(Remarks())
                run = Run(request, reference=reference, piece=piece, catalogue=catalogue)
            except Exception as error:
                yield name, error
            else:
                resources.callback(interrupt, run, unit.on_end)
                names[run] = name
        for run, _ in resources.enter_context(contextlib.closing(flow(list(names), first.thread_count))):
            yield names[run], run if run.has_ended else None


def interrupt(run: Run, on_end: OnEnd | None) -> None:
    if not run.has_ended:
        run.stop(INTERRUPTED)
        outcome_of("", run, on_end)


@contextlib.contextmanager
def _shared_reference(request: Request, piece: Piece | None) -> Iterator[Sequence[SharedFeed]]:
    stop, feeds = threading.Event(), []
    with contextlib.suppress(VqpipeError):  # each run then meets the error for itself
        opened = open_inputs(request, ["ref"], request.thread_count, stop, piece.entry_points if piece else {})
        feeds = opened.get("ref", [])
    try:
        yield [SharedFeed(feed) for feed in feeds]
    finally:
        stop.set()
        for feed in feeds:
            feed.close()


def _wait_for_log(request: Request) -> None:
    deadline = time.monotonic() + _HANDOVER_SECONDS
    while request.log and is_locked(Path(request.log)) and time.monotonic() < deadline:
        time.sleep(_CHECK_SECONDS)


def outcome_of(name: str, ended: Run | Exception, on_end: OnEnd | None, *, is_piece: bool = False) -> Outcome:
    if isinstance(ended, Exception):
        return Outcome(name, worded(ended))
    if not ended.has_begun:
        is_past_the_end = is_piece and isinstance(ended.failure, NoFrames)
        return Outcome(name, worded(ended.failure) if ended.failure and not is_past_the_end else None)
    try:
        if on_end:
            on_end(ended)
    except Exception as error:
        return Outcome(name, worded(error))
    error_text = worded(ended.failure) if ended.failure else None
    new_rows = len(ended.rows) - ended.status.rows_at_start
    return Outcome(name, error_text, new_rows, ended.result() if is_piece else None)
