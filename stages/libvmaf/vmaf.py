"""VMAF, by the libvmaf filter in PyAV's FFmpeg.

The filter writes its scores only when it closes, and a frame's motion term needs both its
neighbours. So a fresh filter scores each short run of frames, with one more frame on either side.
"""

from __future__ import annotations

import gc
import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

import av
import av.filter
import numpy as np

from vqpipe.errors import VqpipeError
from vqpipe.frames import Frame, View
from vqpipe.media.readers.ffmpeg.frames import plane_array
from vqpipe.stage import Metric, Needs, Stage, option

_RUN = 8
_DEPTHS = (8, 10, 12, 16)


@dataclass
class Vmaf(Stage):
    model: Literal["vmaf_v0.6.1", "vmaf_v0.6.1neg", "vmaf_4k_v0.6.1"] = option("vmaf_v0.6.1", "The built-in model")

    name = "vmaf"
    paper = "Netflix, Video Multi-Method Assessment Fusion (libvmaf)"

    def needs(self) -> Needs:
        return Needs(min_size=64, before=1, after=1, run=_RUN)

    def gives(self) -> list[Metric]:
        return [Metric(self.name, "VMAF of each view, from 0 to 100", limits=(0, 100))]

    def check(self, first: Frame) -> list[str]:
        if "libvmaf" not in av.filter.filters_available:
            raise VqpipeError(
                f"vmaf needs FFmpeg's libvmaf filter, and this PyAV ({av.__version__}) was built without it. "
                "Install a binary wheel that has it (pip install --force-reinstall --only-binary av av), "
                "or leave vmaf out of -m."
            )
        return []

    def compute_run(self, frames: Sequence[Frame]) -> list[dict[str, Any]]:
        before, after = frames[0].neighbours.get(-1), frames[-1].neighbours.get(1)
        padded = [frame for frame in (before, *frames, after) if frame]
        eyes = [
            clip_vmaf([(frame.ref[eye], frame.dist[eye]) for frame in padded], self.model)[bool(before) :]
            for eye in range(len(frames[0].ref))
        ]
        return [{self.name: [scores[n] for scores in eyes]} for n in range(len(frames))]


def clip_vmaf(pairs: Sequence[tuple[View, View]], model: str) -> list[float]:
    """The scores of (reference, distorted) views, taken as a whole clip."""
    with tempfile.TemporaryDirectory(prefix="vqpipe-") as folder:
        log = Path(folder, "vmaf.json")
        _filter(pairs, {"model": f"version={model}", "log_fmt": "json", "log_path": str(log)})
        if not log.exists():
            gc.collect()
        scores = [frame["metrics"]["vmaf"] for frame in json.loads(log.read_bytes())["frames"]]
    if len(scores) != len(pairs):
        raise RuntimeError(f"libvmaf scored {len(scores)} of {len(pairs)} frames")
    return scores


def _filter(pairs: Sequence[tuple[View, View]], options: dict[str, Any]) -> None:
    """The filter closes, and writes its log, when its graph is freed on return."""
    first = _video_frame(pairs[0][0], 0)
    graph = av.filter.Graph()
    graph.threads = 1
    shape: dict[str, Any] = {"width": first.width, "height": first.height, "format": first.format}
    dist, ref = (graph.add_buffer(**shape, time_base=Fraction(1)) for _ in range(2))
    vmaf, sink = graph.add("libvmaf", **options), graph.add("buffersink")
    dist.link_to(vmaf, 0, 0)
    ref.link_to(vmaf, 0, 1)
    vmaf.link_to(sink)
    graph.configure()
    for number, (f, h) in enumerate(pairs):
        ref.push(_video_frame(f, number))
        dist.push(_video_frame(h, number))
        _drain(sink)
    ref.push(None)
    dist.push(None)
    _drain(sink)
    # PyAV has no way to close a graph, and its filters refer back to it. Emptying its lists of
    # them frees it now, and not whenever the garbage collector next runs.
    for held in gc.get_referents(graph):
        if isinstance(held, dict | list):
            held.clear()


def _drain(sink: Any) -> None:
    try:
        while True:
            sink.pull()
    except (BlockingIOError, EOFError):
        pass


def _video_frame(view: View, number: int) -> av.VideoFrame:
    """The models look at luma only, so chroma is blank."""
    depth = min(depth for depth in _DEPTHS if depth >= view.bit_depth)
    height, width = view.luma.shape
    frame = av.VideoFrame(width, height, "yuv420p" if depth == 8 else f"yuv420p{depth}le")
    luma, *chroma = (plane_array(plane, view.luma.dtype) for plane in frame.planes)
    np.left_shift(view.luma, depth - view.bit_depth, out=luma[:, :width])
    for plane in chroma:
        plane.fill(0)
    frame.pts = number
    return frame
