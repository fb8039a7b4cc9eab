"""Watches a run for slips, offsets, swapped eyes and black bars on one side.

Every frame is sampled, and the samples are judged in windows that end at fixed frame numbers. So a run that is
resumed, or split into pieces, says what a whole one says.
"""

from __future__ import annotations

import collections
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...errors import counted
from ...frames import Array
from ...remarks import Remarks
from ..clip import Clip
from ..framing import BLACK, advise
from .alignment import OPENING_FRAMES, Opening, opening_shift, seems_swapped
from .pairing import Pair
from .samples import Likeness, Points, Sample, Sampler, compare, has_leapt, is_poor, is_unrelated
from .search import Finding, search_files, search_points
from .thumbnails import thumbnail
from .tracking import INERTIA, SLIP_PRICE

#: Windows end this many frames apart, and each begins with some frames of the one before.
_PERIOD, _OVERLAP = 32, 8
#: Where the inputs cannot be read again, a search has this many frames to go by.
_REMEMBERED = 128
#: A slip of any length brings the encode nearer to one of these neighbours, or else its error leaps.
_SHIFTS = (-1, 1, -2, 2, -5, 5, -14, 14)
#: Small views are quick to score, and so get fewer points: a row of them for this many pixels of the side of a square.
_FEWEST_ROWS, _MOST_ROWS, _PIXELS_PER_ROW = 16, 26, 54
#: After this many frames, the samples may already show that the inputs start in step.
_EARLY_LOOKS = (3, 8)
#: An error is compared with the largest of this many before it, since it swings with the type of frame.
_FRAMES_BEFORE = 4
#: A slip before this frame may be an offset, which the first frames were too still to show.
_EARLY = 8
#: Eyes are taken as swapped if crossing them leaves less than this share of the error.
_FAR_CLOSER = 0.6
#: Finding a crop is slow, so bars are looked for in one window of this many.
_WINDOWS_PER_BARS = 4
#: Each of these faults makes the pictures seem to have the others too, so only the first one found is told.
_TOPIC = "offset"

_CONTENT_ADVICE = "Use --pair content to pair the frames by what they show."
_SWAPPED = (
    "The encode's eyes seem swapped: each matches the reference's other eye far better. Exchange "
    "--dist and --dist-right, or add or drop _rl in --dist-layout (such as sbs_rl)."
)


class _Seen(NamedTuple):
    frame: int
    ref: Points
    dist: Points


