"""The size at which a view is shown, which is not its stored one if it is squeezed."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import VqpipeError


class Shown(NamedTuple):
    size: tuple[int, int]
    #: How many shown pixels a stored one covers, across and down.
    across: float
    down: float
    notes: list[str]


def check_pixel_aspect(value: Any) -> None:
    if value is not None and not (isinstance(value, numbers.Real) and 0.1 <= float(value) <= 10):
        raise VqpipeError(f"--pixel-aspect takes a pixel's width over its height, from 0.1 to 10, not {value!r}.")


def shown_view(clip: Mapping[str, Any], pixel_aspect: float | None) -> Shown:
    """`clip` is an entry of a summary's `inputs`, and `pixel_aspect` is the user's word against it."""
    aspect, why = (pixel_aspect, "") if pixel_aspect else _pixel_aspect(clip)
    across, down = max(aspect, 1), max(1 / aspect, 1)
    width, height = clip["view_size"]
    size = round(width * across), round(height * down)
    if not why or size == (width, height):
        return Shown(size, across, down, [])
    note = f"Views of {width}x{height} are measured as they are shown, at {size[0]}x{size[1]}, as {why}."
    return Shown(size, across, down, [f"{note} --pixel-aspect 1 takes them as they are stored."])


def _pixel_aspect(clip: Mapping[str, Any]) -> tuple[float, str]:
    file = clip["files"][0]
    stated, (width, height) = file.get("pixel_aspect") or 1, file["size"]
    if "90 degrees" in file["orientation"]:
        return 1 / stated, "the file says"
    if stated != 1:
        return stated, "the file says"
    # Two views in one frame of a television's shape are each stretched to fill the screen.
    squeezes = {"sbs": 2.0, "tb": 0.5}
    if 9 * width == 16 * height and (packing := clip["layout"].removesuffix("_rl")) in squeezes:
        return squeezes[packing], "they share a 16:9 frame"
    return 1, ""
