"""Pictures in memory: one, a stack, or an iterable of pictures or of (left, right) pictures."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np

from ...errors import VqpipeError
from ...frames import Array
from ..options import is_path, is_stack
from ..pixels.formats import pixel_format
from ..pixels.picture import Coding, Picture
from ..stereo.layout import Layout
from .account import Account
from .reader import InputInfo, ReadContext, Reader

_CHANNELS = (1, 3, 4)
#: How far a floating-point sample may be from a whole code value, and still be taken for it.
_ROUNDING_ERROR = 1e-3


def _is_pillow(value: Any) -> bool:
    module = sys.modules.get("PIL.Image")
    return module is not None and isinstance(value, module.Image)


def _as_array(value: Any) -> Any:
    """Also of a tensor or the like, but not of a Pillow image, which knows more than its samples."""
    if isinstance(value, np.ndarray) or (hasattr(value, "__array__") and not _is_pillow(value)):
        try:
            return np.asarray(value)
        except (TypeError, ValueError, RuntimeError) as error:
            raise VqpipeError(f"A {type(value).__name__} cannot be taken as a NumPy array: {error}") from error
    return value


class ArrayReader(Reader):
    def __init__(self, name: str, pictures: Any, context: ReadContext) -> None:
        self._name, self._options = name, context.options
        self._account = account = Account(name, context.remarks)
        context.stream_wish.among(1, name)
        pictures = _as_array(pictures)
        if _is_pillow(pictures) or (isinstance(pictures, np.ndarray) and not is_stack(pictures)):
            pictures = [pictures]
        elif isinstance(pictures, np.ndarray) and pictures.ndim == 3 and len(pictures) == 3:
            account.note(
                f"the shape {pictures.shape}",
                "is read as three grey frames. If it is one colour picture, give array.transpose(1, 2, 0).",
            )
        items = self._iterate(pictures)
        self._repeatable = isinstance(pictures, np.ndarray | Sequence)
        head = list(itertools.islice(items, 1))
        if not head:
            raise VqpipeError(f"{name} holds no pictures.")
        views = self._views(head[0])
        self._items = pictures if self._repeatable else itertools.chain([views], items)
        first_item = head[0][0] if isinstance(head[0], tuple) else head[0]
        self._is_image = _is_pillow(first_item)
        self._float_depth = self._depth_for_floats() if views[0].dtype.kind == "f" else None
        first = self._picture(views[0], 0, 0)
        if views[0].ndim == 3 and views[0].shape[2] == 4:
            account.harmless("the fourth channel", "is taken as alpha, and left out.")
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
            account=account.entries,
        )
        if len(views) == 2:
            self.info.separate_eyes, self.info.tagged = "streams", Layout("streams", source="pairs of arrays")

    def _iterate(self, pictures: Any) -> Iterator[Any]:
        # These can be iterated, but do not give pictures in order.
        is_wrong = isinstance(pictures, bytes | bytearray | Mapping | Set) or hasattr(pictures, "read")
        if not is_wrong:
            try:
                return iter(pictures)  # type: ignore[no-any-return]
            except TypeError:
                pass
        raise VqpipeError(
            f"{self._name} is of type {type(pictures).__name__}. Give a path, a NumPy array, a Pillow image, "
            "an iterable of pictures, or a (left, right) tuple of these."
        )

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        for number, item in itertools.islice(enumerate(self._items), start, None):
            for eye, array in enumerate(self._views(item)[: 1 + both_eyes]):
                yield self._picture(array, number, eye)

    def _views(self, item: Any) -> tuple[Array, ...]:
        views = map(self._samples, item if isinstance(item, tuple) and len(item) in (1, 2) else (item,))
        # We read ahead, and a generator may fill the same buffer again.
        return tuple(view.view() if self._repeatable else view.copy() for view in views)

    def _samples(self, given: Any) -> Array:
        """Of the shape (H, W), or (H, W, 3 or 4)."""
        if is_path(given):
            raise VqpipeError(f"{self._name} holds the path {given}. Give a sequence as a folder or a %04d pattern.")
        array = self._image_samples(given) if _is_pillow(given) else _as_array(given)
        if isinstance(array, np.ndarray) and array.size:
            if array.ndim == 3 and array.shape[2] not in _CHANNELS and array.shape[0] in _CHANNELS:
                array = array.transpose(1, 2, 0)  # within a clip, that cannot be a stack of frames
            if array.ndim == 2 or (array.ndim == 3 and array.shape[2] in _CHANNELS):
                return array[..., 0] if array.shape[2:] == (1,) else array
        found = getattr(array, "shape", type(array).__name__)
        raise VqpipeError(f"A picture in {self._name} is {found}, not an array of shape (H, W) or (H, W, 3).")

    def _image_samples(self, image: Any) -> Array:
        from PIL import ImageOps

        from .images import pillow_samples

        try:
            if getattr(image, "n_frames", 1) > 1:
                self._account.note("the image of several frames", "is read as its current one. Give its path for all.")
            return pillow_samples(ImageOps.exif_transpose(image))
        except (OSError, ValueError, SyntaxError) as error:
            raise VqpipeError(f"An image in {self._name} cannot be read: {error}") from error

    def _picture(self, array: Array, number: int, eye: int) -> Picture:
        if array.dtype.kind == "f":
            depth = self._float_depth or self._depth_for_floats()
            array, is_full = self._code_values(array, depth, number), depth > 8
        else:
            depth, is_full = self._depth(array), False
            if array.dtype != np.uint8 and not 0 <= array.min() <= array.max() < 1 << depth:
                raise VqpipeError(
                    f"{self._name} holds samples from {array.min()} to {array.max()} in frame {number}, "
                    f"which exceeds {depth} bits. Give the right bit_depth."
                )
        array = array.astype(np.uint8 if depth == 8 else np.uint16, copy=False)
        fps = self._options.value("fps")
        time = number / fps if fps else None
        if array.ndim == 2:
            return Picture((array,), Coding("grey", depth, full_range=is_full or self._is_image or None), time, eye)
        return Picture(tuple(array.transpose(2, 0, 1)[:3]), Coding("rgb", depth, full_range=True), time, eye)

    def _stated_depth(self) -> int | None:
        pixels = pixel_format(self._options.value("pix_fmt") or "")
        return self._options.value("bit_depth") or (pixels.coding.bit_depth if pixels else None)

    def _depth(self, array: Array) -> int:
        if array.dtype == np.uint8:
            return 8
        if array.dtype.kind not in "iu":
            raise VqpipeError(f"{self._name} holds {array.dtype}. Give integer code values, or floats and their peak.")
        depth = self._stated_depth() or (16 if self._is_image and array.dtype == np.uint16 else None)
        if depth is None:
            raise VqpipeError(f"{self._name} holds {array.dtype}, which does not tell the peak. Give bit_depth.")
        return depth

    def _depth_for_floats(self) -> int:
        """Pictures that were 8-bit before they were divided score exactly as they did then."""
        if (peak := self._options.value("peak")) is None:
            raise VqpipeError(
                f"{self._name} holds floating-point samples (such as float64), which do not tell the peak. "
                "Give peak, the value of white, such as peak=1.0."
            )
        depth = self._stated_depth()
        if depth is None:
            views = (view for item in self._items for view in self._views(item))
            was_8_bit = self._repeatable and all(_are_whole(view * (255 / peak)) for view in views)
            depth = 8 if was_8_bit else 16
        self._account.applied(f"the peak of {peak:g}", f"becomes the highest code value of {depth} bits.")
        return depth

    def _code_values(self, array: Array, depth: int, number: int) -> Array:
        peak, highest = self._options.value("peak"), (1 << depth) - 1
        with np.errstate(over="ignore", invalid="ignore"):
            codes: Array = np.rint(array.astype(np.float64) * (highest / peak))
        if not 0 <= codes.min() <= codes.max() <= highest:
            raise VqpipeError(
                f"{self._name} holds samples from {array.min():g} to {array.max():g} in frame {number}, and not from "
                f"0 to its peak of {peak:g}. Give the right peak, or clip them."
            )
        return codes


def _are_whole(values: Array) -> bool:
    return bool(np.isfinite(values).all() and np.abs(values - np.rint(values)).max() < _ROUNDING_ERROR)
