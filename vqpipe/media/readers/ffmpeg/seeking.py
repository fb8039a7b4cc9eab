"""Finds a packet from which decoding provably gives the same frames as decoding from the start.

A container's own seeking goes by time, and cannot say which frame number it reached. So packets
are counted instead, which needs no decoding: a frame's number is how many are shown before it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ..reader import EntryPoint
from . import bitstream

#: No codec here shows a frame more packets than this after it is stored.
_REORDER_LIMIT = 32


class Position(NamedTuple):
    packet: int
    pts: int


def find_entry_points(packets: Any, context: Any, first_pts: int, target: float) -> list[EntryPoint]:
    """The exact entries up to frame `target`; none if the stream gives no such proof."""
    if not (context.codec.intra_only or context.name in bitstream.CODECS):
        return []
    shown: list[int] = []
    entries: list[tuple[int, int]] = []
    last_dts = None
    for number, packet in enumerate(packets):
        if not packet.size or len(shown) > target + _REORDER_LIMIT:
            break
        went_back = None not in (last_dts, packet.dts) and packet.dts <= last_dts
        if packet.pts is None or packet.is_corrupt or went_back:
            return []
        last_dts = packet.dts
        if packet.is_discard or packet.pts < first_pts:
            continue
        shown.append(packet.pts)
        if packet.is_keyframe and _starts_afresh(packet, context):
            entries.append((number, packet.pts))
    ranks = {pts: rank for rank, pts in enumerate(sorted(shown))}
    # Timestamps in storage order for a stream that reorders are not presentation times.
    if len(ranks) < len(shown) or (context.has_b_frames and shown == sorted(shown)):
        return []
    return [EntryPoint(ranks[pts], Position(number, pts)) for number, pts in entries if 0 < ranks[pts] <= target]


def _starts_afresh(packet: Any, context: Any) -> bool:
    return context.codec.intra_only or bitstream.is_random_access(context.name, bytes(packet), context.extradata or b"")
