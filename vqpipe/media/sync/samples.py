"""How well two frames match, judged on a few thousand of their pixels: for finding slips.

Single pixels are taken, since the means of cells would average out the small motion that a fine encode keeps.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...frames import Array
from ..clip import Clip
from ..pixels import colour
from ..pixels.picture import Eyes, Picture

#: The luma at a frame's sampled points, for each eye.
Points: TypeAlias = list[Array]

#: Fetching a row from memory is what takes the time, so each gives many points.
_COLUMNS_PER_ROW = 4

# Errors and changes are mean squares, in 8-bit levels.
#: Smaller ones are mostly rounding.
_LEAST_ERROR, _LEAST_CHANGE = 1.0, 0.02
#: An encoder may flatten a faint picture, as at the end of a fade, so a flat one is taken to have this much error.
_ERROR_OF_FLAT = 100.0
#: Encoders shift the brightness by less than this, and a flash changes it by more.
_BRIGHTNESS_SLACK = 3.0
#: Encoding makes no change larger than this many times the reference's.
_LARGER_CHANGE = 1.15
#: A match is poor if its error is above this, plus this share of the picture's variance.
_POOR_ERROR, _POOR_SHARE = 150.0, 0.15
#: No encoder loses more than this of a picture and leaves nothing of it.
_UNRELATED_ERROR = 400.0
#: Unrelated pictures differ by the sum of their variances. This share of it is a correlation of 0.3.
_UNRELATED_SHARE = 0.7
#: Twice the best error counts this much against a match, and full agreement this much for it.
_ERROR_WEIGHT, _AGREEMENT_WEIGHT = 8.0, 10.0
#: No one frame's error counts for more.
_MOST_MISFIT = 40.0
#: An encode that trails the reference agrees with its changes no better than the first of these.
_POOR_AGREEMENT, SURE_AGREEMENT = 0.4, 0.7
#: Trailing by this many frames may double its error, and add this much.
_TRAILING_FRAMES, _TRAILING_ERROR = 3, 4.0


class Sample(NamedTuple):
    """Of one frame, or of several along a first axis."""

    #: Axes (kind, eye, point). The kinds are the luma less its mean, and the change in that since the frame before.
    values: Array
    #: Their mean squares, with the axes (kind, eye).
    power: Array
    #: Each eye's mean luma.
    brightness: Array

    def frames(self, which: int | slice) -> Sample:
        return Sample(*(part[which] for part in self))

    def with_eyes_swapped(self) -> Sample:
        return Sample(self.values[..., ::-1, :], self.power[..., ::-1], self.brightness[..., ::-1])


class Sampler:
    """Takes the same points, in `rows` rows, from clips of any size and coding."""

    def __init__(self, clips: Iterable[Clip], rows: int) -> None:
        clips = list(clips)
        self._rows = rows
        self._coding = colour.common_coding([coding for clip in clips for coding in clip.codings])
        self._least_width, self._least_height = (min(clip.view_size[axis] for clip in clips) for axis in (0, 1))

    def points(self, eyes: Eyes) -> Points:
        return [self._luma(picture) for picture in eyes]

    def _luma(self, picture: Picture) -> Array:
        coding = picture.coding
        points = tuple(map(self._gathered, picture.planes if coding.model == "rgb" else picture.planes[:1]))
        if coding.matrix and coding.matrix != self._coding.matrix:
            coding = replace(coding, matrix=None)  # a change of matrix needs chroma, and moves luma little
        if coding.bit_depth > self._coding.bit_depth:  # it changed part-way, which the conversion refuses
            return points[0]
        return colour.convert(points, coding, self._coding, chroma=False)[0]

    def _gathered(self, plane: Array) -> Array:
        rows = _positions(self._rows, self._least_height, plane.shape[0])
        columns = _positions(_COLUMNS_PER_ROW * self._rows, self._least_width, plane.shape[1])
        around = [plane[ys].take(xs, axis=1).ravel() for ys in rows for xs in columns]
        return around[0] if len(around) == 1 else np.rint(np.mean(around, axis=0)).astype(plane.dtype)

    def grid(self, points: Points) -> Array:
        """The first eye's points as a picture, in 8-bit levels."""
        return points[0].reshape(self._rows, -1) >> self._coding.bit_depth - 8

    def samples(self, frames: Sequence[Points]) -> Sample:
        """Of frames that follow one another. The first has no change."""
        values = np.empty((len(frames), 2, len(frames[0]), frames[0][0].size), np.float32)
        luma, change = values[:, 0], values[:, 1]
        luma[:] = frames
        if self._coding.bit_depth > 8:
            luma *= 2.0 ** (8 - self._coding.bit_depth)
        brightness = luma.mean(axis=-1)
        luma -= brightness[..., None]
        change[0] = 0
        np.subtract(luma[1:], luma[:-1], out=change[1:])
        return Sample(values, _mean_products(values, values), brightness)


