"""NumPy input: one picture, a stack, or an iterable of pictures or of (left, right) pictures."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence, Sized
from typing import Any

import numpy as np

from ...errors import VqpipeError
from ...frames import Array
from ..options import is_stack
from ..pixels.formats import pixel_format
from ..pixels.picture import Coding, Picture
from ..stereo.layout import Layout
from .reader import InputInfo, ReadContext, Reader


def _is_rgb(array: Array) -> bool:
    return array.ndim == 3 and array.shape[2] in (3, 4)


class ArrayReader(Reader):
    def __init__(self, name: str, pictures: Any, context: ReadContext) -> None:
        if isinstance(pictures, np.ndarray) and not is_stack(pictures):
            pictures = [pictures]
        try:
            items = iter(pictures)
        except TypeError:
            raise VqpipeError(
                f"{name} is of type {type(pictures).__name__}. Give a path, a NumPy array, an iterable "
                "of arrays, or a (left, right) tuple of these."
            ) from None
        self._name, self._context = name, context
        self._repeatable = isinstance(pictures, np.ndarray | Sequence)
        head = [self._views(item) for item in itertools.islice(items, 1)]
        if not head:
            raise VqpipeError(f"{name} holds no pictures.")
        self._items = pictures if self._repeatable else itertools.chain(head, items)
        first = self._picture(head[0][0], 0, 0)
        self.info = InputInfo(
            name=name,
            format="array",
            codec="array",
            pix_fmt=f"{first.coding.model} {first.coding.bit_depth}-bit",
            coding=first.coding,
            width=first.size[0],
            height=first.size[1],
            fps=context.options.value("fps"),
            frames=len(pictures) if isinstance(pictures, Sized) else None,
            frames_exact=self._repeatable,
            repeatable=self._repeatable,
        )
        if len(head[0]) == 2:
            self.info.separate_eyes, self.info.tagged = "streams", Layout("streams", source="pairs of arrays")

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        for number, item in itertools.islice(enumerate(self._items), start, None):
            for eye, array in enumerate(self._views(item)[: 1 + both_eyes]):
                yield self._picture(array, number, eye)

    def _views(self, item: Any) -> tuple[Array, ...]:
        views = item if isinstance(item, tuple) and len(item) in (1, 2) else (item,)
        if not all(isinstance(view, np.ndarray) and (view.ndim == 2 or _is_rgb(view)) and view.size for view in views):
            found = getattr(views[0], "shape", type(views[0]).__name__)
            raise VqpipeError(f"A picture in {self._name} is {found}, not an array of shape (H, W) or (H, W, 3).")
        # We read ahead, and a generator may fill the same buffer again.
        return tuple(view.view() if self._repeatable else view.copy() for view in views)

    def _picture(self, array: Array, number: int, eye: int) -> Picture:
        depth = self._depth(array)
        if array.dtype != np.uint8 and not 0 <= array.min() <= array.max() < 1 << depth:
            raise VqpipeError(
                f"{self._name} holds samples from {array.min()} to {array.max()} in frame {number}, "
                f"which exceeds {depth} bits. Give the right bit_depth."
            )
        array = array.astype(np.uint8 if depth == 8 else np.uint16, copy=False)
        time = number / self._context.options.value("fps") if self._context.options.value("fps") else None
        if array.ndim == 2:
            return Picture((array,), Coding("grey", depth), time, eye)
        return Picture(tuple(array.transpose(2, 0, 1)[:3]), Coding("rgb", depth, full_range=True), time, eye)

    def _depth(self, array: Array) -> int:
        if array.dtype == np.uint8:
            return 8
        pixels = pixel_format(self._context.options.value("pix_fmt") or "")
        depth = self._context.options.value("bit_depth") or (pixels.coding.bit_depth if pixels else None)
        if array.dtype.kind not in "iu":
            raise VqpipeError(f"{self._name} holds {array.dtype}. Round it to integer code values, such as uint8.")
        if depth is None:
            raise VqpipeError(f"{self._name} holds {array.dtype}, which does not tell the peak. Give bit_depth.")
        return depth
