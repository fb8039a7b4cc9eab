"""Everything between the user's inputs and a stream of frames that stages can score."""

from __future__ import annotations

import functools
import itertools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import VqpipeError
from ..frames import Array, Frame
from ..remarks import Remarks
from ..threads import Prefetch
from .alignment import AlignmentWatch, find_offset
from .clip import Clip, Eyes
from .colour import own_coding
from .conforming import Conformer
from .description import describe_clip
from .layouts import decide_layouts
from .lengths import UnequalLengths
from .likeness import sketch
from .opening import open_all, split_side
from .pairing import Cursor, Match, OrderPairing, pair_by_time
from .picture import Picture
from .reader import Opening, Reader
from .reading import Reading

_ASSUMED_FPS = 25
#: How far a decoder runs ahead: this many pixels (eight HD frames), but within these many frames.
_PIXELS_AHEAD, _FEWEST_AHEAD, _MOST_AHEAD = 17_000_000, 3, 8
#: `--sync` compares this many frames, and finds offsets up to half as many. A pipe's wait in memory.
_SYNC_FRAMES, _SYNC_FRAMES_OF_PIPES = 120, 48


@dataclass(frozen=True)
class Moment:
    """A frame that has been read. Converting it is left to whichever thread scores it."""

    index: int
    time: float
    #: None unless frames are paired by time.
    held: bool | None
    convert: Callable[[], Frame]


