"""Where each pixel format keeps its samples, so that they are taken as coded, without a scaler."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...frames import Array
from .picture import Coding

_SUBSAMPLING = {"444": (0, 0), "422": (1, 0), "420": (1, 1), "440": (0, 1), "411": (2, 0), "410": (2, 2)}
_SEMI_PLANAR = {"nv12": "420uv", "nv21": "420vu", "nv16": "422uv", "nv24": "444uv", "nv42": "444vu"}


class Component(NamedTuple):
    plane: int
    offset: int = 0
    step: int = 1


@dataclass(frozen=True)
class PixelFormat:
    name: str
    coding: Coding
    #: Y; Y, Cb and Cr; or R, G and B.
    components: tuple[Component, ...]
    #: Formats such as P010 keep their samples in the top bits of a word.
    shift: int = 0
    has_alpha_plane: bool = False

    @functools.cached_property
    def dtype(self) -> np.dtype[np.unsignedinteger]:
        if self.coding.bit_depth == 8:
            return np.dtype(np.uint8)
        return np.dtype(">u2" if self.name.endswith("be") else "<u2")

    def plane_shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        """Rows and samples per row of each plane, without padding."""
        shapes: dict[int, tuple[int, int]] = {}
        for component, (columns, rows) in zip(self.components, self._sizes(width, height), strict=False):
            shapes[component.plane] = max(shapes.get(component.plane, (0, 0)), (rows, columns * component.step))
        alpha = [(height, width)] if self.has_alpha_plane else []
        return [shapes[plane] for plane in sorted(shapes)] + alpha

    def plane_count(self, chroma: bool) -> int:
        """How many planes `unpack` needs."""
        return 1 + max(c.plane for c in self.components) if chroma or self.coding.model == "rgb" else 1

    def unpack(self, planes: Sequence[Array], width: int, height: int, chroma: bool) -> tuple[Array, ...]:
        """One array per component, or only luma. A plain plane is returned as a view."""
        if not chroma and self.coding.model != "rgb":
            return (self._samples(planes[0], self.components[0])[:height, :width],)
        return tuple(
            self._samples(planes[component.plane], component)[:rows, :columns]
            for component, (columns, rows) in zip(self.components, self._sizes(width, height), strict=False)
        )

    def _sizes(self, width: int, height: int) -> list[tuple[int, int]]:
        return [(width, height), *[self.coding.chroma_size(width, height)] * 2]

    def _samples(self, plane: Array, component: Component) -> Array:
        if component.step == 2 and plane.itemsize == 1:
            # Narrowing words is vectorised, and copying every other byte is not.
            words = plane[:, : plane.shape[1] // 2 * 2].view("<u2")
            samples = np.empty(words.shape, np.uint8)
            np.right_shift(words, 8 * component.offset, out=samples, casting="unsafe")
            return samples
        samples = plane[:, component.offset :: component.step]
        if self.shift:
            return samples >> self.shift
        return samples if samples.dtype.isnative else samples.astype(np.uint16)


@functools.cache
def pixel_format(name: str) -> PixelFormat | None:
    """The format that FFmpeg calls `name`, or None if it is too unusual to be described here."""
    if m := re.fullmatch(r"(?:gray|y(a)(?=\d))(?:8|(9|1[0246])[lb]e)?", name):
        return PixelFormat(name, Coding("grey", int(m[2] or 8)), (Component(0, step=2 if m[1] else 1),))
    if (m := re.fullmatch(r"yuv([aj]?)(\d{3})p(?:(9|1[0246])[lb]e)?", name)) and m[2] in _SUBSAMPLING:
        coding = Coding("yuv", int(m[3] or 8), _SUBSAMPLING[m[2]], True if m[1] == "j" else None)
        return PixelFormat(name, coding, (Component(0), Component(1), Component(2)), 0, m[1] == "a")
    if m := re.fullmatch(r"gbr(a?)p(?:(9|1[0246])[lb]e)?", name):
        planes = (Component(2), Component(0), Component(1))
        return PixelFormat(name, Coding("rgb", int(m[2] or 8), full_range=True), planes, 0, bool(m[1]))
    if name in _SEMI_PLANAR:
        return _semi_planar(name, _SEMI_PLANAR[name], 8)
    if m := re.fullmatch(r"p([024])(1[026])[lb]e", name):
        return _semi_planar(name, {"0": "420uv", "2": "422uv", "4": "444uv"}[m[1]], int(m[2]))
    if m := re.fullmatch(r"(yuyv|uyvy|yvyu)422|y2(1[026])le", name):
        order, depth = m[1] or "yuyv", int(m[2] or 8)
        packed = tuple(Component(0, order.index(letter), 2 if letter == "y" else 4) for letter in "yuv")
        return PixelFormat(name, Coding("yuv", depth, (1, 0)), packed, -depth % 8)
    if m := re.fullmatch(r"(rgb|bgr)(?:24|(48)[lb]e)|([a0]?(?:rgb|bgr)[a0]|[a0](?:rgb|bgr))(?:(64)[lb]e)?", name):
        order, depth = m[1] or m[3], 16 if m[2] or m[4] else 8
        packed = tuple(Component(0, order.index(letter), len(order)) for letter in "rgb")
        return PixelFormat(name, Coding("rgb", depth, full_range=True), packed)
    return None


def _semi_planar(name: str, scheme: str, depth: int) -> PixelFormat:
    chroma = (Component(1, scheme[3:].index(letter), 2) for letter in "uv")
    return PixelFormat(name, Coding("yuv", depth, _SUBSAMPLING[scheme[:3]]), (Component(0), *chroma), -depth % 8)
