"""`cyclopean_ms_ssim`: MS-SSIM of the one picture that the two eyes are fused into."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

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
    height, width = left.shape
    columns = np.arange(width, dtype=np.float32) - np.rint(disparity)
    np.copyto(columns, np.arange(width, dtype=np.float32), where=np.isnan(columns))
    index = np.clip(columns, 0, width - 1, out=columns).astype(np.intp)
    index += width * np.arange(height)[:, None]
    left_weight, right_weight = gabor_energy(left), gabor_energy(right).take(index)
    floor = min(left_weight.min(), right_weight.min())
    for weight in (left_weight, right_weight):
        weight -= floor
        weight += _MARGIN
    fused: Array = left + (right.take(index) - left) * (right_weight / (left_weight + right_weight))
    return fused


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
    paper = "Chen, Su, Kwon, Cormack and Bovik (2013), the cyclopean image"

    def needs(self) -> Needs:
        return Needs(stereo=True, maps=("signed_disparity", CyclopeanReference.name), min_size=MIN_SIZE)

    def gives(self) -> list[Metric]:
        description = "MS-SSIM of the picture that both eyes fuse into"
        return [Metric(self.name, description, per_view=False, bounded=True, limits=(0, 1))]

    def compute(self, frame: Frame) -> dict[str, Any]:
        fused = cyclopean_picture(frame.dist, frame.maps["signed_disparity"][0])
        return {self.name: ms_ssim(frame.maps[CyclopeanReference.name][0], fused, peak=255)}
