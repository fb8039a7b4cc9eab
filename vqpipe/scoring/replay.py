"""The frames of a stored run, read again exactly as they were scored.

A run's record may come from someone else, so it is only data here. Frames are read only from files that have the
fingerprints which it holds, and maps come only from installed stages.
"""

from __future__ import annotations

import collections
import contextlib
import itertools
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..errors import VqpipeError
from ..files import is_special
from ..frames import Frame, View
from ..media.clip import Clip
from ..media.footage import Footage
from ..media.options import OPTIONS, InputOptions
from ..media.pixels.picture import Eyes
from ..media.sync.pairing import Pair, time_slack
from ..pipeline.catalogue import Catalogue
from ..pipeline.computing import StageRunner
from ..pipeline.options import describe_stage, options_of
from ..pipeline.plan import Plan
from ..remarks import Remarks
from ..results.rows import Row
from ..results.summary import Result
from ..results.table import RowTable
from ..system import available_cores, is_pipe

#: Decoding on through this many frames is about as quick as a seek.
_NEAR = 24
#: Recent frames are kept for stepping back: this many pixels, but no more than this many frames.
_PIXELS_KEPT, _MOST_KEPT = 50_000_000, 16


class PastTheEnd(VqpipeError):
    pass


class Replay:
    """Close it to end its threads. Several threads may read from it, and the two sides decode at once."""

    def __init__(self, result: Result) -> None:
        #: The rows say which frames were paired by content. A growing table may be given.
        self._rows, self._inputs, self._settings = result.rows, result.inputs, result.settings
        self._footage = Footage(_recorded_options(result.inputs, result.settings), available_cores(), Remarks())
        try:
            self._playheads = {
                side: _Playhead(clip, result.inputs[side]["files"]) for side, clip in self._footage.clips.items()
            }
        except BaseException:
            self._footage.close()
            raise

    def views(self, side: str, index: int) -> tuple[View, ...]:
        """One side of a frame, with chroma. The other side is not decoded."""
        frame = self._converted(index, [side])
        return frame.ref or frame.dist

    def frame(self, index: int) -> Frame:
        return self._converted(index, list(self._playheads))

    def maps(self, names: Sequence[str], index: int) -> tuple[Frame, dict[str, Any]]:
        """A frame, and the outputs of the stages that give these maps, with the options that the run had."""
        plan = _recorded_plan(names, self._settings.get("options", {}))
        plan.check_sides(ref="ref" in self._inputs, dist="dist" in self._inputs)
        window = {}
        with contextlib.suppress(PastTheEnd):
            for step in range(-min(plan.before, index), plan.after + 1):
                window[step] = self.frame(index + step)
        frame = replace(window.pop(0) if 0 in window else self.frame(index), neighbours=window)
        plan.check_frame(frame, self._footage.lead.title, Remarks())
        return frame, next(StageRunner(plan, threading.Event()).outputs([frame]))

    def close(self) -> None:
        for playhead in self._playheads.values():
            playhead.close()
        self._footage.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _converted(self, index: int, sides: Sequence[str]) -> Frame:
        eyes = {side: self._pictures(side, index) for side in sides}
        ref_index = self._numbers("ref", index)[0] if "ref" in self._playheads else index
        pair = Pair(index=index, ref_index=ref_index, time=0, ref=eyes.get("ref", ()), dist=eyes.get("dist", ()))
        return self._footage.conversion.frame(pair, chroma=True)

    def _pictures(self, side: str, index: int) -> Eyes:
        playhead = self._playheads[side]
        if side == "dist" and self._settings["pair"] == "time" and "ref" in self._playheads:
            return self._on_screen(index)
        numbers = self._numbers(side, index)
        found = {number: playhead.at(number) for number in sorted(set(numbers))}
        return tuple(found[number][eye] for eye, number in enumerate(numbers))

    def _numbers(self, side: str, index: int) -> list[int]:
        """Each eye's frame, counted from the start of its input."""
        views = self._footage.clips[side].view_count
        if f"{side}_frame" not in self._rows.columns:
            return [index + self._footage.offsets[side]] * views
        row = row_of(self._rows, index)
        left = int(row[f"{side}_frame"])
        return [left, int(row.get(f"{side}_frame_right", left))][:views]

    def _on_screen(self, index: int) -> Eyes:
        """The encode's frame that `--pair time` chose. The rows do not name it, so it is found by its timestamp."""
        ref, dist = self._playheads.values()
        first_ref, first = self._footage.offsets["ref"], self._footage.offsets["dist"]
        wanted = ref.time(first_ref + index) - ref.time(first_ref) + time_slack(ref.clip, dist.clip)

        def has_appeared(number: int) -> bool:
            with contextlib.suppress(PastTheEnd):
                return dist.time(number) - dist.time(first) <= wanted
            return False

        number, step = first + int(wanted * (dist.clip.fps or 0)), 1
        while not has_appeared(number):
            number, step = max(number - step, first), step * 2
        while has_appeared(number + 1):
            number += 1
        return dist.at(number)


