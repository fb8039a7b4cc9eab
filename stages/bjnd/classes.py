"""The four classes of pixel, and the distortion that each contributes (section 4, eq. 10 and 11)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import row

from ..common.blocks import check_alike
from ..common.filters import window_sums
from ..maps.matching.matcher import partners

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


def judge(own: Eye, other: Eye, disparity: Array, *, is_left: bool) -> Judgement:
    direction, tie = (-1, -_TIE) if is_left else (1, _TIE)
    mine = own.error, own.contrast, own.dist
    theirs = other.ref_threshold, other.contrast, other.dist, other.dist_threshold, other.distortion
    *excesses, their_distortion = compared_with_partners(disparity, *mine, *theirs, direction=direction)
    visibility, dominance, mismatch = (window_sums(excess, OMEGA) for excess in excesses)
    return classify(visibility, dominance, mismatch, own.distortion, their_distortion, tie=tie)


def plain_compared_with_partners(disparity: Array, *planes: Array, direction: int) -> list[Array]:
    """The terms of the three tests, which are 0 where a pixel has no partner, and the partner's distortion, or -1."""
    index, matched = partners(disparity, direction)
    error, contrast, dist = planes[:3]
    their_ref_threshold, their_contrast, their_dist, their_threshold, their_distortion = (
        p.take(index) for p in planes[3:]
    )
    terms = error - their_ref_threshold, contrast - their_contrast, np.abs(dist - their_dist) - their_threshold
    return [*(term * matched for term in terms), np.where(matched, their_distortion, np.float32(-1))]


def plain_classify(
    visibility: Array, dominance: Array, mismatch: Array, distortion: Array, their_distortion: Array, *, tie: float
) -> Judgement:
    """From the sums of those terms over each omega x omega block."""
    matched = their_distortion >= 0
    invisible, dominant, fused = visibility < 0, dominance > tie, mismatch < 0  # T, C and I
    classes = np.select(
        [~matched, invisible, ~dominant, fused],
        [np.uint8(label) for label in (OCCLUDED, INVISIBLE, DOMINATED, SUPPRESSION)],
        np.uint8(RIVALRY),
    )
    one_sided = distortion * ((classes == OCCLUDED) | (classes == SUPPRESSION))
    rivalling = (distortion + their_distortion) * (classes == RIVALRY)
    total = one_sided.sum(dtype=np.float64) + rivalling.sum(dtype=np.float64) / 2  # eq. 11
    return Judgement(classes, float(total), int(np.count_nonzero(~matched | dominant)))


@fast_form_of(plain_compared_with_partners, signed=True)
def compared_with_partners(disparity: Array, *planes: Array, direction: int) -> list[Array]:
    check_alike(disparity, *planes)
    terms = [np.empty(disparity.shape, np.float32) for _ in range(4)]
    _compare(disparity, direction, *planes, *terms)
    return terms


@kernel
def _compare(
    disparity: Array,
    direction: int,
    error: Array,
    contrast: Array,
    dist: Array,
    their_ref_threshold: Array,
    their_contrast: Array,
    their_dist: Array,
    their_threshold: Array,
    their_distortion: Array,
    visibility: Output,
    dominance: Output,
    mismatch: Output,
    distortion: Output,
) -> None:
    height, width = disparity.shape
    for y in range(height):
        for x in range(width):
            column = np.float32(x) + np.float32(direction) * np.rint(row(disparity, y)[x])
            if 0 <= column < width:
                n = np.uint64(np.int32(column))
                row(visibility, y)[x] = row(error, y)[x] - row(their_ref_threshold, y)[n]
                row(dominance, y)[x] = row(contrast, y)[x] - row(their_contrast, y)[n]
                row(mismatch, y)[x] = abs(row(dist, y)[x] - row(their_dist, y)[n]) - row(their_threshold, y)[n]
                row(distortion, y)[x] = row(their_distortion, y)[n]
            else:
                row(visibility, y)[x] = row(dominance, y)[x] = row(mismatch, y)[x] = 0
                row(distortion, y)[x] = -1


@fast_form_of(plain_classify, tolerance=1e-12, signed=True)
def classify(
    visibility: Array, dominance: Array, mismatch: Array, distortion: Array, their_distortion: Array, *, tie: float
) -> Judgement:
    check_alike(visibility, dominance, mismatch, distortion, their_distortion)
    classes, (totals, counts) = np.empty(distortion.shape, np.uint8), np.zeros((2, distortion.shape[1]))
    _classify(visibility, dominance, mismatch, distortion, their_distortion, tie, classes, totals, counts)
    return Judgement(classes, float(totals.sum()), int(counts.sum()))


@kernel
def _classify(
    visibility: Array,
    dominance: Array,
    mismatch: Array,
    distortion: Array,
    their_distortion: Array,
    tie: float,
    classes: Output,
    totals: Output,
    counts: Output,
) -> None:
    for y in range(classes.shape[0]):
        for x in range(classes.shape[1]):
            ours, theirs = row(distortion, y)[x], row(their_distortion, y)[x]
            dominant = row(dominance, y)[x] > np.float32(tie)
            # Each line overrules those before it. Choices like these, unlike branches, are vectorised.
            label, share = (
                (SUPPRESSION, ours) if row(mismatch, y)[x] < 0 else (RIVALRY, (ours + theirs) * np.float32(0.5))
            )
            label, share = (label, share) if dominant else (DOMINATED, np.float32(0))
            label, share = (INVISIBLE, np.float32(0)) if row(visibility, y)[x] < 0 else (label, share)
            label, share = (OCCLUDED, ours) if theirs < 0 else (label, share)
            row(classes, y)[x] = label
            totals[x] += share
            counts[x] += dominant | (theirs < 0)
