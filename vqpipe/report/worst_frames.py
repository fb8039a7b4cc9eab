"""A run's worst frames, each with a lossless crop of its worst region."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import matplotlib
import numpy as np

from ..errors import VqpipeError
from ..formatting import format_number
from ..frames import Array, Frame
from ..results.rows import EYES, Row
from ..results.summary import Result
from ..scoring.replay import Replay, row_of
from ..stage import Metric
from .charts import Link
from .page import Crop, Gallery, Moment, Section, format_time
from .pictures import colour_pixels, jpeg, luma_error, png

#: Three crops fit side by side on the page, and one on a telephone.
_CROP_SIZE, _SMALL_WIDTH = (352, 264), 344
_BLOCK = 8


def worst_section(metric: Metric, galleries: Sequence[Gallery]) -> Section:
    section = Section(f"Worst frames by {metric.name}", galleries=galleries)
    if any(moment.crop and len(moment.crop.sides) == 2 for each in galleries for moment in each.moments):
        section.texts = [
            "Each picture is the part of its frame with the most luma error, pixel for pixel. Drag the line to wipe."
        ]
    return section


def gallery(
    result: Result, run: int, metric: Metric, worst: Sequence[tuple[int, float]], pictures: bool, title: str = ""
) -> Gallery:
    """It has pictures only if the videos are still what they were."""
    rows = [row_of(result.rows, frame) for frame, _ in worst]
    moments = [
        Moment(
            Link(run, row["frame"]),
            f"Frame {row['frame']} at {format_time(row['time'])}",
            f"{metric.name} {format_number(row[metric.name], metric)}",
        )
        for row in rows
    ]
    if not (rows and pictures):
        return Gallery(run, title, moments)
    try:
        with Replay(result) as replay:
            for row, moment in sorted(zip(rows, moments, strict=True), key=lambda both: both[0]["frame"]):
                moment.crop = _crop(replay.frame(row["frame"]), _worse_eye(row, metric))
    except VqpipeError as error:
        return Gallery(run, title, moments, f"There are no pictures. {error}")
    return Gallery(run, title, moments)


def _worse_eye(row: Row, metric: Metric) -> int:
    left, right = (row.get(f"{metric.name}_{eye}") for eye in EYES)
    if left is None or right is None:
        return 0
    return int(right < left if metric.higher_is_better else right > left)


def _crop(frame: Frame, eye: int) -> Crop:
    views = {name: side[eye] for name, side in (("Reference", frame.ref), ("Encode", frame.dist)) if side}
    height, width = frame.source[eye].luma.shape
    size = min(_CROP_SIZE[0], width), min(_CROP_SIZE[1], height)
    error = luma_error(*views.values()) if len(views) == 2 else None
    x, y = ((width - size[0]) // 2, (height - size[1]) // 2) if error is None else _worst_region(error, size)
    pixels = {name: colour_pixels(view) for name, view in views.items()}
    sides = [(name, png(whole[y : y + size[1], x : x + size[0]])) for name, whole in pixels.items()]
    where = f"{EYES[eye].title()} eye, at x {x}, y {y}" if len(frame.source) == 2 else f"At x {x}, y {y}"
    surroundings = [(where, _small([*pixels.values()][-1] / np.float32(255), (x, y), size))]
    if error is not None:
        # A few wild pixels must not stretch the scale.
        ceiling = max(math.ceil(np.quantile(error[::2, ::2], 0.995)), 1)
        shades = matplotlib.colormaps["afmhot"](error / ceiling, bytes=True)[..., :3] / np.float32(255)
        surroundings.append((f"Luma error, 0 to {ceiling}", _small(shades, (x, y), size)))
    return Crop(size, sides, surroundings)


def _worst_region(error: Array, size: tuple[int, int]) -> tuple[int, int]:
    """The corner of the window of this size that holds the most squared error.

    Its middle counts most, so that a small blemish is not left at the window's edge.
    """
    blocks = [max(length // _BLOCK, 1) for length in error.shape[::-1]]
    energy = cv2.resize(np.square(error), blocks, interpolation=cv2.INTER_AREA)
    across, down = (np.hanning(length // _BLOCK // 2 * 2 + 3)[1:-1] for length in size)
    weighted = cv2.sepFilter2D(energy, -1, across, down, borderType=cv2.BORDER_CONSTANT)
    row, column = np.unravel_index(weighted.argmax(), weighted.shape)
    x, y = (
        int(np.clip(middle * _BLOCK - length // 2, 0, whole - length))
        for middle, length, whole in zip((column, row), size, error.shape[::-1], strict=True)
    )
    return x, y


def _small(rgb: Array, corner: tuple[int, int], size: tuple[int, int]) -> bytes:
    """With the crop's outline."""
    scale = min(_SMALL_WIDTH / max(rgb.shape[:2]), 1)
    small = cv2.resize(
        rgb, [max(round(length * scale), 1) for length in rgb.shape[1::-1]], interpolation=cv2.INTER_AREA
    )
    first = [round(at * scale) for at in corner]
    last = [round((at + length) * scale) - 1 for at, length in zip(corner, size, strict=True)]
    cv2.rectangle(small, first, last, (0.2, 0.85, 1.0), 2)
    return jpeg(small.clip(0, 1))
