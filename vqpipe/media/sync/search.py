"""Finds where an encode first slipped, once the checks have seen that it did."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..clip import Clip
from ..pixels.picture import Eyes
from .reel import SampleReel
from .samples import Points, Sampler
from .slips import Slip, Slips
from .tracking import INERTIA, TRACKED_ROWS, Match, frames_needed, track

#: A search of files sees this many frames after those in question, and slips as long as `_REACH`.
_LAG, _REACH = 32, 310
#: How far back it begins. It tries the next where the inputs are out of step from the first frame that it sees.
_LOOK_BACKS = (64, 256, 1024)
#: Inputs that start out of step are followed this far, since `--sync` may have gone by the frames after a slip.
_FOLLOWED_FROM_START = 128


class Finding(NamedTuple):
    """Frames are numbered as in the run."""

    #: The first frame that was looked at. A slip at that frame may have come earlier.
    start: int
    slips: list[Slip]
    #: The first frame that looks like none of the reference, if it comes before any slip.
    foreign: int | None = None

    @property
    def is_empty(self) -> bool:
        return not self.slips and self.foreign is None


def search_points(sampler: Sampler, ref: Sequence[Points], dist: Sequence[Points]) -> Finding:
    """Among frames that are at hand, which are numbered from 0."""
    ref_samples, dist_samples = (
        SampleReel(sampler, dict(enumerate(points)).get, 0, len(points)) for points in (ref, dist)
    )
    matches = track(dist_samples, ref_samples, dist_start=0, ref_start=0, lag=len(dist), reach=len(ref))
    return _read_off(matches, 0, len(dist))


def search_files(
    clips: Mapping[str, Clip], offsets: Mapping[str, int], chroma: Mapping[str, bool], stop: int
) -> Finding:
    """Opens the inputs again, and looks at the frames before `stop`."""
    sampler = Sampler(clips.values(), TRACKED_ROWS)
    for look_back in _LOOK_BACKS:
        start = max(stop - look_back, 0)
        with contextlib.ExitStack() as opened:
            # The reference begins earlier, as the encode may already be behind it.
            firsts = {"ref": max(start - _LAG, -offsets["ref"]), "dist": start}
            reels = {}
            for side, clip in clips.items():
                frames = opened.enter_context(clip.preview(firsts[side] + offsets[side], chroma[side]))
                reels[side] = _reel(sampler, frames, firsts[side])
            finding = _search(reels["ref"], reels["dist"], start, stop)
        if not (start and finding.slips and finding.slips[0].frame == start):
            break
    return finding


def _search(ref: SampleReel, dist: SampleReel, start: int, stop: int) -> Finding:
    """Inertia keeps a search from making slips up, but places a faint one late. A second search has less of it."""

    def with_inertia(inertia: float) -> Finding:
        matches = track(dist, ref, dist_start=start, ref_start=start, lag=_LAG, reach=_REACH, inertia=inertia)
        return _read_off(matches, start, stop)

    sure = with_inertia(INERTIA)
    if not sure.slips:
        return sure
    keen = with_inertia(INERTIA / 5)
    return keen if [slip.shifts for slip in keen.slips] == [slip.shifts for slip in sure.slips] else sure


def _reel(sampler: Sampler, frames: Iterator[Eyes], first: int) -> SampleReel:
    points = map(sampler.points, frames)
    return SampleReel(sampler, lambda _: next(points, None), first, frames_needed(_REACH))


def _read_off(matches: Iterator[Match], start: int, stop: int) -> Finding:
    """Foreign frames at the start are passed over: they are a leader, or the inputs have nothing in common."""
    matches = itertools.takewhile(lambda match: match.frame < stop + _FOLLOWED_FROM_START, matches)
    slips = Slips(offset=0, most=2)
    for match in itertools.dropwhile(lambda match: match.is_foreign, matches):
        if match.is_foreign and not slips.first:
            return Finding(start, [], match.frame)
        slips.add(match)
        if slips.first:
            latest = slips.first[-1]
            may_go_on = latest.frame == 0 or match.frame < latest.frame - latest.shift
            if match.is_foreign or not may_go_on:
                break
        elif match.frame + 1 >= stop:
            break
    return Finding(start, slips.first)
