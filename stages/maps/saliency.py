"""Bottom-up saliency (Itti, Koch and Niebur, 1998)."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np

from vqpipe.frames import Array, Frame, View
from vqpipe.media.pixels.colour import displayed_rgb
from vqpipe.stage import Map, Needs, Stage

from ..common.eight_bit import on_8_bit_scale

CENTRES, SURROUND_STEPS, SUM_LEVEL, TOP_LEVEL = (2, 3, 4), (3, 4), 4, 8
MIN_SIZE = 32
#: A feature map that stays below this is rounding noise, which normalising would blow up.
_FAINT = 1e-3

Pyramid = dict[int, Array]


def saliency(intensity: Array, rgb: tuple[Array, ...] | None = None) -> Array:
    """The map at level 4. `intensity` runs from 0 to 255; `rgb`, on any scale, is at level 1."""
    top = min(TOP_LEVEL, min(intensity.shape).bit_length() - 1)
    levels = _pyramid(intensity, 0, top)
    conspicuity = [_centre_surround([levels])]
    conspicuity.append(sum(normalise(_centre_surround([_oriented(levels, degrees)])) for degrees in (0, 45, 90, 135)))
    if rgb is not None:
        conspicuity.append(_centre_surround(_pyramid(opponent, 1, top) for opponent in _colour_opponents(*rgb)))
    mean: Array = np.mean([normalise(channel) for channel in conspicuity], axis=0)
    return mean


def normalise(feature: Array) -> Array:
    """N(): scale to [0, M], M = 1, and multiply by (M - m)^2, where m is the mean of the other local maxima."""
    low, high, _, _ = cv2.minMaxLoc(feature)
    if high - low < _FAINT:
        return np.zeros_like(feature)
    scaled = (feature - low) / (high - low)
    peaks = scaled[(scaled >= cv2.dilate(scaled, np.ones((3, 3), np.uint8))) & (scaled > 0.1)]
    others = (float(peaks.sum()) - 1) / (peaks.size - 1) if peaks.size > 1 else 0.0
    normalised: Array = scaled * (1 - others) ** 2
    return normalised


def _pyramid(plane: Array, level: int, top: int) -> Pyramid:
    levels = {level: plane}
    for higher in range(level + 1, top + 1):
        levels[higher] = cv2.pyrDown(levels[higher - 1], borderType=cv2.BORDER_REPLICATE)
    return {level: plane for level, plane in levels.items() if level >= CENTRES[0]}


def _centre_surround(pyramids: Iterable[Pyramid]) -> Any:
    """The sum at level 4 of the normalised differences between fine and coarse levels."""
    total: Any = 0
    for levels in pyramids:
        for centre in CENTRES:
            for surround in (centre + step for step in SURROUND_STEPS if centre + step in levels):
                spread = cv2.resize(levels[surround], levels[centre].shape[::-1], interpolation=cv2.INTER_LINEAR)
                feature = normalise(cv2.absdiff(levels[centre], spread))
                total = total + _pyramid(feature, centre, SUM_LEVEL)[SUM_LEVEL]
    return total


def _oriented(levels: Pyramid, degrees: int) -> Pyramid:
    """The energy of a pair of Gabor filters in quadrature."""
    return {
        level: cv2.magnitude(*(cv2.filter2D(plane, -1, g, borderType=cv2.BORDER_REPLICATE) for g in _gabor(degrees)))
        for level, plane in levels.items()
    }


@functools.cache
def _gabor(degrees: int) -> list[Array]:
    pair = [cv2.getGaborKernel((9, 9), 2.33, np.radians(degrees), 7, 1, phase) for phase in (0, np.pi / 2)]
    pair = [kernel - kernel.mean() for kernel in pair]
    return [(kernel / np.abs(kernel).sum()).astype(np.float32) for kernel in pair]


def _colour_opponents(red: Array, green: Array, blue: Array) -> tuple[Array, Array]:
    """Red-green and blue-yellow, of hue alone. Hue is not seen below a tenth of the brightest."""
    intensity = (red + green + blue) / 3
    gain = (intensity > intensity.max() / 10) / np.maximum(intensity, np.float32(_FAINT))
    r, g, b = red * gain, green * gain, blue * gain
    tuned = (r - (g + b) / 2, g - (r + b) / 2, b - (r + g) / 2, np.minimum(r, g) - b)
    big_r, big_g, big_b, big_y = (np.maximum(channel, 0) for channel in tuned)
    return big_r - big_g, big_b - big_y


def _half_size_rgb(view: View) -> tuple[Array, ...] | None:
    """Colour starts at level 1, which is all that 4:2:0 holds."""
    if view.chroma is None:
        return None
    size = ((view.luma.shape[1] + 1) // 2, (view.luma.shape[0] + 1) // 2)
    return displayed_rgb(view, size, lambda plane, size: cv2.resize(plane, size, interpolation=cv2.INTER_AREA))


class Saliency(Stage):
    name = "saliency"
    paper = "Itti, Koch and Niebur (1998), A model of saliency-based visual attention for rapid scene analysis"

    def needs(self) -> Needs:
        return Needs(ref=False, chroma="optional", min_size=MIN_SIZE)

    def gives(self) -> list[Map]:
        return [Map(self.name, "Itti-Koch saliency of the distorted view at each pixel, from 0 to 1")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        coarse = [saliency(on_8_bit_scale(view), _half_size_rgb(view)) for view in frame.dist]
        size = frame.dist[0].luma.shape[::-1]
        return {self.name: [cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR) for plane in coarse]}
