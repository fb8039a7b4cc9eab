"""Samples and tags of PyAV's frames."""

from __future__ import annotations

import functools
import struct
from dataclasses import replace
from typing import Any

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from ....errors import VqpipeError
from ....frames import Array, Transfer
from ...pixels.formats import PixelFormat, pixel_format
from ...pixels.geometry import Orientation
from ...pixels.picture import Coding, Picture
from ...stereo.layout import Layout

# FFmpeg's enumerations.
_STEREO3D, _DISPLAY_MATRIX, _SPHERICAL, _VIEW_ID = 2, 6, 13, 29
_MATRICES = {1: "bt709", 4: "fcc", 5: "bt601", 6: "bt601", 7: "smpte240m", 9: "bt2020"}
_TRANSFERS: dict[int, Transfer] = {16: "pq", 18: "hlg"}
_UNSTATED_TRANSFERS = (0, 2, 3)
_PROJECTIONS = {0: "equirectangular", 1: "cubemap", 3: "half equirectangular", 5: "fisheye", 6: "parametric immersive"}
_PART_OF_SPHERE = 2
_FULL_RANGE = {1: False, 2: True}
_PACKINGS = {1: "sbs", 2: "tb", 3: "frames", 4: "checkerboard", 5: "quincunx", 6: "lines", 7: "columns"}
_EYES = {1: 0, 2: 1}


def to_picture(frame: av.VideoFrame, name: str, *, chroma: bool, time: float | None = None, eye: int = 0) -> Picture:
    pix_fmt = frame.format.name
    pixels = _readable_format(pix_fmt, name)
    coding = _tagged(pixels.name, frame.color_range, frame.colorspace, frame.color_trc)
    if pixels.name != pix_fmt:
        frame = frame.reformat(format=pixels.name, threads=1)
    planes = [plane_array(plane, pixels.dtype) for plane in frame.planes[: pixels.plane_count(chroma)]]
    return Picture(pixels.unpack(planes, frame.width, frame.height, chroma), coding, time, eye)


def plane_array(plane: Any, dtype: Any) -> Array:
    """A view of a plane with its padding. It keeps the frame alive."""
    if plane.line_size < 0:  # stored bottom-up, as in AVI
        return np.asarray(_BottomUpPlane(plane, np.dtype(dtype)))
    size = np.dtype(dtype).itemsize
    return np.ndarray((plane.height, plane.line_size // size), dtype, plane, 0, (plane.line_size, size))


class _BottomUpPlane:
    def __init__(self, plane: Any, dtype: np.dtype[Any]) -> None:
        self._plane = plane
        self.__array_interface__ = {
            "version": 3,
            "data": (plane.buffer_ptr, True),
            "typestr": dtype.str,
            "shape": (plane.height, -plane.line_size // dtype.itemsize),
            "strides": (plane.line_size, dtype.itemsize),
        }


def coding_of(frame: av.VideoFrame, name: str) -> Coding:
    pixels = _readable_format(frame.format.name, name)
    return _tagged(pixels.name, frame.color_range, frame.colorspace, frame.color_trc)


@functools.cache
def _tagged(pix_fmt: str, colour_range: int, matrix: int, transfer: int) -> Coding:
    coding = _readable_format(pix_fmt, "").coding
    return replace(
        coding,
        full_range=coding.full_range or _FULL_RANGE.get(colour_range),
        matrix=_MATRICES.get(matrix) if coding.model == "yuv" else None,
        transfer=_TRANSFERS.get(transfer, "sdr"),
        transfer_tagged=transfer not in _UNSTATED_TRANSFERS,
    )


def _readable_format(pix_fmt: str, name: str) -> PixelFormat:
    """The format itself, or a planar one that FFmpeg unpacks it to without loss."""
    if pixels := pixel_format(pix_fmt):
        return pixels
    described = av.VideoFormat(pix_fmt)
    depth = max([8, *(component.bits for component in described.components)])
    if described.is_rgb or described.has_palette:
        family = "gbrp"
    else:
        family = "yuv444p" if len(described.components) >= 3 else "gray"
    is_integer_light = not (described.is_bayer or "f16" in pix_fmt or "xyz" in pix_fmt)
    if is_integer_light and (pixels := pixel_format(family + (f"{depth}le" if depth > 8 else ""))):
        return pixels
    raise VqpipeError(f"{name} has the pixel format {pix_fmt}. Convert it to integer YUV or RGB of 8 to 16 bits.")


def _side_data(frame: av.VideoFrame, kind: int, count: int) -> tuple[int, ...] | None:
    # Not `frame.side_data`, whose reference cycle would keep the picture until the collector runs.
    entries: Any = SideDataContainer(frame)  # type: ignore[call-arg]
    found = (struct.unpack_from(f"{count}i", entry) for key, entry in entries.items() if key.value == kind)
    return next(found, None)


def packing_of(frame: av.VideoFrame) -> Layout | None:
    """From Matroska's StereoMode, MP4's st3d or the frame-packing SEI, which FFmpeg reports alike."""
    packing, flags, view = _side_data(frame, _STEREO3D, 3) or (0, 0, 0)
    if packing not in _PACKINGS:
        return None
    starts_with_second = _PACKINGS[packing] == "frames" and _EYES.get(view) == 1
    return Layout(_PACKINGS[packing], bool(flags & 1) != starts_with_second, "metadata")


def is_marked_stereo(frame: av.VideoFrame) -> bool:
    return _side_data(frame, _STEREO3D, 1) is not None


def projection_of(frame: av.VideoFrame) -> str | None:
    """From Google's and Apple's spherical metadata, which FFmpeg reports alike."""
    kind, *_, left, top, right, bottom = _side_data(frame, _SPHERICAL, 8) or (-1, 0, 0, 0, 0)
    if kind != _PART_OF_SPHERE:
        return _PROJECTIONS.get(kind)
    across, down = (round((a % 2**32 + b % 2**32) / 2**32, 2) for a, b in ((left, right), (top, bottom)))
    return {(0.0, 0.0): "equirectangular", (0.5, 0.0): "half equirectangular"}.get(
        (across, down), "partial equirectangular"
    )


def view_id_of(frame: av.VideoFrame) -> int | None:
    found = _side_data(frame, _VIEW_ID, 1)
    return found[0] if found else None


def eye_of(frame: av.VideoFrame) -> int | None:
    found = _side_data(frame, _STEREO3D, 3)
    return _EYES.get(found[2]) if found else None


def orientation_of(frame: av.VideoFrame, name: str) -> Orientation:
    a, b, _, c, d = _side_data(frame, _DISPLAY_MATRIX, 5) or (1, 0, 0, 0, 1)
    if abs(b) + abs(c) <= (abs(a) + abs(d)) / 100:
        return Orientation(False, a < 0, d < 0)
    if abs(a) + abs(d) <= (abs(b) + abs(c)) / 100:
        return Orientation(True, c < 0, b < 0)
    raise VqpipeError(f"{name} is to be shown turned by {frame.rotation} degrees. Only quarter turns can be applied.")