@functools.cache
def _positions(count: int, least: int, length: int) -> list[Array]:
    """Pixels along one axis of the smallest view. In a larger one, they are those on either side of each.

    Uneven steps keep them off a codec's grid of blocks.
    """
    steps = np.arange(count)
    pixels = ((steps + steps * math.sqrt(2) % 1) * least / count).astype(np.intp)
    if length == least:
        return [pixels]
    centres = np.clip((pixels + 0.5) * length / least - 0.5, 0, length - 1)
    return [np.floor(centres).astype(np.intp), np.ceil(centres).astype(np.intp)]


class Likeness(NamedTuple):
    """Of frames of the encode and of the reference. The last axis is the eye."""

    #: The mean squared difference of the pictures.
    error: Array
    #: The correlation of their changes. Coding noise that stands still drops out of it.
    agreement: Array

    def misfit(self, dist: Sample, presumed_error: Array, shifts: Array) -> Array:
        """The evidence against each match along the first axis. They lie `shifts` frames after the presumed one.

        A coarse encode trails slow change, so in a dissolve it looks most like an earlier frame. Unless their changes
        agree, an earlier frame that fits only somewhat better than the presumed one is taken to fit no better.
        Such an encode also loses contrast, so in a fade it looks like a fainter frame. That is allowed for too.
        """
        doubt = np.clip((SURE_AGREEMENT - self.agreement) / (SURE_AGREEMENT - _POOR_AGREEMENT), 0, 1)
        allowance = doubt * np.clip(-shifts / _TRAILING_FRAMES, 0, 1) * (self.error + _TRAILING_ERROR)
        allowance += self.error * np.minimum(2 * self.error / (1 + dist.power[..., 0, :]), 1)
        error = np.clip(presumed_error, self.error, self.error + allowance)
        excess = np.minimum(_ERROR_WEIGHT * (error / error.min(axis=0) - 1), _MOST_MISFIT)
        misfit: Array = excess - _AGREEMENT_WEIGHT * np.maximum(self.agreement, 0) ** 2
        return misfit


def compare(dist: Sample, ref: Sample) -> Likeness:
    """Frame by frame."""
    return _likeness(_mean_products(dist.values, ref.values), dist, ref.power, ref.brightness)


def compare_with_each(dist: Sample, refs: Iterable[Sample]) -> Likeness:
    parts = [(_mean_products(dist.values, ref.values), ref.power, ref.brightness) for ref in refs]
    products, power, brightness = map(np.array, zip(*parts, strict=True))
    return _likeness(products, dist, power, brightness)


def _likeness(products: Array, dist: Sample, ref_power: Array, ref_brightness: Array) -> Likeness:
    dist_spread, dist_change = dist.power[..., 0, :], dist.power[..., 1, :]
    ref_spread, ref_change = ref_power[..., 0, :], ref_power[..., 1, :]
    error = np.maximum(dist_spread + ref_spread - 2 * products[..., 0, :], 0)
    error += _brightness_error(dist.brightness, ref_brightness)
    error += _LEAST_ERROR + _ERROR_OF_FLAT / (1 + dist_spread)
    return Likeness(error, products[..., 1, :] / np.sqrt((dist_change + _LEAST_CHANGE) * (ref_change + _LEAST_CHANGE)))


def _brightness_error(a: Array, b: Array) -> Array:
    error: Array = np.maximum(abs(a - b) - _BRIGHTNESS_SLACK, 0) ** 2
    return error


def _mean_products(a: Array, b: Array) -> Array:
    products: Array = np.vecdot(a, b) / a.shape[-1]
    return products


def has_leapt(error: Array, error_before: Array, dist: Sample, ref: Sample) -> Array:
    """Whether the encode has lost the reference, as after a long run of dropped frames.

    The error also leaps at a cut to a harder scene, or where a frame drops the grain that the one before it kept.
    But there the pictures are still alike, and the encode changes no more than the reference does.
    """
    dist_change, ref_change = dist.power[..., 1, :], ref.power[..., 1, :]
    jumps_alone = (dist_change > np.maximum(_LARGER_CHANGE * ref_change, error / 2)) & (4 * error > ref_change)
    leapt: Array = (error > 3 * error_before) & (jumps_alone | is_poor(error, ref))
    return leapt


def is_poor(error: Array, ref: Sample) -> Array:
    """Whether it is more than any but the coarsest encoding leaves."""
    poor: Array = error > _POOR_ERROR + _POOR_SHARE * ref.power[..., 0, :]
    return poor


def is_unrelated(error: Array, dist: Sample, ref: Sample) -> Array:
    """Whether two pictures with this error have next to nothing in common. Another brightness is no such sign."""
    spread = dist.power[..., 0, :] + ref.power[..., 0, :]
    in_detail = error - _brightness_error(dist.brightness, ref.brightness)
    unrelated: Array = (error > _UNRELATED_ERROR) & (in_detail > _UNRELATED_SHARE * spread)
    return unrelated
