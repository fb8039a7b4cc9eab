"""FFmpeg's scaler, on single planes."""

from __future__ import annotations

import threading

import av
from av.video.reformatter import VideoReformatter

from ....frames import Array
from .frames import plane_array

_scalers = threading.local()


def resize(plane: Array, size: tuple[int, int], bit_depth: int, method: str) -> Array:
    """What FFmpeg's `scale` filter gives with `flags=bicubic` or `lanczos`."""
    height, width = plane.shape
    frame = av.VideoFrame(width, height, "gray" if bit_depth == 8 else f"gray{bit_depth}le")
    plane_array(frame.planes[0], plane.dtype)[:, :width] = plane
    # Setting a scaler up costs more than using it, and one cannot serve two threads.
    scaler = vars(_scalers).setdefault(repr((plane.shape, size, bit_depth)), VideoReformatter())
    scaled = scaler.reformat(frame, *size, interpolation=method.upper(), threads=1)
    return plane_array(scaled.planes[0], plane.dtype)[:, : size[0]]
