"""Crops, film grain and the other statements about a picture: each is applied, harmless or named."""

from __future__ import annotations

import re
from typing import Any

import av

from ....errors import VqpipeError, listed
from ...pixels.geometry import Margins, Size, describe_size
from ..account import FOR_DISPLAYS, UNSEEN, Account
from ..reader import InputInfo, ReadContext
from . import bitstream
from . import frames as av_frames
from .demuxing import Demuxer
from .log import Listing

#: By FFmpeg's number for a frame's side data: its name, and why it is harmless.
_HARMLESS_IN_FRAMES = {
    0: ("the pan-and-scan area", "is a hint for screens of another shape."),
    1: ("the closed caption data", "is no part of the picture."),
    7: ("the active format description", "is a hint for screens of another shape."),
    11: ("the mastering display metadata", FOR_DISPLAYS),
    12: ("the timecode", UNSEEN),
    14: ("the content light level", FOR_DISPLAYS),
    15: ("the ICC profile", FOR_DISPLAYS),
    16: ("the timecode", UNSEEN),
    17: ("the HDR10+ metadata", FOR_DISPLAYS),
    20: ("the encoder's own data", UNSEEN),
    25: ("the HDR Vivid metadata", FOR_DISPLAYS),
    26: ("the viewing environment", FOR_DISPLAYS),
    30: ("the reference 3D display", "tells which view is which eye."),
    31: ("the Exif data", "changes the picture only by its orientation."),
    32: ("the SMPTE 2094-50 metadata", FOR_DISPLAYS),
}
#: Stereo, orientation, projection, film grain and views, which have entries of their own.
_APPLIED_IN_FRAMES = {2, 6, 13, 21, 29}
_DOLBY_VISION, _LCEVC = {23, 24}, 28
#: A container's side data that reaches the frames too, or says nothing about them.
_KNOWN_IN_CONTAINERS = re.compile(
    "frame cropping|stereo ?3d|spherical|display ?matrix|dovi|mastering|content light|icc|exif|ambient|cpb|palette"
    "|afd|active format|smpte|hdr10|3d reference|new extradata|encryption"
)
_KNOWN_GROUPS = re.compile("IAMF|Track Reference|Tile Grid")


def container_crop(stated: dict[str, str]) -> Margins:
    """Matroska's PixelCrop, or the clean aperture of MP4 and MOV."""
    m = re.fullmatch(r"(\d+)/(\d+)/(\d+)/(\d+)", stated.get("frame cropping", ""))
    return Margins(*map(int, m.groups())) if m else Margins()


def account_for_crops(codec: Any, margins: Margins, decoded: Size, shown: Size, account: Account) -> None:
    coded = codec.coded_width, codec.coded_height
    if coded != decoded and coded[0] >= decoded[0] and coded[1] >= decoded[1]:
        account.applied("the bitstream's crop", f"makes {describe_size(coded)} into {describe_size(decoded)}.")
    if any(margins):
        rounded = "" if shown == margins.size_within(decoded) else " It is rounded to whole chroma, as in FFmpeg."
        sizes = f"makes {describe_size(decoded)} into {describe_size(shown)}."
        account.applied(f"the container's crop ({margins})", sizes + rounded)
    if codec.name == "hevc" and (window := _display_window(codec)) not in (decoded, (0, 0)):
        account.note(f"the default display window of {describe_size(window)}", "is not applied, as in FFmpeg.")


def _display_window(codec: Any) -> Size:
    """HEVC's second crop, which is only advice. A decoder reads it from the header on opening."""
    sizes = []
    for options in ({}, {"apply_defdispwin": "1"}):
        trial: Any = av.CodecContext.create("hevc", "r")
        trial.extradata, trial.options, trial.thread_count = codec.extradata, options, 1
        try:
            trial.open()
        except av.FFmpegError:
            return 0, 0
        sizes.append((trial.width, trial.height))
    return sizes[1] if sizes[0] != sizes[1] else (0, 0)


