"""The weighted family of Cardoso et al. (Table I): the mean of a value under a product of weights."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from vqpipe.errors import VqpipeError
from vqpipe.frames import Array, Frame, View
from vqpipe.stage import Map, Metric, Needs, Stage

from ..common.blocks import BLOCK
from ..psnr.squared_error import PSNR_LIMITS, mean_squared_error, row_squared_errors, weighted_squared_error
from .mean import Mean, is_by_row, weighted_mean

SQUARED_ERROR = "squared_error"


@dataclass
class Weighted(Stage):
    """`sum(value * weight) / sum(weight)` over all blocks or pixels of all frames.

    `value` is the name of a map, or "squared_error" for a PSNR. `weights` are names of maps, which
    are multiplied. If any of the maps has a value per block, the others are averaged over blocks.
    The metric has the direction and the limits that the value's `Map` declares.
    """

    name: str
    value: str = "block_ssim"
    weights: Sequence[str] = ()

    paper = (
        "Cardoso, Oliveira, Regis and Alencar, "
        "Spatial information and disparity-based weighting applied to stereoscopic video quality assessment"
    )

    #: How its maps are declared, once a plan has said.
    _declared = cast(Mapping[str, Map], {})

    def __post_init__(self) -> None:
        self.weights = (self.weights,) if isinstance(self.weights, str) else tuple(self.weights)

    def needs(self) -> Needs:
        return Needs(maps=tuple(self.weights) if self.value == SQUARED_ERROR else (*self.weights, self.value))

    def given_maps(self, maps: Mapping[str, Map]) -> Stage:
        adapted = copy.copy(self)
        adapted._declared = maps
        return adapted

    def gives(self) -> list[Metric]:
        weighting, weighted = f", weighted by {' x '.join(self.weights)}" if self.weights else "", bool(self.weights)
        if self.value == SQUARED_ERROR:
            return [
                Metric(
                    self.name, f"PSNR of luma{weighting}", "dB", pooling="psnr", weighted=weighted, limits=PSNR_LIMITS
                )
            ]
        direction, limits = _scale_of(self._declared.get(self.value, Map(self.value)))
        description, bounded = f"Mean of {self.value}{weighting}", limits == (-1, 1)
        return [
            Metric(
                self.name, description, higher_is_better=direction, weighted=weighted, bounded=bounded, limits=limits
            )
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        items = []
        for eye, (f, h) in enumerate(zip(frame.ref, frame.dist, strict=True)):
            weights = [self._checked(frame, name, eye) for name in self.weights]
            if self.value == SQUARED_ERROR:
                mean, total = _mean_error(f, h, weights)
            else:
                mean, total = weighted_mean(self._checked(frame, self.value, eye), weights)
            if math.isnan(total):
                raise VqpipeError(
                    f"A weight of {self.name} ({', '.join(self.weights)}) is negative or NaN in frame {frame.index}."
                )
            items.append((mean, total) if weights else mean)
        return {self.name: items}

    def _checked(self, frame: Frame, name: str, eye: int) -> Array:
        array, (height, width) = frame.maps[name][eye], frame.ref[eye].luma.shape
        if array.shape not in ((height, width), (height // BLOCK, width // BLOCK)):
            raise VqpipeError(f"{self.name} needs a value per pixel or per block, and {name} has shape {array.shape}.")
        return array


def _scale_of(value: Map) -> tuple[bool | None, tuple[float | None, float | None]]:
    """Plug-ins written before a `Map` could declare these rely on the ending "ssim" to stand for them."""
    if value.higher_is_better is None and value.limits == (None, None) and value.name.endswith("ssim"):
        return True, (-1, 1)
    lowest, highest = value.limits
    return value.higher_is_better, (lowest, highest)


def _mean_error(f: View, h: View, weights: list[Array]) -> Mean:
    """As `weighted_mean`, over the squared peak, and where it can, without making a map of the error."""
    only = weights[0] if len(weights) == 1 and weights[0].shape == f.luma.shape else None
    if only is not None and is_by_row(only):
        width = only.shape[1]
        mean, total = weighted_mean(row_squared_errors(f.luma, h.luma, peak=f.peak)[None], [only[:, 0].copy()[None]])
        return Mean(mean / width / f.peak**2, total * width)
    if weights and (only is None or only.dtype != f.luma.dtype):
        return weighted_mean((np.subtract(f.luma, h.luma, dtype=np.float64) / f.peak) ** 2, weights)
    weighted, total = (0.0, 0.0) if only is None else weighted_squared_error(f.luma, h.luma, only)
    return Mean((weighted / total if total else mean_squared_error(f.luma, h.luma, peak=f.peak)) / f.peak**2, total)
