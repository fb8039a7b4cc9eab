"""Plans a set's units of work: which encodes share a decoding of their reference, and which are split."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..media.options import Scope
from ..remarks import Remarks
from ..scoring import pieces
from ..scoring.request import Request
from ..scoring.resuming import CannotResume
from ..scoring.run import INTERRUPTED, Run
from ..scoring.units import Outcome, Unit, interrupt, outcome_of, starting_afresh
from ..scoring.workers import Workers
from .checking import Inspection
from .summaries import save_summary

#: Encodes that are scored together each hold a decoder and some frames, so there are at most this many,
#: and fewer if their frames would take more memory than this.
_MOST_TOGETHER, _MEMORY_BYTES = 8, 1 << 30
#: About how many pictures a decoder holds, with those that it has decoded ahead.
_PICTURES_PER_DECODER = 16


class Pending(NamedTuple):
    """An encode that is still to be scored."""

    request: Request
    found: Inspection


#: Encodes of one reference, by name.
Ladder = dict[str, Pending]


def by_reference(encodes: Mapping[str, Pending]) -> list[Ladder]:
    ladders: dict[str, Ladder] = {}
    for name, encode in encodes.items():
        request = encode.request
        reading = request.values(Scope.FILE | Scope.REF)
        key = repr((request.ref or name, reading, request.ref_features, request.every, request.frames))
        ladders.setdefault(key, {})[name] = encode
    return list(ladders.values())


def _divided(ladder: Ladder, least_parts: int, threads: int) -> list[Ladder]:
    """In parts of about one size, each within the bounds on memory."""
    each = max(
        found.frame_bytes * (_PICTURES_PER_DECODER + (2 * threads + 1) * found.frames_per_job)
        for _, found in ladder.values()
    )
    most = min(max(_MEMORY_BYTES // each, 1), _MOST_TOGETHER)
    size = math.ceil(len(ladder) / max(least_parts, math.ceil(len(ladder) / most)))
    names = list(ladder)
    return [{name: ladder[name] for name in names[first : first + size]} for first in range(0, len(names), size)]


def length_of(ladder: Ladder) -> int:
    return max(encode.found.frames for encode in ladder.values())


class LadderScoring:
    """Scores ladders on `workers`. A split encode's log is written here, and any other by its worker."""

    def __init__(
        self, workers: Workers, threads: int, segment_frames: int | None, lock: Path, remarks: Remarks
    ) -> None:
        self._workers, self._threads, self._segment_frames = workers, threads, segment_frames
        self._lock, self._remarks = lock, remarks
        #: The encodes that have been handed out and have not ended.
        self.under_way: set[str] = set()
        self._splits: dict[str, tuple[pieces.Split, Run]] = {}
        self._ended_here: list[Outcome] = []

    def outcomes(self, ladders: Sequence[Ladder]) -> Generator[Outcome | None, None, None]:
        """Each encode's, and None several times a second in between."""
        with contextlib.closing(self._workers.score(self._units(ladders))) as scored:
            for done in scored:
                if done and done[0].piece is None:
                    self._ended_here.append(done[1])
                else:
                    self._join(done)
                yield from self._ended()
                yield None
        yield from self._ended()

    def _ended(self) -> Iterator[Outcome]:
        while self._ended_here:
            outcome = self._ended_here.pop(0)
            self.under_way.discard(outcome.name)
            yield outcome

    def _join(self, done: tuple[Unit, Outcome] | None) -> None:
        if done is None:
            joining = [split.follow() for split in {split for split, _ in self._splits.values()}]
        else:
            joining = [self._splits[done[1].name][0].join(*done)] if done[1].name in self._splits else []
        for rows in joining:
            for _ in rows:
                pass
        for name in [name for name, (_, run) in self._splits.items() if run.has_ended]:
            self._end_here(name, self._splits.pop(name)[1])

    def _end_here(self, name: str, ended: Run | Exception) -> None:
        self._ended_here.append(outcome_of(name, ended, save_summary))

    def close(self) -> None:
        for _, run in self._splits.values():
            interrupt(run, save_summary)

    def _units(self, ladders: Sequence[Ladder]) -> Iterator[Unit]:
        count = self._workers.count
        total = sum(map(length_of, ladders))
        length = self._segment_frames or pieces.piece_length(total, count)
        # A ladder is long if it would keep one worker busy while the others have run out of work.
        longest_whole = self._segment_frames or (max(2 * length, total / (2 * count)) if count > 1 else math.inf)
        for ladder in ladders:
            if length_of(ladder) > longest_whole:
                ladder = yield from self._pieces(ladder, length)
            for part in _divided(ladder, count // len(ladders), self._threads) if ladder else ():
                self.under_way |= part.keys()
                requests = {name: replace(encode.request, threads=self._threads) for name, encode in part.items()}
                yield Unit(requests, on_end=save_summary, lock=self._lock)

    def _pieces(self, ladder: Ladder, length: int) -> Generator[Unit, None, Ladder]:
        """Returns the encodes that cannot be split."""
        entries: pieces.Entries = {}
        whole: Ladder = {}
        for part in _divided(ladder, 1, self._threads):
            runs = {}
            for name, encode in part.items():
                try:
                    run = _begun(replace(encode.request, resume=True, threads=1), entries)
                except pieces.CannotSplit as why:
                    self._remarks.note(f"{name} is not split over the workers, as {why}.")
                    whole[name] = encode
                except Exception as error:
                    self._end_here(name, error)
                else:
                    if run.has_ended:
                        self._end_here(name, run)
                    else:
                        runs[name] = run
            if runs:
                split = pieces.Split(runs, entries, length, exact=self._segment_frames is not None)
                self._splits |= {name: (split, run) for name, run in runs.items()}
                self.under_way |= runs.keys()
                yield from split.units(self._threads, self._lock)
        return whole


def _begun(request: Request, entries: pieces.Entries) -> Run:
    """Resumed if that can be done, and otherwise afresh. Its inputs' entry points are added to `entries`."""
    try:
        run = Run(request)
        try:
            entries |= pieces.find_entries(run, entries)
            for _ in pieces.begin(run):
                pass
        except BaseException:
            run.stop(INTERRUPTED)
            raise
        if isinstance(run.failure, CannotResume):
            raise run.failure
    except CannotResume:
        return _begun(starting_afresh(request), entries)
    return run