def account_for_grain(codec: Any, first_packet: bytes, context: ReadContext, account: Account) -> None:
    if not bitstream.has_film_grain(codec.codec.canonical_name, first_packet, codec.extradata or b""):
        return
    if context.options.value("film_grain"):
        detail = "is added, as players add it. It is random, and lowers scores; --no-film-grain leaves it out."
        account.note("synthetic film grain", detail)
    else:
        account.applied("synthetic film grain", "is left out, as --no-film-grain asks.")


def account_for_the_rest(
    demuxer: Demuxer, listing: Listing, frame: av.VideoFrame, info: InputInfo, account: Account
) -> None:
    stream = demuxer.streams[0]
    stated, kinds = listing.side_data.get(stream.index, {}), av_frames.side_data_kinds(frame)
    account_for_frame(frame, info, account)
    if stream.metadata.get("alpha_mode", stream.metadata.get("ALPHA_MODE", "0")) != "0":
        account.alpha()
    if stream.disposition & av.stream.Disposition.multilayer and not (info.separate_eyes or info.mvc):
        account.warn("the bitstream's further layer", "is no view that FFmpeg decodes. Only the base layer is scored.")
    if (track := demuxer.tracks.get(stream.id)) and track.has_edits:
        account.applied("the edit list", "says which frames are shown.")
    record = next((value for name, value in stated.items() if name.startswith("dovi")), "")
    if "compatibility id: 0" in record or "el flag: 1" in record:
        account.warn("Dolby Vision", "is not applied, and the base layer that is scored is not the picture shown.")
    elif record or kinds & _DOLBY_VISION:
        account.note("Dolby Vision", "is not applied. The base layer is scored, as other displays show it.")
    for name in stated:
        if not _KNOWN_IN_CONTAINERS.match(name):
            account.warn(f"the container's side data '{name}'", "is not applied.")
    for group in listing.groups:
        if not _KNOWN_GROUPS.match(group):
            account.warn(f"the group of streams '{group}'", "is not put together. One stream is scored by itself.")
    if names := sorted({key.lower() for key in (*demuxer.container.metadata, *stream.metadata)} - {"stereo_mode"}):
        account.harmless(f"the text in the tags ({listed(names, 6)})")


def account_for_frame(frame: av.VideoFrame, info: InputInfo, account: Account) -> None:
    if any(info.orientation):
        account.applied("the orientation", f"has the picture {info.orientation}.")
    if info.projection:
        account.applied("the spherical metadata", f"gives the projection: {info.projection}.")
    if info.pixel_aspect != 1:
        account.harmless(
            f"the pixel aspect of {info.pixel_aspect:.4g}", "is not applied. Samples are compared as stored."
        )
    account_for_samples(frame, account)


def account_for_samples(frame: av.VideoFrame, account: Account) -> None:
    if (is_opaque := av_frames.is_opaque(frame)) is not None:
        account.alpha(is_opaque=is_opaque)
    if av_frames.is_limited_rgb(frame):
        account.note("the tag for limited range", "is not applied to RGB, which is always read as full range.")
    for kind in sorted(av_frames.side_data_kinds(frame) - _APPLIED_IN_FRAMES - _DOLBY_VISION):
        if kind in _HARMLESS_IN_FRAMES:
            account.harmless(*_HARMLESS_IN_FRAMES[kind])
        elif kind == _LCEVC:
            account.warn("the LCEVC enhancement", "cannot be decoded here. Only the base picture is scored.")
        else:
            account.warn(f"the frames' side data of type {kind}", "is not applied.")


def check_crop(margins: Margins, size: Size, name: str) -> None:
    if min(margins.size_within(size)) < 2:
        raise VqpipeError(
            f"{name} states a crop ({margins}) that leaves nothing of {describe_size(size)}. Mux it again."
        )
