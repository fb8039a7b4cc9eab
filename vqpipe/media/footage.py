"""The open inputs of one run: a reference and an encode, or one of them, as pairs of frames."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import VqpipeError
from ..remarks import Remarks
from .clip import Clip
from .conversion import Conversion
from .crop import decide_crops
from .description import describe_clip
from .lengths import UnequalLengths
from .options import InputOptions
from .readers.decoder import Branch, Decoder, SharedDecoder
from .readers.opening import open_inputs
from .readers.reader import EntryPoint
from .stereo.detection import decide_layouts
from .sync.alignment import AlignmentWatch, synchronise
from .sync.pairing import Pair, choose_pairing

_ASSUMED_FPS = 25


class Footage:
    """Close it to end its threads. With `reference`, that side is decoded once for several runs."""

    def __init__(
        self,
        options: InputOptions,
        threads: int,
        remarks: Remarks,
        *,
        reference: Sequence[SharedDecoder] = (),
        entry_points: Mapping[str, EntryPoint] | None = None,
    ) -> None:
        self._options, self._remarks = options, remarks
        self._stop = threading.Event()
        self._decoders: dict[str, Sequence[Decoder | Branch]] = {}
        if reference:
            self._decoders["ref"] = [Branch(shared) for shared in reference]
        sides = ("dist",) if reference else ("ref", "dist")
        self._decoders |= open_inputs(options, sides, threads, self._stop, entry_points or {})
        try:
            for decoders in self._decoders.values():
                for decoder in decoders:
                    remarks.follow(decoder.remarks)
            infos = {side: [decoder.info for decoder in decoders] for side, decoders in self._decoders.items()}
            layouts = decide_layouts(infos, options, remarks)
            crops = decide_crops(infos, layouts, options, remarks)
            self.clips = {side: Clip(each, layouts[side], crops.get(side)) for side, each in self._decoders.items()}
            self.conversion = Conversion(self.clips, options.scale, remarks)
        except BaseException:
            self.close()
            raise
        #: The reference, or the encode where there is none.
        self.lead = next(iter(self.clips.values()))
        self.fps = next((clip.fps for clip in self.clips.values() if clip.fps), _ASSUMED_FPS)
        self.offsets: dict[str, int] = {"ref": options.value("ref_offset"), "dist": options.value("dist_offset")}
        self.pairing = choose_pairing(options.pair, self.clips, remarks)
        self._watch = AlignmentWatch(remarks, offsets=not self.pairing.columns)
        self._needs_sync = options.sync and len(self.clips) == 2

    def describe(self) -> dict[str, Any]:
        """The summary's `inputs`."""
        return {
            side: describe_clip(clip, self.offsets[side], self.conversion.steps[side])
            for side, clip in self.clips.items()
        }

    @property
    def expected_length(self) -> int | None:
        """A hint for progress."""
        sides = self.clips if self.pairing.is_one_to_one else list(self.clips)[:1]
        lengths = [length - self.offsets[side] for side in sides if (length := self.clips[side].length)]
        return min([*lengths, self._options.frames] if self._options.frames else lengths, default=None)

    def synchronise(self, chroma: bool) -> None:
        """With `--sync`, adds the offset that the first frames show."""
        if self._needs_sync:
            self._needs_sync = False
            self.offsets = synchronise(self.clips, self.offsets, self._chroma_read(chroma), self._remarks)

    def first_read(self, start: int) -> int:
        """Where to begin reading, for a run that scores the frames from `start` on."""
        return start if self.pairing.is_one_to_one else 0

    def pairs(self, start: int, chroma: bool) -> Iterator[Pair]:
        """Frames from number `start` on, counted after the offsets. Call it once."""
        self.synchronise(chroma)
        return self._watched(self.pairing.pairs(start, self.offsets, self._chroma_read(chroma), self.fps))

    def _chroma_read(self, wanted: bool) -> dict[str, bool]:
        return {side: wanted or self.conversion.needs_chroma(clip) for side, clip in self.clips.items()}

    def _watched(self, pairs: Iterator[Pair]) -> Iterator[Pair]:
        try:
            for pair in pairs:
                if pair.ref and pair.dist and self._options.checks:
                    self._watch.add(pair)
                yield pair
        except UnequalLengths as unequal:
            if not self._options.shortest:
                raise VqpipeError(f"{unequal} Use --shortest to accept the frames that they share.") from None
            self._remarks.note(f"{unequal} The frames that they share are scored.")

    def conclude(self) -> None:
        """Gives the warnings that wait for the end of the run. Of a run in pieces, only the last one calls it."""
        self.pairing.conclude()
        self._watch.conclude()

    def close(self) -> None:
        self._stop.set()
        for decoders in self._decoders.values():
            for decoder in decoders:
                decoder.close()
