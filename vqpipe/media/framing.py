"""Finds the crop that makes two sides show the same picture, where one has black bars or padding, or lost them."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import VqpipeError
from ..frames import Array
from .clip import Clip
from .crop import Crop
from .options import EXACT_CROP
from .pixels import colour
from .pixels.geometry import Size, same_shape
from .pixels.picture import Eyes, Picture

#: In 8-bit levels: the brightest that counts as a black bar, and how much the mean of a line in it may be off.
BLACK, _BAR_NOISE = 24, 4
#: The standard deviation of a picture that is worth matching.
_FAIR_CONTRAST = 20
#: A fade from black is waited out for this many frames.
_MOST_FRAMES = 100
#: Pictures that correlate less well than this do not match.
_LEAST_CORRELATION = 0.85
#: A plainer crop is preferred unless it leaves this many times the mismatch of the best.
_PLAINER = 1.3
#: Larger pictures are matched on a central part of this many pixels a side, which bounds the time that it takes.
_LARGEST_PATCH = 1200


class _Fit(NamedTuple):
    """Parts of the two sides' views that show the same thing."""

    parts: dict[str, Crop]
    #: One minus their correlation.
    mismatch: float


def advise_from_start(clips: Mapping[str, Clip], offsets: Mapping[str, int]) -> str | None:
    """As `advise`, from the first frames that show enough. It uses up pipes, so it is for a run that is refused."""
    best: dict[str, Eyes] = {}
    best_contrast = 0.0
    with contextlib.ExitStack() as opened, contextlib.suppress(VqpipeError):
        sides = [
            opened.enter_context(clip.preview(offsets[side], False))
            if clip.repeatable
            else clip.frames(offsets[side], False)
            for side, clip in clips.items()
        ]
        for frames in itertools.islice(zip(*sides, strict=False), _MOST_FRAMES):
            contrast = min(float(_luma(eyes[0]).std()) for eyes in frames)
            if contrast > best_contrast:
                best, best_contrast = dict(zip(clips, frames, strict=True)), contrast
            if contrast > _FAIR_CONTRAST:
                break
    return advise(clips, best) if best else None


def advise(clips: Mapping[str, Clip], frame: Mapping[str, Eyes]) -> str | None:
    """A sentence with the crop, from one frame of each side. None if no crop makes them match, or none is needed."""
    eyes = [dict(zip(frame, map(_luma, pictures), strict=True)) for pictures in zip(*frame.values(), strict=True)]
    fits = [_best_fit(clips, lumas) for lumas in eyes]
    first = fits[0]
    if first is None:
        return None
    if any(fit and _mismatch(lumas, first.parts) > _tolerated(fit) * 2 for lumas, fit in zip(eyes, fits, strict=True)):
        return (
            "Its eyes would need different crops, so the packed picture was cropped or padded as a whole. "
            "Undo that with FFmpeg's crop filter."
        )
    whole = {side: Crop(*clip.view_size) for side, clip in clips.items()}
    flags = [_flag(side, clips[side], part) for side, part in first.parts.items() if part != whole[side]]
    return f"Going by the pictures, they match with {' '.join(flags)}." if flags else None


def _luma(picture: Picture) -> Array:
    """In 8-bit levels."""
    planes = picture.planes if picture.coding.model == "rgb" else picture.planes[:1]
    luma = colour.convert(planes, picture.coding, colour.own_coding(picture.coding), chroma=False)[0]
    return np.ascontiguousarray(luma, np.float32) / np.float32(1 << picture.coding.bit_depth - 8)


def _flag(side: str, clip: Clip, part: Crop) -> str:
    """`part` lies within the crop that the side may already have."""
    crop = part._replace(x=part.x + clip.crop.x, y=part.y + clip.crop.y) if clip.crop else part
    is_on_grid = all(crop.on_chroma_grid(coding.subsampling) == crop for coding in clip.codings)
    return f"--{side}-crop {crop}" if is_on_grid else f"--{side}-crop {crop}:{EXACT_CROP}"


def _best_fit(clips: Mapping[str, Clip], lumas: Mapping[str, Array]) -> _Fit | None:
    fits = [_Fit(parts, _mismatch(lumas, parts)) for parts in _candidates(clips, lumas) if _can_scale(clips, parts)]
    best = min(fits, key=lambda fit: fit.mismatch, default=None)
    if best is None or best.mismatch > 1 - _LEAST_CORRELATION:
        return None
    return next(fit for fit in fits if fit.mismatch <= _tolerated(best))


