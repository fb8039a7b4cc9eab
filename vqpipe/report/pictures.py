"""Views and maps as pictures."""

from __future__ import annotations

import io
from collections.abc import Sequence

import cv2
import numpy as np
from PIL import Image

from ..frames import Array, View
from ..media.pixels.colour import displayed_rgb

CLASS_COLOURS = ("#1c2430", "#e8ebef", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#e69f00", "#0072b2")


def colour_pixels(view: View) -> Array:
    """At full size, as 8-bit RGB. Chroma samples are repeated and not smoothed, so that none is made up."""
    height, width = view.luma.shape
    channels = displayed_rgb(view, (width, height), _repeated)
    return cv2.merge([cv2.convertScaleAbs(channel, alpha=255) for channel in channels])


def _repeated(plane: Array, size: tuple[int, int]) -> Array:
    across, down = (round(whole / part) for whole, part in zip(size, plane.shape[::-1], strict=True))
    if across == down == 1:
        return plane
    enlarged: Array = cv2.resize(plane, None, fx=across, fy=down, interpolation=cv2.INTER_NEAREST)
    return enlarged[: size[1], : size[0]]


def luma_pixels(view: View) -> Array:
    """The luma samples themselves. Those deeper than 8 bits fill the top of 16, as PNG has it."""
    return view.luma if view.bit_depth == 8 else view.luma << (16 - view.bit_depth)


def luma_error(f: View, h: View) -> Array:
    error: Array = np.abs(np.subtract(f.luma, h.luma, dtype=np.float32))
    return error


def value_range(arrays: Sequence[Array]) -> tuple[float, float]:
    """One scale for the maps of both eyes, which a few wild values cannot stretch."""
    values = np.concatenate([array[np.isfinite(array)] for array in arrays]).astype(float)
    low, high = np.quantile(values, (0.002, 0.998)) if values.size else (0, 1)
    return (low, high) if low < high else (values.min(initial=low), values.max(initial=high) + 1e-6)


def resized(plane: Array, size: tuple[int, int]) -> Array:
    return np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.BOX))


def jpeg(rgb: Array) -> bytes:
    """From values between 0 and 1."""
    data = io.BytesIO()
    Image.fromarray(np.rint(rgb * 255).astype(np.uint8)).save(data, "JPEG", quality=85)
    return data.getvalue()


def png(pixels: Array, *, quickly: bool = False) -> bytes:
    """From grey, RGB or RGBA samples."""
    if pixels.ndim == 3:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR if pixels.shape[2] == 3 else cv2.COLOR_RGBA2BGRA)
    return cv2.imencode(".png", pixels, [] if quickly else [cv2.IMWRITE_PNG_COMPRESSION, 6])[1].tobytes()
