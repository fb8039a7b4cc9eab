"""The four classes of pixel, and the distortion that each contributes (section 4, eq. 10 and 11)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vqpipe.frames import Array

from ..common.filters import window_sums
from ..maps.matching.matcher import partners
from .perceptual import perceptual_image
from .threshold import local_contrast, threshold_set_by

OMEGA = 15
#: O, T, S and R of the paper, and the pixels whose partner in the other view counts in their place.
CLASSES = ("occluded", "invisible", "suppression", "rivalry", "dominated")
OCCLUDED, INVISIBLE, SUPPRESSION, RIVALRY, DOMINATED = range(len(CLASSES))
#: Sums of contrast this close are a tie; it covers the rounding of a running sum.
_TIE = 1e-9


class Eye(NamedTuple):
    dist: Array
    error: Array
    #: (m - m~)^2, of the perceptual images.
    distortion: Array
    contrast: Array
    #: The thresholds that this view sets for the other, in the reference and in the distorted pair.
    ref_threshold: Array
    dist_threshold: Array


class Judgement(NamedTuple):
    classes: Array
    #: The sum of sm over O and C, and the number of pixels in them.
    total: float
    pixels: int


def analyse(f: Array, h: Array, *, error_is_noise: bool) -> Eye:
    error = np.abs(f - h)
    return Eye(
        dist=h,
        error=error,
        distortion=np.square(perceptual_image(f) - perceptual_image(h)),
        contrast=local_contrast(h),
        ref_threshold=threshold_set_by(f),
        dist_threshold=threshold_set_by(h, error if error_is_noise else None),
    )


def judge(own: Eye, other: Eye, disparity: Array, *, is_left: bool) -> Judgement:
    index, matched = partners(disparity, -1 if is_left else +1)

    def theirs(plane: Array) -> Array:
        return plane.take(index)

    def excess(a: Array, b: Array) -> Array:
        """Sum of a minus sum of b, over the matched pixels of each omega x omega block."""
        return window_sums((a - b) * matched, OMEGA)

    invisible = excess(own.error, theirs(other.ref_threshold)) < 0  # T
    dominant = excess(own.contrast, theirs(other.contrast)) > (-_TIE if is_left else _TIE)  # C
    fused = excess(np.abs(own.dist - theirs(other.dist)), theirs(other.dist_threshold)) < 0  # I
    classes = np.select(
        [~matched, invisible, ~dominant, fused],
        [np.uint8(label) for label in (OCCLUDED, INVISIBLE, DOMINATED, SUPPRESSION)],
        np.uint8(RIVALRY),
    )
    one_sided = own.distortion * ((classes == OCCLUDED) | (classes == SUPPRESSION))
    rivalling = (own.distortion + theirs(other.distortion)) * (classes == RIVALRY)
    total = one_sided.sum(dtype=np.float64) + rivalling.sum(dtype=np.float64) / 2  # eq. 11
    return Judgement(classes, float(total), int(np.count_nonzero(~matched | dominant)))
