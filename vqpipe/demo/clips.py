"""Moving clips from scikit-image's stereo photograph (Middlebury 2014), and their encodes."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np

from ..errors import VqpipeError, reason
from ..frames import Array

FPS = 25


@functools.cache
def photograph() -> tuple[Array, Array]:
    from skimage.data import stereo_motorcycle

    left, right, _ = stereo_motorcycle()
    return left, right


def pan(
    picture: Array, size: tuple[int, int], frames: int, *, centre: tuple[float, float] = (0.5, 0.5), speed: float = 1.0
) -> Iterator[av.VideoFrame]:
    """A window of `size` that circles over an RGB picture, as 4:2:0 frames. `centre` is relative."""
    room = np.array(picture.shape[1::-1]) - size
    middle = room * centre
    radius = np.minimum(np.minimum(middle, room - middle), 60)
    for n in range(frames):
        angle = n * speed / 24
        x, y = np.rint(middle + radius * (math.sin(angle), math.cos(angle))).astype(int)
        window = np.ascontiguousarray(picture[y : y + size[1], x : x + size[0]])
        yield av.VideoFrame.from_ndarray(window, "rgb24").reformat(format="yuv420p")


def write_video(path: Path, frames: Iterable[av.VideoFrame], codec: str, **options: str) -> None:
    try:
        with av.open(f"file:{path.absolute()}", "w", options={"fflags": "+bitexact"}) as container:
            stream: Any = container.add_stream(codec, FPS, options)
            for number, frame in enumerate(frames):
                if not number:
                    stream.width, stream.height, stream.pix_fmt = frame.width, frame.height, frame.format.name
                    stream.codec_context.thread_count = 1  # the same file on any machine
                frame.pts = number
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    except (av.FFmpegError, OSError, av.codec.codec.UnknownCodecError) as error:
        raise VqpipeError(f"Cannot write {path} with {codec}: {reason(error)}.") from error
