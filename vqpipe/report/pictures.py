"""Views and their errors as small JPEG pictures."""

from __future__ import annotations

import io

import matplotlib
import numpy as np
from PIL import Image

from ..frames import Array, Frame, View
from ..media.pixels.colour import displayed_rgb
from ..results.rows import EYES

_WIDTH = 480


def side_by_side(frame: Frame, error_ceiling: float) -> list[tuple[str, bytes]]:
    """For each view: reference, encode and error; or only the side that there is."""
    pictures = []
    for number in range(len(frame.source)):
        eye = f", {EYES[number]}" if len(frame.source) == 2 else ""
        for label, views in (("Reference", frame.ref), ("Encode", frame.dist)):
            if views:
                pictures.append((label + eye, jpeg(_colour(views[number]))))
        if frame.ref and frame.dist:
            shades = _small(luma_error(frame.ref[number], frame.dist[number])) / error_ceiling
            caption = f"Luma error{eye}: black 0, white {error_ceiling:g} or more"
            pictures.append((caption, jpeg(matplotlib.colormaps["afmhot"](shades)[..., :3])))
    return pictures


def luma_error(f: View, h: View) -> Array:
    error: Array = np.abs(np.subtract(f.luma, h.luma, dtype=np.float32))
    return error


def _colour(view: View) -> Array:
    return np.dstack(displayed_rgb(view, _small_size(view.luma), resized))


def _small_size(plane: Array) -> tuple[int, int]:
    height, width = plane.shape
    scale = min(_WIDTH / max(width, height), 1)
    return max(round(width * scale), 1), max(round(height * scale), 1)


def _small(plane: Array) -> Array:
    return resized(plane, _small_size(plane))


def resized(plane: Array, size: tuple[int, int]) -> Array:
    return np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.BOX))


def jpeg(rgb: Array) -> bytes:
    data = io.BytesIO()
    Image.fromarray(np.rint(rgb * 255).astype(np.uint8)).save(data, "JPEG", quality=85)
    return data.getvalue()
