"""Splits long runs into ranges of frames for several workers, and joins the rows into each run's own log.

A piece keeps a log of its own in the folder LOG.pieces until it is joined, so a killed run loses no scored frame.
"""

from __future__ import annotations

import bisect
import contextlib
import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import PathLike, make_folder
from ..media.options import SIDES
from ..media.readers.reader import EntryPoint
from ..pipeline.engine import End
from ..pipeline.options import options_of
from ..results.log_reader import LogReader
from ..results.piece_logs import piece_log, remove_piece, stored_pieces
from ..results.rows import Row
from .flow import Progress, flow, record
from .request import Request, default_threads
from .run import Piece, Run
from .single_frames import score_frame
from .units import Outcome, Unit
from .workers import LocalProcesses, Workers, connect_cluster

#: Shorter pieces spend too much on opening and seeking, and longer ones leave workers idle at the end.
SHORTEST_PIECE, _LONGEST_PIECE = 120, 2400
_PIECES_PER_WORKER = 4

#: Where each input of a run can be entered, by the input's name.
Entries = dict[str, Sequence[EntryPoint]]


class CannotSplit(Exception):
    """Says why, in words that follow "it is not split, as"."""


def piece_length(frames: int, workers: int) -> int:
    return min(max(math.ceil(frames / (_PIECES_PER_WORKER * workers)), SHORTEST_PIECE), _LONGEST_PIECE)


def find_entries(run: Run, known: Entries) -> Entries:
    """`known` spares searching a reference again for each of its encodes."""
    if not run.footage.pairing.is_one_to_one:
        raise CannotSplit(f"with --pair {run.request.pair} each pair depends on all before it")
    if run.footage.expected_length is None:
        raise CannotSplit("its length is not known beforehand")
    entries = {}
    for clip in run.footage.clips.values():
        for feed in clip.feeds:
            info = feed.info
            if not info.files:
                raise CannotSplit(f"{info.name} is no file that a worker could open")
            entries[info.name] = known[info.name] if info.name in known else feed.entry_points()
            if not any(entry.frame for entry in entries[info.name][-1:]):
                raise CannotSplit(f"{info.name} has no frame after its first at which decoding can begin exactly")
    return entries


def begin(run: Run) -> Iterator[tuple[Run, Row | None]]:
    """Scores the first frame here, so that what would be refused is refused before any worker starts."""
    run.footage.close()
    try:
        first = run.frames.numbers(1)[0]
        row = score_frame(_settled(run), run.plan, first, run.remarks, run.row) if run.frames.holds(first) else None
    except Exception as error:
        return record(run, End(error))
    return record(run, row or End())


def _settled(run: Run) -> Request:
    """Its request, with the offsets that `--sync` found."""
    offsets: dict[str, Any] = {f"{side}_offset": offset for side, offset in run.footage.offsets.items()}
    return replace(run.request, sync=False, **offsets)


