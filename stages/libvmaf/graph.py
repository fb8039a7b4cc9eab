"""Runs one of FFmpeg's two-input filters, through PyAV, on a short clip."""

from __future__ import annotations

import gc
import json
import tempfile
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import av.filter
import numpy as np

from vqpipe.frames import View
from vqpipe.media.readers.ffmpeg.frames import plane_array

#: A picture for the filter's first input, and one for its second.
Inputs = tuple[av.VideoFrame, av.VideoFrame]

_YUV_DEPTHS = (8, 10, 12, 16)
_GREY_DEPTHS = (8, 9, 10, 12, 14, 16)
#: By how many luma samples share a chroma sample, down and across.
_SUBSAMPLINGS = {(1, 1): "444", (1, 2): "422", (2, 2): "420"}


def libvmaf_scores(clip: Iterable[Inputs], options: dict[str, str]) -> list[dict[str, float | None]]:
    """Each frame's scores, from (distorted, reference) pictures. None stands for infinity."""
    with tempfile.TemporaryDirectory(prefix="vqpipe-") as folder:
        log = Path(folder, "scores.json")
        count = len(frame_metadata("libvmaf", clip, {**options, "log_fmt": "json", "log_path": str(log)}))
        if not log.exists():  # The filter writes it on closing, and something still holds the graph.
            gc.collect()
        scores = [frame["metrics"] for frame in json.loads(log.read_bytes())["frames"]]
    if len(scores) != count:
        raise RuntimeError(f"libvmaf scored {len(scores)} of {count} frames")
    return scores


def frame_metadata(name: str, clip: Iterable[Inputs], options: dict[str, Any], rate: int = 25) -> list[dict[str, str]]:
    """What the filter attaches to each frame. It is closed on return."""
    graph = av.filter.Graph()
    graph.threads = 1
    buffers: list[Any] = []
    found: list[dict[str, str]] = []
    try:
        middle, sink = graph.add(name, **options), graph.add("buffersink")
        middle.link_to(sink)
        for number, pictures in enumerate(clip):
            if not buffers:
                buffers = [_add_buffer(graph, picture, rate) for picture in pictures]
                for pad, buffer in enumerate(buffers):
                    buffer.link_to(middle, 0, pad)
                graph.configure()
            for buffer, picture in zip(buffers, pictures, strict=True):
                picture.pts, picture.time_base = number, Fraction(1, rate)
                buffer.push(picture)
            found += _drained(sink)
        for buffer in buffers:
            buffer.push(None)
        return [*found, *_drained(sink)]
    finally:
        # PyAV has no way to close a graph, and its filters refer back to it. Emptying its lists of
        # them frees it now, and not whenever the garbage collector next runs.
        for held in gc.get_referents(graph):
            if isinstance(held, dict | list):
                held.clear()


def _add_buffer(graph: av.filter.Graph, like: av.VideoFrame, rate: int) -> Any:
    size, timing = f"{like.width}x{like.height}", {"time_base": f"1/{rate}", "frame_rate": str(rate)}
    return graph.add("buffer", None, video_size=size, pix_fmt=like.format.name, pixel_aspect="1/1", **timing)


def _drained(sink: Any) -> Iterator[dict[str, str]]:
    try:
        while True:
            yield dict(sink.pull().metadata)
    except (BlockingIOError, EOFError):
        return


def subsampling(view: View) -> tuple[int, int]:
    """How many luma samples share a chroma sample, down and across."""
    assert view.chroma is not None
    down, across = (
        next((step for step in (1, 2) if -(-full // step) == part), 4)
        for full, part in zip(view.luma.shape, view.chroma[0].shape, strict=True)
    )
    return down, across


def yuv_picture(view: View, *, colour: bool, full_chroma: bool = False) -> av.VideoFrame:
    """Without `colour`, its chroma is grey. Chroma samples are repeated to 4:4:4 if asked, or if libvmaf needs it."""
    depth, (height, width) = min(depth for depth in _YUV_DEPTHS if depth >= view.bit_depth), view.luma.shape
    planes, steps = [view.luma], (2, 2)
    if colour and view.chroma is not None:
        chroma, steps = list(view.chroma), subsampling(view)
        if full_chroma or steps not in _SUBSAMPLINGS:
            chroma = [plane.repeat(steps[0], axis=0).repeat(steps[1], axis=1)[:height, :width] for plane in chroma]
            steps = (1, 1)
        planes += chroma
    name = f"yuv{_SUBSAMPLINGS[steps]}p"
    picture = av.VideoFrame(width, height, name if depth == 8 else f"{name}{depth}le")
    targets = [plane_array(plane, view.luma.dtype)[:, : plane.width] for plane in picture.planes]
    for plane, target in zip(planes, targets, strict=False):
        if depth == view.bit_depth:
            target[:] = plane
        else:
            np.left_shift(plane, depth - view.bit_depth, out=target)
    for target in targets[len(planes) :]:
        target.fill(1 << depth - 1)
    return picture


def grey_picture(view: View) -> av.VideoFrame:
    """Its rows have no padding. Above 8 bit, the xpsnr filter takes that for granted."""
    depth = min(depth for depth in _GREY_DEPTHS if depth >= view.bit_depth)
    luma = np.left_shift(view.luma, depth - view.bit_depth, order="C")
    return av.VideoFrame.from_numpy_buffer(luma, "gray" if depth == 8 else f"gray{depth}le")