def row_of(rows: RowTable, index: int) -> Row:
    frames = rows.column("frame")
    position = int(np.searchsorted(frames, index))
    if position == frames.size:
        raise PastTheEnd(f"The log ends before frame {index}.")
    if frames[position] != index:
        raise VqpipeError(f"The log has no row for frame {index}.")
    return rows.row(position)


class _Playhead:
    """One side, held open where it was last read, so that stepping needs no seek."""

    def __init__(self, clip: Clip, recorded_files: Sequence[Mapping[str, Any]]) -> None:
        self.clip, self._recorded_files = clip, recorded_files
        self._check(clip)
        width, height = clip.view_size
        room = min(max(_PIXELS_KEPT // (width * height * clip.view_count), 2), _MOST_KEPT)
        #: The frames just before `_next`.
        self._kept: collections.deque[Eyes] = collections.deque(maxlen=room)
        self._frames: Iterator[Eyes] | None = None
        self._next = 0
        self._is_unread = True
        self._times: dict[int, float] = {}
        self._opened = contextlib.ExitStack()
        self._lock = threading.Lock()

    def at(self, number: int) -> Eyes:
        with self._lock:
            first_kept = self._next - len(self._kept)
            if self._frames is None or not first_kept <= number <= self._next + _NEAR:
                is_stepping_back = self._frames is not None and number == first_kept - 1
                self._seek(max(number + 1 - (self._kept.maxlen or 1), 0) if is_stepping_back else number)
            frames, self._frames = self._frames, None  # After an error, the next call seeks afresh.
            for eyes in itertools.islice(frames or (), max(number + 1 - self._next, 0)):
                self._kept.append(eyes)
                self._next += 1
            self._frames = frames
            if number >= self._next:
                raise PastTheEnd(f"{self.clip.name} ends before its frame {number}.")
            return self._kept[number - self._next]

    def time(self, number: int) -> float:
        if number not in self._times:
            self._times[number] = self.at(number)[0].time or 0.0
        return self._times[number]

    def _seek(self, number: int) -> None:
        self.close()
        clip = self.clip
        if not self._is_unread:  # A clip can be read only once.
            feeds = [self._opened.enter_context(contextlib.closing(each.reopen())) for each in clip.feeds]
            clip = Clip(feeds, clip.layout, clip.crop)
            self._check(clip)
        else:
            for feed in clip.feeds:
                self._opened.callback(feed.close)
        self._is_unread = False
        self._kept.clear()
        self._frames, self._next = clip.frames(number, chroma=True), number

    def _check(self, clip: Clip) -> None:
        for recorded, info in zip(self._recorded_files, clip.infos, strict=True):
            if not recorded["fingerprint"] or recorded["fingerprint"] != info.fingerprint:
                raise VqpipeError(f"{recorded['name']} has changed since it was scored.")

    def close(self) -> None:
        self._frames = None
        self._opened.close()


def _recorded_options(inputs: Mapping[str, Any], settings: Mapping[str, Any]) -> InputOptions:
    """How to read the inputs of a run, with what it found settled."""
    paths = [file["path"] for clip in inputs.values() for file in clip["files"]]
    if not paths or not all(paths) or any(is_pipe(path) or is_special(Path(path)) for path in paths):
        raise VqpipeError("The run is not known to have read files that can be opened again.")
    again = {name: settings[name] for name in OPTIONS if name in settings}
    again |= {"layout": "auto", "sync": False, "checks": False}
    for side, clip in inputs.items():
        files = tuple(file["path"] for file in clip["files"])
        again |= {side: files if len(files) == 2 else files[0], f"{side}_offset": clip["offset"]}
        again[f"{side}_layout"] = "mono" if clip["layout"] == "files" else clip["layout"]
    return InputOptions(**again)


def _recorded_plan(maps: Sequence[str], recorded: Mapping[str, Mapping[str, Any]]) -> Plan:
    catalogue = Catalogue((), Remarks())
    options: dict[str, dict[str, Any]] = {}
    # An option can make a stage need another, which has options of its own.
    while True:
        plan = Plan(catalogue, (), options, maps)
        if not (unset := [stage for stage in plan.stages if stage.name not in options]):
            break
        for stage in unset:
            values, settable = recorded.get(stage.name, {}), options_of(stage)
            options[stage.name] = {name: v for name, v in values.items() if name in settable and v is not None}
    for stage in plan.stages:
        named = [Path(o.value) for o in options_of(stage).values() if o.value and o.takes_as_path(o.value)]
        is_same = describe_stage(stage).get("files_fingerprint") == recorded.get(stage.name, {}).get(
            "files_fingerprint"
        )
        if not is_same or any(map(is_special, named)):
            raise VqpipeError(f"The files that the stage {stage.name} read have changed since the run.")
    return plan
