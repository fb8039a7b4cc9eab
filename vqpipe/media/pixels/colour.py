"""Conversions of depth, range and matrix, and the choice of what both sides are converted to."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...frames import Array, View
from .picture import MATRICES, Coding

Planes = tuple[Array, ...]


def own_coding(coding: Coding) -> Coding:
    """How an input is measured when nothing forces a conversion. RGB becomes BT.601 luma."""
    return replace(coding, model="yuv", matrix="bt601") if coding.model == "rgb" else coding


def common_coding(codings: Sequence[Coding]) -> Coding:
    """What all inputs are brought to; the first is the reference.

    Full range goes to limited, and RGB to the video's matrix. That repeats what the encoder did,
    so that a lossless encode of a converted source scores as lossless.
    """
    video = [c for c in codings if c.model != "rgb"]
    tags = {c.full_range for c in video}
    has_rgb, has_yuv = len(video) < len(codings), any(c.model == "yuv" for c in codings)
    if False in tags or (has_rgb and any(c.model == "yuv" and c.full_range is None for c in codings)):
        full_range: bool | None = False
    else:
        full_range = True if has_rgb or True in tags else None
    return Coding(
        "yuv" if has_rgb or has_yuv else "grey",
        max(c.bit_depth for c in codings),
        (max(c.subsampling[0] for c in codings), max(c.subsampling[1] for c in codings)),
        full_range,
        next((c.matrix for c in codings if c.matrix in MATRICES), "bt601" if has_rgb else None),
        codings[0].transfer,
    )


def changes_matrix(coding: Coding, target: Coding) -> bool:
    """Only those of `MATRICES` can be converted. Others, such as ICtCp, are compared as they are."""
    is_known = coding.matrix in MATRICES and target.matrix in MATRICES
    return coding.model == "yuv" and is_known and coding.matrix != target.matrix


def changes_range(coding: Coding, target: Coding) -> bool:
    return None not in (coding.full_range, target.full_range) and coding.full_range != target.full_range


def describe_conversion(coding: Coding, target: Coding) -> list[str]:
    steps = []
    if coding.model == "rgb":
        steps.append(f"RGB to {target.matrix} luma")
    if changes_matrix(coding, target):
        steps.append(f"matrix {coding.matrix} to {target.matrix}")
    if changes_range(coding, target):
        steps.append("full range to limited" if coding.full_range else "limited range to full")
    if coding.bit_depth < target.bit_depth:
        how = "scaled" if target.full_range else "shifted"
        steps.append(f"{coding.bit_depth}-bit {how} up to {target.bit_depth}-bit")
    return steps


def convert(planes: Planes, coding: Coding, target: Coding, chroma: bool) -> Planes:
    """(Y,) or (Y, Cb, Cr) in the target's depth, range and matrix. Chroma keeps any size."""
    if coding.model == "rgb":
        return _from_rgb(planes, coding.peak, target, chroma)
    if changes_matrix(coding, target):
        ranged = target if coding.full_range is not None else replace(target, full_range=False)
        return _from_rgb(_to_rgb(planes, coding), 1, ranged, chroma)
    wanted = planes if chroma else planes[:1]
    shift = target.bit_depth - coding.bit_depth
    # At full range, white is the highest code of any depth, and a shift would fall short of it.
    if changes_range(coding, target) or (shift and target.full_range):
        ranged = coding if coding.full_range is not None else replace(coding, full_range=True)
        return tuple(_range_table(ranged, target, n > 0)[plane] for n, plane in enumerate(wanted))
    if shift:
        return tuple(_shifted(plane, shift) for plane in wanted)
    return wanted


def _shifted(plane: Array, shift: int) -> Array:
    """In two steps, which NumPy does in half the time of one that also widens."""
    wide = plane.astype(np.uint16)
    wide *= np.uint16(1 << shift)
    return wide


def _scale_of(bit_depth: int, full_range: bool | None, is_chroma: bool) -> tuple[int, int]:
    """The code value of zero, and the span of codes from black to white."""
    step = 1 << bit_depth - 8
    if full_range:
        return (128 * step if is_chroma else 0), (1 << bit_depth) - 1
    return (128 * step, 224 * step) if is_chroma else (16 * step, 219 * step)


def _normalised(codes: Array, coding: Coding, is_chroma: bool) -> Array:
    zero, span = _scale_of(coding.bit_depth, coding.full_range, is_chroma)
    return (codes.astype(np.float64) - zero) / span


def _coded(values: Array, coding: Coding, is_chroma: bool) -> Array:
    zero, span = _scale_of(coding.bit_depth, coding.full_range, is_chroma)
    # The excess over a half makes exact ties round up, whatever error the floats carry.
    codes: Array = np.clip(values * span + (zero + 0.5 + 1e-7), 0, coding.peak)
    return codes.astype(np.uint8 if coding.bit_depth == 8 else np.uint16)


@functools.cache
def _range_table(coding: Coding, target: Coding, is_chroma: bool) -> Array:
    return _coded(_normalised(np.arange(coding.peak + 1), coding, is_chroma), target, is_chroma)


def _from_rgb(planes: Planes, peak: int, target: Coding, chroma: bool) -> Planes:
    kr, kb = MATRICES[target.matrix or "bt601"]
    red, green, blue = planes
    luma = red * (kr / peak) + green * ((1 - kr - kb) / peak) + blue * (kb / peak)
    differences = ((blue / peak - luma) / (2 - 2 * kb), (red / peak - luma) / (2 - 2 * kr)) if chroma else ()
    return _coded(luma, target, False), *(_coded(plane, target, True) for plane in differences)


def _to_rgb(planes: Planes, coding: Coding) -> Planes:
    height, width = planes[0].shape
    across, down = coding.subsampling
    spread = np.ix_(np.arange(height) >> down, np.arange(width) >> across)
    cb, cr = (_normalised(plane, coding, True)[spread] for plane in planes[1:])
    return _mixed(_normalised(planes[0], coding, False), cb, cr, MATRICES[coding.matrix or "bt601"])


def displayed_rgb(view: View, size: tuple[int, int], resize: Callable[[Array, tuple[int, int]], Array]) -> Planes:
    """Red, green and blue from 0 to 1, in single precision. Untagged video is taken as limited-range BT.601."""
    full_range = view.chroma is None if view.full_range is None else view.full_range
    planes = []
    for number, plane in enumerate((view.luma, *(view.chroma or ()))):
        zero, span = _scale_of(view.bit_depth, full_range, is_chroma=number > 0)
        planes.append((resize(plane.astype(np.float32), size) - zero) / span)
    rgb = _mixed(planes[0], planes[1], planes[2], view.matrix or MATRICES["bt601"]) if view.chroma else planes * 3
    return tuple(np.clip(channel, 0, 1) for channel in rgb)


def _mixed(luma: Array, cb: Array, cr: Array, matrix: tuple[float, float]) -> Planes:
    """From normalised planes of one size; not clipped."""
    kr, kb = matrix
    red, blue = luma + (2 - 2 * kr) * cr, luma + (2 - 2 * kb) * cb
    return red, (luma - kr * red - kb * blue) / (1 - kr - kb), blue
