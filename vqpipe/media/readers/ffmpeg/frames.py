"""Samples and tags of PyAV's frames."""

from __future__ import annotations

import functools
import struct
from dataclasses import replace
from typing import Any, cast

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
_MATRICES |= {8: "ycgco", 10: "bt2020c", 11: "smpte2085", 12: "chroma-derived", 13: "chroma-derived-c", 14: "ictcp"}
_MATRICES |= {15: "ipt-c2", 16: "ycgco-re", 17: "ycgco-ro"}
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


@functools.cache
def _tagged(pix_fmt: str, colour_range: int, matrix: int, transfer: int) -> Coding:
    coding = _readable_format(pix_fmt, "").coding
    return retagged(coding, coding.full_range or _FULL_RANGE.get(colour_range), matrix, transfer)


def retagged(coding: Coding, full_range: bool | None, matrix: int, transfer: int) -> Coding:
    """With these tags, by their numbers in ITU-T H.273, as far as they state anything."""
    if transfer not in _UNSTATED_TRANSFERS:
        coding = replace(coding, transfer=_TRANSFERS.get(transfer, "sdr"), transfer_tagged=True)
    if coding.model == "yuv":
        coding = replace(coding, matrix=_MATRICES.get(matrix, coding.matrix))
    return coding if coding.model == "rgb" else replace(coding, full_range=full_range)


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
    if "f16" in pix_fmt or "f32" in pix_fmt:
        raise VqpipeError(
            f"{name} holds floating-point samples ({pix_fmt}), whose peak and transfer are not known. "
            "Convert it to integer YUV or RGB of 8 to 16 bits, as it is to be shown."
        )
    if not (described.is_bayer or "xyz" in pix_fmt) and (
        pixels := pixel_format(family + (f"{depth}le" if depth > 8 else ""))
    ):
        return pixels
    raise VqpipeError(f"{name} has the pixel format {pix_fmt}. Convert it to integer YUV or RGB of 8 to 16 bits.")


def _entries(frame: av.VideoFrame) -> Any:
    # Not `frame.side_data`, whose reference cycle would keep the picture until the collector runs.
    return SideDataContainer(frame).items()  # type: ignore[call-arg]


def _side_data(frame: av.VideoFrame, kind: int, count: int) -> tuple[int, ...] | None:
    found = (struct.unpack_from(f"{count}i", entry) for key, entry in _entries(frame) if key.value == kind)
    return next(found, None)


def side_data_kinds(frame: av.VideoFrame) -> set[int]:
    return {key.value for key, _ in _entries(frame)}


def statements_of(frame: av.VideoFrame) -> dict[str, tuple[int, ...]]:
    """Those that are taken from the first frame, and must hold for all."""
    stated = {"orientation": _side_data(frame, _DISPLAY_MATRIX, 5), "stereo packing": _side_data(frame, _STEREO3D, 2)}
    return {name: value for name, value in stated.items() if value}


def is_opaque(frame: av.VideoFrame) -> bool | None:
    """None for a frame without alpha."""
    if frame.format.has_palette:
        indices = plane_array(frame.planes[0], np.uint8)[:, : frame.width]
        alphas = np.frombuffer(cast(bytes, frame.planes[1]), np.uint32) >> 24
        return None if alphas[indices].min() == 255 else False
    if not any(component.is_alpha for component in frame.format.components):
        return None
    alphas = plane_array(frame.reformat(format="rgba", threads=1).planes[0], np.uint8)[:, 3 : 4 * frame.width : 4]
    return bool(alphas.min() >= 254)  # a deeper one is rounded


def is_limited_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb and _FULL_RANGE.get(frame.color_range) is False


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