class Split:
    """The pieces of one or more runs of one reference, which have begun. They are cut at the same frames."""

    def __init__(self, runs: Mapping[str, Run], entries: Entries, length: int, *, exact: bool) -> None:
        """Pieces are `length` frames long: `exact`ly, or about, so as to begin where decoding can."""
        self._runs, self._entries = runs, entries
        stored = {piece for run in runs.values() if run.log_file for piece in stored_pieces(run.log_file)}
        lead = max(runs.values(), key=_end_of)
        first = min(_next_frame(run) for run in runs.values())
        wanted = _even_cuts(first, _end_of(lead), length) if exact else self._cuts_at_entries(lead, first, length)
        every = lead.frames.every
        self._ranges = _ranges(first, {-(-cut // every) * every for cut in wanted}, _end_of(lead), stored)
        self._joiners = {name: _Joiner(run, self._ranges) for name, run in runs.items()}

    def _cuts_at_entries(self, run: Run, first: int, length: int) -> list[int]:
        """At those of the input that has the fewest. The others decode a little more than they need."""
        options = [
            [entry.frame // clip.layout.pictures_per_frame - run.footage.offsets[side] for entry in entries]
            for side, clip in run.footage.clips.items()
            for entries in (self._entries[info.name] for info in clip.infos)
        ]
        cuts = [first]
        for frame in min(options, key=len):
            cut = run.footage.first_start(frame) + run.plan.before
            if cut - cuts[-1] >= length and _end_of(run) - cut >= length // 4:
                cuts.append(cut)
        return cuts[1:]

    def units(self, threads: int, lock: Path | None) -> Iterator[Unit]:
        for first, stop in self._ranges:
            runs = {name: run for name, run in self._runs.items() if self._joiners[name].wants(first)}
            if runs:
                requests = {name: _piece_request(run, first, stop, threads) for name, run in runs.items()}
                yield Unit(requests, Piece(first, stop, self._entry_points(list(runs.values()), first)), lock=lock)

    def _entry_points(self, runs: Sequence[Run], first: int) -> dict[str, EntryPoint]:
        needed: dict[str, int] = {}
        for run in runs:
            for side, clip in run.footage.clips.items():
                picture = (_first_read(run, first) + run.footage.offsets[side]) * clip.layout.pictures_per_frame
                needed |= {info.name: min(picture, needed.get(info.name, picture)) for info in clip.infos}
        found = {}
        for name, picture in needed.items():
            if place := bisect.bisect_right(self._entries[name], picture, key=lambda entry: entry.frame):
                found[_absolute(name)] = self._entries[name][place - 1]
        return found

    def join(self, unit: Unit, outcome: Outcome) -> Iterator[tuple[Run, Row | None]]:
        assert unit.piece is not None
        return self._joiners[outcome.name].join(unit.piece.first, outcome)

    def follow(self) -> Iterator[tuple[Run, Row | None]]:
        """The rows that the foremost pieces have logged so far, which is what lets `tail` follow."""
        return itertools.chain.from_iterable(joiner.follow() for joiner in self._joiners.values())


def _next_frame(run: Run) -> int:
    return int(run.rows.row(len(run.rows) - 1)["frame"]) + run.frames.every


def _first_read(run: Run, first: int) -> int:
    return run.footage.first_read(max(first - run.plan.before, 0))


def _end_of(run: Run) -> int:
    return run.footage.expected_length or 0


def _even_cuts(first: int, end: int, length: int) -> range:
    return range((first // length + 1) * length, end, length)


def _ranges(first: int, cuts: set[int], end: int, stored: set[tuple[int, int | None]]) -> list[tuple[int, int | None]]:
    """From frame `first` on. Pieces that an earlier run left are kept whole. The last reads on to the true end."""
    kept: list[tuple[int, int | None]] = []
    for start, stop in sorted(stored, key=lambda piece: (piece[0], piece[1] or math.inf)):
        if (stop or math.inf) >= first and (not kept or start >= (kept[-1][1] or math.inf)):
            kept.append((start, stop))
    edges = {cut for cut in {first, *cuts} if cut == first or first < cut < end}
    edges = {cut for cut in edges if not any(start < cut < (stop or math.inf) for start, stop in kept)}
    starts = sorted(edges | {edge for piece in kept for edge in piece if edge is not None})
    return list(zip(starts, [*starts[1:], None], strict=True))


def _absolute(path: PathLike) -> str:
    """Workers may have another current folder."""
    return os.path.abspath(path)


def _piece_request(run: Run, first: int, stop: int | None, threads: int) -> Request:
    request = _settled(run)
    sides: dict[str, Any] = {side: tuple(map(_absolute, request.inputs(side))) for side in SIDES}
    files = {
        f"{stage.name}.{name}": _absolute(option.value)
        for stage in run.plan.stages
        for name, option in options_of(stage).items()
        if option.value and option.takes_as_path(option.value)
    }
    log = piece_log(run.log_file.absolute(), first, stop) if run.log_file else None
    if log:
        make_folder(log.parent)
    return replace(
        request,
        **{side: paths if len(paths) == 2 else paths[0] for side, paths in sides.items() if paths},
        options={**request.options, **files},
        plugins=[_absolute(plugin) if isinstance(plugin, str | os.PathLike) else plugin for plugin in request.plugins],
        ref_features=_absolute(request.ref_features) if request.ref_features else None,
        log=log,
        threads=threads,
        workers=None,
        scheduler=None,
        segment_frames=None,
        output=None,
        resume=False,
        overwrite=False,
    )


class _Joiner:
    """Gives one run the rows of its pieces in order, however they finish."""

    def __init__(self, run: Run, ranges: Sequence[tuple[int, int | None]]) -> None:
        self._run = run
        self._ahead = {first: stop for first, stop in ranges if (stop or math.inf) >= _next_frame(run)}
        self._finished: dict[int, Outcome] = {}
        # A log that is already there may be another run's, until a worker has checked it.
        self._unchecked = set(stored_pieces(run.log_file)) if run.log_file else set()
        self._followed: LogReader | None = None

    def wants(self, first: int) -> bool:
        return first in self._ahead and not self._run.has_ended

    def follow(self) -> Iterator[tuple[Run, Row | None]]:
        run = self._run
        if run.has_ended or not run.log_file or (piece := next(iter(self._ahead.items()))) in self._unchecked:
            return
        self._followed = self._followed or LogReader(piece_log(run.log_file, *piece))
        rows = []
        with contextlib.suppress(VqpipeError):  # its worker has not begun yet
            rows = list(self._followed.new_rows())
        yield from self._keep(iter(rows))

    def join(self, first: int, outcome: Outcome) -> Iterator[tuple[Run, Row | None]]:
        run = self._run
        self._finished[first] = outcome
        while not run.has_ended and (first := next(iter(self._ahead))) in self._finished:
            outcome, stop, self._followed = self._finished.pop(first), self._ahead.pop(first), None
            if (result := outcome.result) is not None:
                said = result.record
                topics = {self._as_given(text): topic for text, topic in said.topics.items()}
                run.remarks.extend([*map(self._as_given, said.notes)], [*map(self._as_given, said.warnings)], topics)
                yield from self._keep(map(result.rows.row, range(len(result.rows))))
            if run.log_file and not run.has_ended:
                remove_piece(run.log_file, first, stop)
            if outcome.error or stop is None or _next_frame(run) < stop:
                yield from record(run, End(VqpipeError(self._as_given(outcome.error)) if outcome.error else None))

    def _keep(self, rows: Iterator[Row]) -> Iterator[tuple[Run, Row | None]]:
        expected = _next_frame(self._run)
        for row in rows:
            if row["frame"] >= expected:
                yield from record(self._run, row)

    def _as_given(self, text: str) -> str:
        """With the inputs named as the user named them."""
        for path in self._run.request.paths:
            text = text.replace(_absolute(path), path)
        return text


def flow_on_workers(run: Run) -> Progress:
    """As `flow` does it for one run, with its frames scored in pieces where its request says."""
    request, count = run.request, run.request.workers or 1
    with contextlib.ExitStack() as held:
        cluster = held.enter_context(connect_cluster(request.scheduler, run.remarks)) if request.scheduler else None
        remaining = _end_of(run) - run.frames.first
        length = request.segment_frames or piece_length(remaining, cluster.count if cluster else count)
        try:
            entries = find_entries(run, {})
        except CannotSplit as why:
            run.remarks.note(f"The run is scored here and not split over the workers, as {why}.")
            entries = {}
        # A log that was left in pieces is finished in pieces, however little of it is missing.
        is_short = remaining <= length and not (run.log_file and stored_pieces(run.log_file))
        if not entries or (is_short and not cluster):
            yield from flow([run], request.thread_count)
            return
        yield from begin(run)
        if run.has_ended:
            return
        workers = cluster or held.enter_context(LocalProcesses(count) if count > 1 else Workers())
        threads = request.threads or (1 if cluster else default_threads(count))
        split = Split({"": run}, entries, length, exact=request.segment_frames is not None)
        units = split.units(threads, run.log_file.absolute() if run.log_file else None)
        for done in held.enter_context(contextlib.closing(workers.score(units))):
            yield from split.join(*done) if done else split.follow()