class Footage:
    """The open inputs of one run. Close it to end its threads."""

    def __init__(self, reading: Reading, threads: int, remarks: Remarks) -> None:
        self._reading, self._threads, self._remarks = reading, threads, remarks
        self.stop = threading.Event()
        self._prefetches: list[Prefetch[Picture]] = []
        self._judges: list[Callable[[], None]] = []
        self.offsets = {"ref": reading.ref_offset, "dist": reading.dist_offset}
        inputs = [(side, item) for side in self.offsets for item in split_side(getattr(reading, side))]
        opening = Opening(
            size=reading.raw_size,
            pix_fmt=reading.pix_fmt,
            fps=reading.frame_rate,
            bit_depth=reading.bit_depth,
            remarks=remarks,
            stop=self.stop,
        )
        self._readers = open_all(inputs, opening, threads)
        try:
            sides: dict[str, list[Reader]] = {}
            for (side, _), reader in zip(inputs, self._readers, strict=True):
                sides.setdefault(side, []).append(reader)
            layouts = decide_layouts(
                {side: [reader.info for reader in readers] for side, readers in sides.items()},
                {"ref": reading.ref_layout, "dist": reading.dist_layout},
                reading.layout,
                remarks,
            )
            self.clips = {side: Clip(readers, layouts[side]) for side, readers in sides.items()}
            self._conformer = Conformer(self.clips, reading.scale, remarks)
        except BaseException:
            self.close()
            raise
        self._lead_side, self.lead = next(iter(self.clips.items()))
        self.fps = next((clip.fps for clip in self.clips.values() if clip.fps), _ASSUMED_FPS)

    def describe(self) -> dict[str, Any]:
        """The summary's `inputs`."""
        return {
            side: describe_clip(clip, self.offsets[side], self._conformer.conversions[side])
            for side, clip in self.clips.items()
        }

    @property
    def expected_length(self) -> int | None:
        """A hint for progress."""
        clips = {self._lead_side: self.lead} if self._reading.pair == "time" else self.clips
        lengths = [clip.length - self.offsets[side] for side, clip in clips.items() if clip.length]
        return min([*lengths, self._reading.frames] if self._reading.frames else lengths, default=None)

    def moments(self, start: int, chroma: bool) -> Iterator[Moment]:
        """Frames from number `start` on, counted after the offsets. Call it once."""
        reading, two_sided = self._reading, len(self.clips) == 2
        by_time = two_sided and reading.pair == "time"
        # Which frame is on screen at a time depends on all before it, so that pairing cannot jump.
        first = 0 if by_time else start
        cursors = self._synchronised(first, chroma) if reading.sync and two_sided else self._cursors(first, chroma)
        matches: Iterator[Match]
        if by_time:
            matches = itertools.islice(pair_by_time(cursors["ref"], cursors["dist"]), start, None)
        elif two_sided:
            pairing = OrderPairing(cursors["ref"], cursors["dist"], self._remarks)
            self._judges.append(pairing.judge)
            matches = iter(pairing)
        else:
            frames = cursors[self._lead_side].frames
            matches = (Match(ref=eyes) if "ref" in self.clips else Match(dist=eyes) for eyes in frames)
        return self._numbered(matches, start, chroma, by_time)

    def _numbered(self, matches: Iterator[Match], start: int, chroma: bool, by_time: bool) -> Iterator[Moment]:
        watch = AlignmentWatch(self._remarks, offsets=not by_time)
        self._judges.append(watch.judge)
        try:
            for index, match in enumerate(matches, start):
                if match.ref and match.dist and self._reading.checks:
                    watch.add(index, match.ref, match.dist)
                times = [eyes[0].time for eyes in (match.ref, match.dist) if eyes and eyes[0].time is not None]
                time = times[0] if times else (index + self.offsets[self._lead_side]) / self.fps
                convert = functools.partial(self._frame, index, match, chroma)
                yield Moment(index, round(time, 9), match.held if by_time else None, convert)
        except UnequalLengths as unequal:
            if not self._reading.shortest:
                raise VqpipeError(f"{unequal} Use --shortest to accept the frames that they share.") from None
            self._remarks.note(f"{unequal} The frames that they share are scored.")

    def judge(self) -> None:
        """Gives the warnings that wait for the end of the run."""
        for judge in self._judges:
            judge()

    def _cursors(self, start: int, chroma: bool) -> dict[str, Cursor]:
        return {side: self._cursor(side, start, chroma) for side in self.clips}

    def _cursor(self, side: str, start: int, chroma: bool) -> Cursor:
        clip, first = self.clips[side], start + self.offsets[side]
        frames = clip.frames(first, chroma or self._conformer.needs_chroma(clip), self._read_ahead)
        return Cursor(clip, frames, first, self.offsets[side])

    def _read_ahead(self, reader: Reader, pictures: Iterator[Picture]) -> Iterator[Picture]:
        # Pipes are always drained at once, or a writer that feeds several would wait on us.
        # Otherwise only decoding is worth a thread.
        if reader.info.repeatable and (self._threads == 1 or reader.info.format in ("raw", "y4m", "array")):
            return pictures
        depth = min(max(_PIXELS_AHEAD // (reader.info.width * reader.info.height), _FEWEST_AHEAD), _MOST_AHEAD)
        self._prefetches.append(Prefetch(pictures, depth))
        return self._prefetches[-1]

    def _synchronised(self, start: int, chroma: bool) -> dict[str, Cursor]:
        """Adds the offset that the first frames show. Files are then read again; a pipe's frames are kept."""
        clips = self.clips
        count = _SYNC_FRAMES if all(clip.repeatable for clip in clips.values()) else _SYNC_FRAMES_OF_PIPES
        piped = {side: self._cursor(side, 0, chroma).frames for side in clips if not clips[side].repeatable}
        trials = {
            side: piped.get(side) or clip.frames(self.offsets[side], False, lambda _, pictures: pictures)
            for side, clip in clips.items()
        }
        sketches: dict[str, list[Array]] = {side: [] for side in clips}
        kept: dict[str, list[Eyes]] = {side: [] for side in clips}
        for _, side in itertools.product(range(count), clips):
            try:
                eyes = next(trials[side], None)
            except VqpipeError:
                if side in piped:
                    raise
                continue  # the run meets it again, after scoring what comes before
            if eyes:
                sketches[side].append(sketch(eyes))
                if side in piped:
                    kept[side].append(eyes)
        shift = find_offset(sketches["ref"], sketches["dist"])
        skipped = {"ref": max(shift or 0, 0), "dist": max(-(shift or 0), 0)}
        for side in clips:
            self.offsets[side] += skipped[side]
        if shift is None:
            self._remarks.warn(f"--sync found no match in the first {count} frames. Set --ref-offset or --dist-offset.")
        else:
            self._remarks.note(f"--sync chose --ref-offset {self.offsets['ref']} --dist-offset {self.offsets['dist']}.")
        cursors = {side: self._cursor(side, start, chroma) for side in clips if side not in piped}
        for side, frames in piped.items():
            rest = itertools.islice(itertools.chain(kept[side], frames), start + skipped[side], None)
            cursors[side] = Cursor(clips[side], rest, start + self.offsets[side], self.offsets[side])
        return cursors

    def _frame(self, index: int, match: Match, chroma: bool) -> Frame:
        view = self._conformer.view
        ref = tuple(view(picture, self.clips["ref"], chroma) for picture in match.ref)
        dist = tuple(view(picture, self.clips["dist"], chroma) for picture in match.dist)
        source = ref or dist
        if ref and dist and self._conformer.conversions["ref"]:
            source = tuple(view(picture, self.lead, False, own_coding(picture.coding)) for picture in match.ref)
        return Frame(index=index, ref=ref, dist=dist, source=source, ref_index=index + self.offsets["ref"])

    def close(self) -> None:
        self.stop.set()
        ended = [prefetch.close() for prefetch in self._prefetches]
        if all(ended):  # a decoder cannot be closed under a thread that is still in it
            for reader in self._readers:
                reader.close()
