"""The open inputs of one run: a reference and an encode, or one of them, as pairs of frames."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import VqpipeError
from ..remarks import Remarks
from .clip import Clip
from .conversion import Conversion, OtherShape
from .crop import decide_crops
from .description import describe_clip
from .framing import advise_from_start
from .lengths import UnequalLengths
from .options import InputOptions
from .readers.feed import Branch, Feed, SharedFeed
from .readers.opening import open_inputs
from .readers.reader import EntryPoint
from .stereo.detection import decide_layouts
from .sync.alignment import synchronise
from .sync.checks import Checks, first_frame_needed
from .sync.content import ByContent
from .sync.pairing import ByOrder, ByTime, Pair, Pairing

_ASSUMED_FPS = 25
_PAIRINGS = {"order": ByOrder, "time": ByTime, "content": ByContent}


class Footage:
    """Close it to end its threads. With `reference`, that side is decoded once for several runs."""

    def __init__(
        self,
        options: InputOptions,
        threads: int,
        remarks: Remarks,
        *,
        reference: Sequence[SharedFeed] = (),
        entry_points: Mapping[str, EntryPoint] | None = None,
    ) -> None:
        self._options, self._remarks = options, remarks
        self.offsets: dict[str, int] = {"ref": options.value("ref_offset"), "dist": options.value("dist_offset")}
        self._stop = threading.Event()
        self._feeds: dict[str, Sequence[Feed | Branch]] = {}
        if reference:
            self._feeds["ref"] = [Branch(shared) for shared in reference]
        sides = ("dist",) if reference else ("ref", "dist")
        self._feeds |= open_inputs(options, sides, threads, self._stop, entry_points or {})
        try:
            for feeds in self._feeds.values():
                for feed in feeds:
                    remarks.follow(feed.remarks)
            infos = {side: [feed.info for feed in feeds] for side, feeds in self._feeds.items()}
            layouts = decide_layouts(infos, options, remarks)
            crops = decide_crops(infos, layouts, options, remarks)
            self.clips = {side: Clip(each, layouts[side], crops.get(side)) for side, each in self._feeds.items()}
            self.conversion = self._plan_conversion()
        except BaseException:
            self._close_feeds()
            raise
        #: The reference, or the encode where there is none.
        self.lead = next(iter(self.clips.values()))
        self.fps = next((clip.fps for clip in self.clips.values() if clip.fps), _ASSUMED_FPS)
        has_both = len(self.clips) == 2
        self.pairing = (_PAIRINGS[options.pair] if has_both else Pairing)(self.clips, remarks)
        self._needs_sync, self._needs_checks = options.sync and has_both, options.checks and has_both
        self._checks: Checks | None = None

    def _plan_conversion(self) -> Conversion:
        try:
            return Conversion(self.clips, self._options.scale, self._remarks)
        except OtherShape as refusal:
            advice = advise_from_start(self.clips, self.offsets) or "Crop them alike with --ref-crop or --dist-crop."
            raise VqpipeError(f"{refusal} {advice} If a layout is wrong, give --layout.") from None

    def describe(self) -> dict[str, Any]:
        """The summary's `inputs`."""
        return {
            side: describe_clip(clip, self.offsets[side], self.conversion.steps[side])
            for side, clip in self.clips.items()
        }

    @property
    def expected_length(self) -> int | None:
        """A hint for progress."""
        sides = self.clips if self.pairing.is_one_to_one else [self.pairing.follows]
        lengths = [length - self.offsets[side] for side in sides if (length := self.clips[side].length)]
        return min([*lengths, self._options.frames] if self._options.frames else lengths, default=None)

    def synchronise(self, chroma: bool) -> None:
        """With `--sync`, adds the offset that the first frames show."""
        if self._needs_sync:
            self._needs_sync = False
            # Pairing by content finds a later start by itself, and could not go back to frames that are skipped.
            may_skip_ref = self._options.pair != "content"
            self.offsets = synchronise(self.clips, self.offsets, self._chroma_read(chroma), may_skip_ref, self._remarks)

    def first_read(self, start: int) -> int:
        """Where to begin reading, for a run that scores the frames from `start` on."""
        if not self.pairing.is_one_to_one:
            return 0
        return first_frame_needed(start) if self._needs_checks else start

    def first_start(self, frame: int) -> int:
        """The first `start` for which nothing before `frame` has to be read. The pairing must be one to one."""
        return next(start for start in itertools.count(frame) if self.first_read(start) >= frame)

    def pairs(self, start: int, chroma: bool) -> Iterator[Pair]:
        """Frames from number `start` on, counted after the offsets. Call it once."""
        self.synchronise(chroma)
        chroma_read = self._chroma_read(chroma)
        if self._needs_checks:
            self._checks = Checks(self.clips, self.offsets, chroma_read, self._options.pair, self._remarks)
        return self._checked(self.pairing.pairs(start, self.offsets, chroma_read, self.fps))

    def _chroma_read(self, wanted: bool) -> dict[str, bool]:
        return {side: wanted or self.conversion.needs_chroma(clip) for side, clip in self.clips.items()}

    def _checked(self, pairs: Iterator[Pair]) -> Iterator[Pair]:
        try:
            for pair in pairs:
                if self._checks:
                    self._checks.add(pair)
                yield pair
        except UnequalLengths as unequal:
            if not self._options.shortest:
                fix = "Use --shortest to accept the frames that they share"
                if len(self.clips) == 2 and self._options.pair != "content":
                    fix += ", or --pair content if frames were dropped or repeated"
                raise VqpipeError(f"{unequal} {fix}.") from None
            self._remarks.note(f"{unequal} The frames that they share are scored.")

    def conclude(self) -> None:
        """Gives the warnings that wait for the end of the run. Of a run in pieces, only the last one calls it."""
        self.pairing.conclude()
        if self._checks:
            self._checks.conclude()

    def close(self) -> None:
        self._close_feeds()
        self.pairing.close()

    def _close_feeds(self) -> None:
        self._stop.set()
        for feeds in self._feeds.values():
            for feed in feeds:
                feed.close()