def _tolerated(fit: _Fit) -> float:
    return _PLAINER * fit.mismatch + 1e-4


def _candidates(clips: Mapping[str, Clip], lumas: Mapping[str, Array]) -> Iterator[dict[str, Crop]]:
    """The plainest come first: no crop, then a crop of one side, without scaling and with it, then of both."""
    whole = {side: Crop(*luma.shape[::-1]) for side, luma in lumas.items()}
    lit = {side: _inside_bars(luma) for side, luma in lumas.items()}
    yield whole
    tried = set()
    for kept, is_scaled, (outer, inner) in itertools.product(
        (whole, lit), (False, True), itertools.permutations(clips)
    ):
        part = kept[inner]
        sizes = [part.size]
        if is_scaled:
            sizes = [lit[outer].size, *_fitted(clips[inner].shown_shapes(part.size), clips[outer])]
        for size in sizes:
            if (outer, part, size) in tried or size[0] > whole[outer].width or size[1] > whole[outer].height:
                continue
            tried.add((outer, part, size))
            # Bars mark the place even where the frames are not in step, and a pan would mislead the search.
            is_marked = size == lit[outer].size
            found = lit[outer] if is_marked else _locate(_resized(_cut(lumas[inner], part), size), lumas[outer])
            yield {side: found if side == outer else part for side in clips}


def _fitted(shapes: list[Size], clip: Clip) -> Iterator[Size]:
    """The even sizes at which pictures of these shapes fill the clip's views across, or down."""
    width, height = clip.view_size
    for (across, down), (shown_width, shown_height) in itertools.product(shapes, clip.shown_shapes(clip.view_size)):
        filled = across / down * shown_height / shown_width
        for to_whole in (math.floor, math.ceil):
            if filled > 1:
                yield width, max(2 * to_whole(height / filled / 2), 1)
            else:
                yield max(2 * to_whole(width * filled / 2), 1), height


def _can_scale(clips: Mapping[str, Clip], parts: Mapping[str, Crop]) -> bool:
    """Whether a run would accept views of these sizes."""
    shapes = (clip.shown_shapes(parts[side].size) for side, clip in clips.items())
    return any(same_shape(ours, theirs) for ours, theirs in itertools.product(*shapes))


def _inside_bars(luma: Array) -> Crop:
    """Means are taken, since coding noise spills into a bar."""
    profiles = (luma.mean(axis=axis) for axis in (1, 0))
    rows, columns = (np.flatnonzero(means > _bar_level(means)) for means in profiles)
    if not (rows.size and columns.size):
        return Crop(*luma.shape[::-1])
    return Crop(int(columns[-1] - columns[0] + 1), int(rows[-1] - rows[0] + 1), int(columns[0]), int(rows[0]))


def _bar_level(means: Array) -> float:
    """Just above the darker edge, if that is black."""
    edge = float(min(means[0], means[-1]))
    return edge + _BAR_NOISE if edge < BLACK else -1


def _locate(inner: Array, outer: Array) -> Crop:
    import cv2  # only a run whose sides do not match pays for loading it

    height, width = inner.shape
    left, top = max(width - _LARGEST_PATCH, 0) // 2, max(height - _LARGEST_PATCH, 0) // 2
    patch, field = (luma[top : luma.shape[0] - top, left : luma.shape[1] - left] for luma in (inner, outer))
    x, y = cv2.minMaxLoc(cv2.matchTemplate(field, patch, cv2.TM_CCOEFF_NORMED))[3]
    return Crop(width, height, x, y)


def _mismatch(lumas: Mapping[str, Array], parts: Mapping[str, Crop]) -> float:
    small, large = sorted((_cut(lumas[side], part) for side, part in parts.items()), key=np.size)
    a, b = (luma - luma.mean() for luma in (small, _resized(large, (small.shape[1], small.shape[0]))))
    return 1 - float((a * b).mean() / (a.std() * b.std() + 1e-6))


def _cut(luma: Array, part: Crop) -> Array:
    return luma[part.y : part.y + part.height, part.x : part.x + part.width]


def _resized(luma: Array, size: Size) -> Array:
    import cv2

    return cv2.resize(luma, size, interpolation=cv2.INTER_AREA if size[0] < luma.shape[1] else cv2.INTER_CUBIC)
