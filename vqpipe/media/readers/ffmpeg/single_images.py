"""The one picture of an image file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, cast

import av

from . import log
from .decoding import decoder_options
from .demuxing import MAX_PIXELS, Unseekable

#: Their first bytes do not tell what they are.
_DECODERS_BY_SUFFIX = {".tga": "targa"}


def decode_image(file: Path) -> av.VideoFrame:
    """Raises ValueError or `av.FFmpegError` for a file that is no whole image."""
    log.listen()
    if name := _DECODERS_BY_SUFFIX.get(file.suffix.lower()):
        return _decode(name, file)
    limits = {"pattern_type": "none", "protocol_whitelist": "none", "skip_frame": "all", "max_pixels": MAX_PIXELS}
    with file.open("rb") as opened, av.open(cast(Any, Unseekable(opened.read)), "r", options=limits) as container:
        streams = container.streams.video
        is_image = container.format.name.endswith("_pipe") or container.format.name in ("image2", "gif")
        if not (is_image and streams and streams[0].codec_context):
            raise ValueError("it is in no image format that this PyAV decodes")
        return _decode(streams[0].codec_context.name, file)


def _decode(name: str, file: Path) -> av.VideoFrame:
    codec = av.CodecContext.create(name, "r")
    assert isinstance(codec, av.VideoCodecContext)
    codec.options = decoder_options(name)
    codec.thread_count = 1
    data = file.read_bytes()
    packet = av.Packet(len(data))
    packet.update(data)
    return decode_whole(codec, packet)


def decode_whole(codec: Any, packet: Any) -> av.VideoFrame:
    """With a decoder that has one thread."""
    with log.capture() as logged:
        frames: list[av.VideoFrame] = [*codec.decode(packet), *codec.decode(None)]
    damage = log.first_damage(logged, codec.name)
    if damage or not frames or frames[0].is_corrupt:
        raise ValueError(damage or "it holds no whole picture")
    return frames[0]
