"""For each fault of the stereo, pictures that show it."""

from __future__ import annotations

from dataclasses import dataclass

import matplotlib
import numpy as np
from PIL import Image, ImageDraw

from ..diagnosis.limits import Limits
from ..frames import Array, Frame
from ..media.pixels.colour import displayed_rgb
from .pictures import jpeg, resized

_WIDTH = 540
_ORANGE, _BLUE = (255, 128, 0), (60, 170, 255)

Picture = tuple[str, bytes]


@dataclass
class MatchedFrame:
    """A frame with the maps of the stage that matches its eyes."""

    frame: Frame
    #: For each eye, a row that starts with x and y for each match.
    points: tuple[Array, ...]
    #: For each eye, in % of the width.
    parallax: tuple[Array, ...]
    #: The width of a view over its height, as it is shown.
    shape: float

    @property
    def size(self) -> tuple[int, int]:
        width = min(_WIDTH, round(_WIDTH * self.shape))
        return width, max(round(width / self.shape), 1)

    @property
    def zoom(self) -> Array:
        """From a view's pixels to a picture's."""
        return np.divide(self.size, self.frame.source[0].luma.shape[::-1])

    def rgb(self, eye: int) -> Array:
        return np.dstack(displayed_rgb(self.frame.source[eye], self.size, resized))

    def grey(self, eye: int) -> Array:
        return np.dstack([self.rgb(eye).mean(axis=2)] * 3)

    def depth(self, eye: int) -> Array:
        return np.asarray(
            Image.fromarray(self.parallax[eye].astype(np.float32)).resize(self.size, Image.Resampling.NEAREST)
        )


def fault_pictures(fault: str, shown: MatchedFrame, before: MatchedFrame | None, limits: Limits) -> list[Picture]:
    """`before` is the last frame of the scene before, which only a depth jump needs."""
    if not len(shown.points[0]):
        return [_anaglyph(shown), *_eyes(shown)]
    if fault == "depth_jump" and before:
        return _depth_maps({"Before the cut": before, "After the cut": shown})
    if fault in ("out_of_step", "vertical_offset", "rotation", "scale"):
        return [_anaglyph(shown), _vertical_parallax(shown)]
    if fault in ("brightness", "colour"):
        return [*_eyes(shown), _chequered(shown)]
    if fault == "sharpness":
        return _details(shown)
    if fault in ("too_near", "too_far", "window"):
        return [_anaglyph(shown), _beyond(shown, fault, getattr(limits, fault))]
    return [_anaglyph(shown), *_depth_maps({"The depth that a viewer sees": shown})]


def _eyes(shown: MatchedFrame) -> list[Picture]:
    return [("Left eye", jpeg(shown.rgb(0))), ("Right eye", jpeg(shown.rgb(1)))]


def _anaglyph(shown: MatchedFrame) -> Picture:
    mixed = np.dstack([shown.grey(0)[..., :1], shown.grey(1)[..., 1:]])
    return f"Frame {shown.frame.index} as an anaglyph: the left eye is red, and the right cyan", jpeg(mixed)


def _vertical_parallax(shown: MatchedFrame) -> Picture:
    falls = (shown.points[1] - shown.points[0])[:, 1] * shown.zoom[1]
    times = max(round(14 / max(float(np.percentile(np.abs(falls), 90)), 0.3)), 1)
    canvas = Image.fromarray((shown.grey(1) * 130).astype(np.uint8))
    pen = ImageDraw.Draw(canvas)
    step = max(len(falls) // 250, 1)
    for (x, y), fall in zip(shown.points[1][::step, :2] * shown.zoom, falls[::step], strict=True):
        pen.line((x, y, x, y + np.clip(times * fall, -30, 30)), _ORANGE if fall > 0 else _BLUE, 2)
        pen.ellipse((x - 1.5, y - 1.5, x + 1.5, y + 1.5), "white")
    caption = f"Points that are lower (orange) or higher (blue) in the right eye. A line is {times} times the offset"
    return caption, jpeg(np.asarray(canvas) / 255)


def _chequered(shown: MatchedFrame) -> Picture:
    across, down = np.rint(np.median((shown.points[0] - shown.points[1])[:, :2], axis=0) * shown.zoom).astype(int)
    rows, columns = np.indices(shown.size[::-1]) // (max(shown.size) // 8)
    right = np.roll(shown.rgb(1), (down, across), axis=(0, 1))
    return "The two eyes in alternate squares", jpeg(np.where((rows + columns)[..., None] % 2, right, shown.rgb(0)))


def _details(shown: MatchedFrame) -> list[Picture]:
    """Around the strongest corner."""
    pictures = []
    for name, view, points in zip(("Left", "Right"), shown.frame.source, shown.points, strict=True):
        size = np.array(view.luma.shape[::-1])
        x, y = np.clip(points[0, :2] - size // 10, 0, size - size // 5).astype(int)
        detail = Image.fromarray((view.luma[y : y + size[1] // 5, x : x + size[0] // 5] / view.peak).astype(np.float32))
        enlarged = np.asarray(detail.resize(shown.size, Image.Resampling.BICUBIC)).clip(0, 1)
        pictures.append((f"{name} eye, a detail of frame {shown.frame.index}", jpeg(enlarged)))
    return pictures


def _beyond(shown: MatchedFrame, fault: str, limit: float) -> Picture:
    eye, caption = 0, f"Orange is {'farther' if fault == 'too_far' else 'nearer'} than {limit:+g}%"
    marks = [shown.depth(n) > limit if fault == "too_far" else shown.depth(n) < limit for n in (0, 1)]
    if fault == "window":
        # Only one eye sees what a side cuts off. The marks stop a little inside it.
        side = max(shown.size[0] // 12, 1)
        seen = np.flatnonzero(np.isfinite(shown.depth(0)).any(axis=0) | np.isfinite(shown.depth(1)).any(axis=0))
        if seen.size:
            for mark in marks:
                mark[:, seen[0] + side : seen[-1] - side] = False
        eye, caption = int(marks[1].sum() > marks[0].sum()), f"{caption}, at the sides of the frame"
    grey = shown.grey(eye)
    return caption, jpeg(np.where(marks[eye][..., None], 0.4 * grey + np.divide(_ORANGE, 255 / 0.6), 0.8 * grey))


def _depth_maps(frames: dict[str, MatchedFrame]) -> list[Picture]:
    """On one scale, which spans at least 1% of the width, so that a flat picture looks flat."""
    depths = [shown.depth(0) for shown in frames.values()]
    values = np.concatenate([depth[np.isfinite(depth)] for depth in depths])
    near, far = np.percentile(values, (2, 98)) if values.size else (0, 0)
    spare = max(1 - (far - near), 0) / 2
    near, far = near - spare, far + spare
    pictures = []
    for (title, shown), depth in zip(frames.items(), depths, strict=True):
        colours = matplotlib.colormaps["viridis"]((far - depth) / (far - near))[..., :3]
        caption = f"{title}: yellow is near ({near:+.1f}%), and purple far ({far:+.1f}%)"
        pictures.append((caption, jpeg(0.75 * colours + 0.25 * shown.grey(0))))
    return pictures