def first_frame_needed(start: int) -> int:
    """The checks of a run that begins at `start` must see the frames from this one on."""
    return max(start // _PERIOD * _PERIOD - _OVERLAP, 0)


class Checks:
    """Frames are those of `clips`, read from `offsets` on. `pairing` is the value of `--pair`."""

    def __init__(
        self,
        clips: Mapping[str, Clip],
        offsets: Mapping[str, int],
        chroma: Mapping[str, bool],
        pairing: str,
        remarks: Remarks,
    ) -> None:
        self._clips, self._offsets, self._chroma, self._pairing, self._remarks = (
            clips,
            offsets,
            chroma,
            pairing,
            remarks,
        )
        width, height = clips["ref"].view_size
        rows = min(max(round((width * height) ** 0.5 / _PIXELS_PER_ROW), _FEWEST_ROWS), _MOST_ROWS)
        self._sampler = Sampler(clips.values(), rows)
        self._can_reopen = pairing == "order" and all(clip.repeatable for clip in clips.values())
        self._seen: collections.deque[_Seen] = collections.deque(maxlen=_REMEMBERED)
        self._opening: list[tuple[Array, Array]] = []
        #: The last pair, unless its window has been judged.
        self._latest: Pair | None = None
        self._was_lost = False

    def add(self, pair: Pair) -> None:
        if _TOPIC in self._remarks.topics.values():
            return
        if not pair.columns.get("held"):  # that frame is known to be shown again
            self._seen.append(_Seen(pair.index, self._sampler.points(pair.ref), self._sampler.points(pair.dist)))
            self._latest = pair
            if pair.index == 0 or (self._opening and pair.index < OPENING_FRAMES):
                self._add_to_opening(pair)
        if pair.index % _PERIOD == _PERIOD - 1:
            self.conclude()

    def _add_to_opening(self, pair: Pair) -> None:
        """Thumbnails see an offset in a coarse encode of a calm scene. They are dear, so they stop if there is none."""
        self._opening.append((thumbnail(pair.ref), thumbnail(pair.dist)))
        if len(self._opening) in _EARLY_LOOKS:
            dist, ref = self._samples(list(self._seen))
            if (_gains(dist, ref, compare(dist, ref))[:2].sum(axis=1) < -SLIP_PRICE / 2).all():
                self._opening = []

    def _samples(self, frames: list[_Seen]) -> tuple[Sample, Sample]:
        return self._sampler.samples([seen.dist for seen in frames]), self._sampler.samples(
            [seen.ref for seen in frames]
        )

    def conclude(self) -> None:
        """Judges the window so far."""
        latest, self._latest = self._latest, None
        opening, self._opening = self._opening, []
        if latest is None:
            return
        first = first_frame_needed(latest.index)
        if self._seen[0].frame > first:  # reading began with the end of this window, as the next one's overlap
            return
        window = [seen for seen in self._seen if seen.frame >= first]
        if warning := self._judge_bars(latest, window[-1]) or self._judge(window, opening):
            self._remarks.warn(warning, _TOPIC)

    def _judge_bars(self, pair: Pair, seen: _Seen) -> str | None:
        """Bars on every side, or a picture stretched in their place, leave the shape as it was."""
        if pair.index // _PERIOD % _WINDOWS_PER_BARS or not _has_bar_on_one_side(self._sampler, seen):
            return None
        advice = advise(self._clips, {"ref": pair.ref, "dist": pair.dist})
        return advice and f"One input seems to have black bars that the other lacks. {advice}"

    def _judge(self, window: list[_Seen], opening: Opening) -> str | None:
        dist, ref = self._samples(window)
        in_step = compare(dist, ref)
        if seems_swapped(opening) or _fits_swapped(dist, ref, in_step):
            return _SWAPPED
        if self._pairing == "content":
            return None
        shift = opening_shift(opening) if self._pairing == "order" else 0
        starts_badly = window[0].frame == 0 and is_poor(in_step.error, ref)[0].any()
        is_lost = bool(shift or starts_badly) or _error_leaps(dist, ref, in_step)
        finding = self._find_slip(window, is_lost, _neighbour_gains(dist, ref, in_step))
        if finding and not finding.is_empty:
            return _slip_warning(finding, shift)
        return _offset_warning(shift) if shift else None

    def _find_slip(self, window: list[_Seen], is_lost: bool, neighbour_gains: bool) -> Finding | None:
        """Reading the files again is dear, so a neighbour's gain must first hold up among the frames at hand."""
        was_lost, self._was_lost = self._was_lost, is_lost
        if not self._can_reopen:
            # After a long run of dropped frames, the one that the encode shows comes only in a later window.
            return self._search(list(self._seen)) if is_lost or was_lost or neighbour_gains else None
        if is_lost or (neighbour_gains and not self._search(window).is_empty):
            return search_files(self._clips, self._offsets, self._chroma, window[-1].frame + 1)
        return None

    def _search(self, frames: list[_Seen]) -> Finding:
        _, slips, foreign = search_points(self._sampler, [seen.ref for seen in frames], [seen.dist for seen in frames])
        slips = [slip._replace(frame=frames[slip.frame].frame) for slip in slips]
        return Finding(frames[0].frame, slips, None if foreign is None else frames[foreign].frame)


def _neighbours(dist: Sample, ref: Sample, in_step: Likeness) -> Likeness:
    """Axes (shift, frame, eye), for no shift and then `_SHIFTS`. A neighbour outside the window fits as if in step."""
    frames = len(in_step.error)
    error, agreement = (np.repeat(part[None], 1 + len(_SHIFTS), axis=0) for part in in_step)
    for row, shift in enumerate(_SHIFTS, 1):
        first, stop = max(-shift, 0), frames - max(shift, 0)
        if first < stop:
            found = compare(dist.frames(slice(first, stop)), ref.frames(slice(first + shift, stop + shift)))
            error[row, first:stop], agreement[row, first:stop] = found
    return Likeness(error, agreement)


def _gains(dist: Sample, ref: Sample, in_step: Likeness) -> Array:
    """How much better each of `_SHIFTS` fits each frame."""
    misfit = _neighbours(dist, ref, in_step).misfit(dist, in_step.error, np.array([0, *_SHIFTS])[:, None, None])
    gains: Array = misfit[0] - misfit[1:]
    return gains


def _neighbour_gains(dist: Sample, ref: Sample, in_step: Likeness) -> bool:
    """Whether some neighbour fits better, over some run of frames, by the price of a slip."""
    gain = np.cumsum(_gains(dist, ref, in_step) - INERTIA, axis=1)
    return bool((gain - np.minimum(np.minimum.accumulate(gain, axis=1), 0) > SLIP_PRICE).any())


def _error_leaps(dist: Sample, ref: Sample, in_step: Likeness) -> bool:
    earlier = np.maximum(np.arange(len(in_step.error)) - np.arange(1, _FRAMES_BEFORE + 1)[:, None], 0)
    return bool(has_leapt(in_step.error, in_step.error[earlier].max(axis=0), dist, ref).any())


def _fits_swapped(dist: Sample, ref: Sample, in_step: Likeness) -> bool:
    if in_step.error.shape[1] == 1:
        return False
    some = slice(None, None, 4)
    dist, ref = dist.frames(some), ref.frames(some).with_eyes_swapped()
    crossed = compare(dist, ref).error
    fits = (crossed < _FAR_CLOSER * in_step.error[some]) & ~is_unrelated(crossed, dist, ref)
    return bool(fits.all(axis=1).mean() > 0.5)


def _has_bar_on_one_side(sampler: Sampler, seen: _Seen) -> bool:
    grids = [sampler.grid(points) for points in (seen.ref, seen.dist)]
    edges = [(grid[0], grid[-1], grid[:, 0], grid[:, -1]) for grid in grids]
    return any(
        dark.max() < BLACK and other.mean() > 2 * BLACK
        for both in zip(*edges, strict=True)
        for dark, other in (both, both[::-1])
    )


def _slip_warning(finding: Finding, shift_at_start: int) -> str:
    start = "The inputs seem out of step"
    if not finding.slips:
        return (
            f"{start} at frame {finding.foreign}, where the encode looks like no reference frame near it. "
            "If frames were dropped or put in, use --pair content."
        )
    slip = finding.slips[-1] if finding.slips[0].frame == 0 else finding.slips[0]
    if not slip.eye and slip.frame in (0, -slip.shift):  # either side's first frame comes late
        return _offset_warning(slip.shift)
    where = "by" if 0 < slip.frame == finding.start else "at"
    text = f"{start} {where} frame {slip.frame}: the encode has {slip}. {_CONTENT_ADVICE}"
    if slip.frame < _EARLY and not slip.eye:
        text += f" If it is so from the start, {_offset_advice(shift_at_start or slip.shift)}."
    return text


def _offset_warning(shift: int) -> str:
    return (
        f"The inputs seem out of step from frame 0: a reference frame {counted(abs(shift), 'frame')} "
        f"{'later' if shift > 0 else 'earlier'} matches the encode far better. If it only starts so, "
        f"{_offset_advice(shift)}. If frames were dropped or repeated, use --pair content."
    )


def _offset_advice(shift: int) -> str:
    return f"use --sync to find the offset, or set it with --{'ref' if shift > 0 else 'dist'}-offset {abs(shift)}"
