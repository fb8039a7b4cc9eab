"""What MPO, JPS and PNG files say of their two views. Pillow gives their segments and leaves them unread."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

from ..stereo.layout import Layout
from .account import Account

#: The name and content of each application segment of one JPEG picture.
Segments = Sequence[tuple[str, bytes]]

_INDIVIDUAL_NUMBER = 0xB101
#: Pillow's names for the kinds of picture in an MPO.
_DISPARITY, _UNDEFINED = "Multi-Frame Image: (Disparity)", "Undefined"
_MAP_MARKS = (b"hdrgm:", b"HDRGainMap", b"urn:iso:std:iso:ts:21496", b"depthData", b"AuxiliaryImageType")
_JPS_PACKINGS = {1: "lines", 2: "sbs", 3: "tb", 4: "anaglyph"}
_JPS_LEFT_FIRST = 0x04


class Member(NamedTuple):
    """One picture of an MPO."""

    kind: str
    size: tuple[int, int]
    mode: str
    segments: Segments

    @property
    def is_map(self) -> bool:
        return any(mark in content for _, content in self.segments for mark in _MAP_MARKS)

    @property
    def viewpoint(self) -> int | None:
        """Viewpoints are numbered from the left."""
        for name, content in self.segments:
            if name == "APP2" and content.startswith(b"MPF\0"):
                return _tiff_value(content[4:], _INDIVIDUAL_NUMBER)
        return None


def _tiff_value(data: bytes, tag: int) -> int | None:
    """From the first two directories. The first picture has the index of all before its own."""
    order = "<" if data[:2] == b"II" else ">"
    try:
        (position,) = struct.unpack_from(f"{order}I", data, 4)
        for _ in range(2):
            (count,) = struct.unpack_from(f"{order}H", data, position)
            for entry in range(count):
                found, _, _, value = struct.unpack_from(f"{order}HHII", data, position + 2 + 12 * entry)
                if found == tag:
                    return int(value)
            (position,) = struct.unpack_from(f"{order}I", data, position + 2 + 12 * count)
            if not position:
                break
    except struct.error:
        pass
    return None


def mpo_views(members: Sequence[Member]) -> tuple[list[int], Layout | None]:
    """The pictures to read, in the order stored, and how they make a pair."""
    views = [n for n, member in enumerate(members) if member.kind == _DISPARITY]
    if len(views) == 1 and views != [0]:  # some writers mark the first only as the primary picture
        views = [0, *views]
    if len(views) < 2:
        # Pillow and other libraries write a pair with no kinds. Cameras store previews and maps in the same way.
        is_pair = len(members) > 1 and members[1].kind == _UNDEFINED and not members[1].is_map
        if not is_pair or members[1][1:3] != members[0][1:3]:
            return [0], None
        views = [0, 1]
    left, right = sorted(views, key=lambda n: members[n].viewpoint or n + 1)[:2]
    if members[left].size != members[right].size:
        return [0], Layout("unequal", source="metadata")
    return sorted((left, right)), Layout("streams", left > right, "metadata")


def account_for_mpo(members: Sequence[Member], views: list[int], flag: str, account: Account) -> None:
    for number, member in enumerate(members):
        part = f"image {number} ({member.size[0]}x{member.size[1]})"
        if number == views[0]:
            account.applied(part, "is read.")
        elif number in views:
            account.second_view(part)
        elif "Thumbnail" in member.kind:
            account.harmless(part, "is a preview, and is left out.")
        elif member.is_map and number:
            account.gain_map()
        else:
            kinds = {"Panorama": "is part of a panorama, and ", "Multi-Angle": "is another angle, and "}
            what = next((text for word, text in kinds.items() if word in member.kind), "")
            account.note(part, f"{what}is left out. {flag} {number} reads it.")


def jps_layout(segments: Segments, account: Account) -> Layout | None:
    """As the picture is stored. None if it has no descriptor."""
    content = next((each for name, each in segments if name == "APP3" and each.startswith(b"_JPSJPS_")), b"")
    if len(content) < 14:
        return None
    separation, flags, packing, is_stereo = content[10:14]
    layout = Layout("mono", source="metadata")
    if is_stereo:
        layout = Layout(_JPS_PACKINGS.get(packing, "custom"), not flags & _JPS_LEFT_FIRST, "metadata")
    account.applied(f"the JPS descriptor ({layout})", "says how the views are stored.")
    if is_stereo and separation:
        account.note(f"the separation of {separation} pixels", "is not applied. Each view is half of the picture.")
    return layout


def png_padding(width: int) -> int:
    """The columns between the views of a PNG with an sTER chunk, whose second begins at a multiple of eight."""
    padding = 15 - (width - 1) % 16
    return padding if padding < 8 else 0
