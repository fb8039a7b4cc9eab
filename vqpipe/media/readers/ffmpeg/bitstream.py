"""The little that we read from H.264 and HEVC packets ourselves: the types of their NAL units."""

from __future__ import annotations

import re

_H264_MVC = {15, 20}
#: Pictures after which none that is shown later refers to anything earlier.
_RANDOM_ACCESS = {"h264": {5}, "hevc": set(range(16, 22))}

CODECS = tuple(_RANDOM_ACCESS)


def holds_mvc(packet: bytes, extradata: bytes) -> bool:
    return b"mvcC" in extradata or bool(_nal_types("h264", packet, extradata) & _H264_MVC)


def is_random_access(codec: str, packet: bytes, extradata: bytes) -> bool:
    """Stricter than a container's key flag, which also marks H.264's inexact recovery points."""
    return bool(_nal_types(codec, packet, extradata) & _RANDOM_ACCESS[codec])


def _nal_types(codec: str, packet: bytes, extradata: bytes) -> set[int]:
    length_field = 4 if codec == "h264" else 21
    if extradata[:1] == b"\x01" and len(extradata) > length_field:
        width, position, headers = (extradata[length_field] & 3) + 1, 0, []
        while position + width < len(packet):
            headers.append(packet[position + width])
            position += width + int.from_bytes(packet[position : position + width])
    else:
        headers = [m[1][0] for m in re.finditer(rb"\x00\x00\x01(.)", packet, re.DOTALL)]
    return {header & 0x1F if codec == "h264" else header >> 1 & 0x3F for header in headers}
