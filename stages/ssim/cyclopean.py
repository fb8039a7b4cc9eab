"""`cyclopean_ms_ssim`: MS-SSIM of the one picture that the two eyes are fused into."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from vqpipe.frames import Array, Frame, View
from vqpipe.stage import Map, Metric, Needs, Stage

from ..common.eight_bit import on_8_bit_scale
from .gabor import gabor_energy
from .multiscale import MIN_SIZE, ms_ssim

#: Keeps the weights positive where both eyes have the least energy.
_MARGIN = 0.01


def cyclopean_picture(views: Sequence[View], disparity: Array) -> Array:
    """In the left view's place, from 0 to 255. Each eye counts by its Gabor energy."""
    left, right = (on_8_bit_scale(view) for view in views)
    # The right view is read where it shows what the left one does, or in the same place if there is no match.
    rows, columns = _places(*left.shape)
    partners = columns - cv2.patchNaNs(np.rint(disparity), 0)

    def aligned(plane: Array) -> Array:
        return cv2.remap(plane, partners, rows, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)

    right, right_weight = aligned(right), aligned(gabor_energy(right))
    left_weight = gabor_energy(left)
    floor = min(left_weight.min(), right_weight.min())
    for weight in (left_weight, right_weight):
        weight -= floor
        weight += _MARGIN
    # The weighted mean is worked out in place, since fresh planes would cost more than the arithmetic.
    right -= left
    right *= right_weight
    right /= np.add(left_weight, right_weight, out=right_weight)
    right += left
    return right


@functools.lru_cache(maxsize=1)
def _places(height: int, width: int) -> Array:
    return np.indices((height, width), np.float32)


class CyclopeanReference(Stage):
    """A stage of its own, so that the encodes of a ladder share it."""

    name = "cyclopean_reference"

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True, maps=("signed_disparity",))

    def gives(self) -> list[Map]:
        return [Map(self.name, "The reference's two views fused into one, in the left view's place")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [cyclopean_picture(frame.ref, frame.maps["signed_disparity"][0])] * 2}


class CyclopeanMsSsim(Stage):
    name = "cyclopean_ms_ssim"
    paper = (
        "Chen, Su, Kwon, Cormack and Bovik (2013), "
        "Full-reference quality assessment of stereopairs accounting for rivalry"
    )

    def needs(self) -> Needs:
        return Needs(stereo=True, maps=("signed_disparity", CyclopeanReference.name), min_size=MIN_SIZE)

    def gives(self) -> list[Metric]:
        description = "MS-SSIM of the picture that both eyes fuse into"
        return [Metric(self.name, description, per_view=False, bounded=True, limits=(0, 1))]

    def compute(self, frame: Frame) -> dict[str, Any]:
        fused = cyclopean_picture(frame.dist, frame.maps["signed_disparity"][0])
        return {self.name: ms_ssim(frame.maps[CyclopeanReference.name][0], fused, peak=255)}
