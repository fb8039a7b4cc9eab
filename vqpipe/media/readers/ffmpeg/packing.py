"""How a container or a bitstream says that two views are packed into its pictures."""

from __future__ import annotations

from typing import Any

import av

from ...pixels.geometry import Orientation
from ...stereo.layout import Layout
from ..account import Account
from . import frames as av_frames
from . import nal_units
from .demuxing import Demuxer
from .nal_units import Bits, Framing

_FRAME_PACKING_SEI = 45
_SEI_PACKINGS = {0: "checkerboard", 1: "columns", 2: "lines", 3: "sbs", 4: "tb", 5: "frames", 6: None}
_ST3D_PACKINGS = {0: None, 1: "tb", 2: "sbs", 4: "sbs_rl"}
_LISTED_PACKINGS = {"side by side": "sbs", "top and bottom": "tb", "frame alternate": "frames"}


def stated_packing(
    demuxer: Demuxer, stated: dict[str, str], frame: av.VideoFrame, first_packet: bytes, account: Account
) -> Layout | None:
    """As it lies in the upright picture."""
    stream = demuxer.streams[0]
    in_container = _container_packing(demuxer, stated)
    in_bitstream = bitstream_packing(stream.codec_context, first_packet)
    layout = av_frames.packing_of(frame) or in_container or in_bitstream
    for each in (in_container, in_bitstream):
        if each and not each.can_be_split:
            layout = each
    if layout is None:
        if av_frames.is_marked_stereo(frame):
            account.harmless("the stereo tag", "states no packing.")
        return None
    if in_container and in_bitstream and in_container != in_bitstream:
        account.warn(
            f"the container's packing ({in_container})",
            f"is not that of the bitstream ({in_bitstream}). {layout} is taken, unless a layout is given.",
        )
    is_of_decoded = in_bitstream is not None and in_bitstream.kind == layout.kind
    turn = av_frames.orientation_of(frame, account.name) if is_of_decoded else Orientation()
    shown = layout.turned(*turn)
    detail = "says how the views are stored." if shown == layout else f"is {shown} once the picture is upright."
    account.applied(f"the {'bitstream' if is_of_decoded else 'container'}'s stereo tag ({layout})", detail)
    return shown


def _container_packing(demuxer: Demuxer, stated: dict[str, str]) -> Layout | None:
    stream = demuxer.streams[0]
    if stream.metadata.get("stereo_mode", "").startswith("anaglyph"):
        return Layout("anaglyph", source="metadata")
    value = stated.get("stereo 3d", "")
    if kind := _LISTED_PACKINGS.get(value.partition(",")[0]):
        return Layout(kind, "inverted" in value, "metadata")
    track = demuxer.tracks.get(stream.id)
    name = _ST3D_PACKINGS.get(track.stereo_mode, "custom") if track and track.stereo_mode else None
    return Layout.named(name, "metadata") if name else None


def bitstream_packing(codec: Any, packet: bytes) -> Layout | None:
    """FFmpeg passes over the packings that it does not know, and over a view that is stored mirrored."""
    if codec.name not in nal_units.CODECS:
        return None
    framing = Framing(codec.name, codec.extradata or b"")
    for kind, content in (message for unit in framing.units(packet) for message in framing.messages(unit)):
        bits = Bits(content[:16])
        _, is_cancelled = bits.golomb(), bits.take(1)
        if kind == _FRAME_PACKING_SEI and not is_cancelled:
            packing, is_quincunx = _SEI_PACKINGS.get(bits.take(7), "custom"), bits.take(1)
            right_first, is_mirrored = bits.take(6) == 2, bits.take(1)
            if packing in ("sbs", "tb") and (is_quincunx or is_mirrored):
                packing = "quincunx" if is_quincunx else "mirrored"
            return Layout(packing, right_first, "metadata") if packing else None
    return None
