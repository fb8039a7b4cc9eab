"""Splitting an input's pictures into a left and a right eye."""

from __future__ import annotations

import collections
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...errors import VqpipeError, counted
from ..lengths import UnequalLengths, describe_length
from ..pixels.geometry import Margins, describe_size, trimmed
from ..pixels.picture import Eyes, Picture
from ..readers.reader import InputInfo
from .layout import HDMI_PACKINGS, Layout

_MOST_WAITING_PICTURES = 128


def split_eyes(
    streams: Sequence[Iterator[Picture]], infos: Sequence[InputInfo], layout: Layout, first: int
) -> Iterator[Eyes]:
    """`streams` has the pictures of each of the side's inputs, from frame number `first` on."""
    frames: Iterator[Eyes]
    if layout.kind == "files":
        frames = _from_two_inputs(streams, infos, first)
    elif layout.kind in ("sbs", "tb"):
        frames = (_halves(picture, infos[0].name, layout) for picture in streams[0])
    elif layout.kind == "mono":
        frames = ((picture,) for picture in streams[0])
    elif layout.kind == "frames":
        alternating = (replace(picture, eye=n % 2) for n, picture in enumerate(streams[0]))
        frames = _from_separate_pictures(alternating, infos[0].name, layout, first)
    else:
        frames = _from_separate_pictures(streams[0], infos[0].name, layout, first)
    return (eyes[::-1] for eyes in frames) if layout.right_first else frames


def _from_two_inputs(streams: Sequence[Iterator[Picture]], infos: Sequence[InputInfo], number: int) -> Iterator[Eyes]:
    while True:
        left, right = (next(stream, None) for stream in streams)
        if left and right:
            yield left, right
            number += 1
        elif left or right:
            lengths = [
                f"{info.name} has {describe_length(number, stream if more else None, info.frames, info.frames_exact)}"
                for info, stream, more in zip(infos, streams, (left, right), strict=True)
            ]
            raise UnequalLengths(f"The eyes differ in length: {lengths[0]} and {lengths[1]}.")
        else:
            return


def _from_separate_pictures(pictures: Iterator[Picture], name: str, layout: Layout, number: int) -> Iterator[Eyes]:
    """The eyes arrive one after another, but not always in turn."""
    waiting: list[collections.deque[Picture]] = [collections.deque(), collections.deque()]
    lengths = [number, number]
    for picture in pictures:
        lengths[picture.eye] += 1
        if lengths[picture.eye] - number <= _MOST_WAITING_PICTURES:
            waiting[picture.eye].append(picture)
        if all(waiting):
            first, second = waiting[0].popleft(), waiting[1].popleft()
            overflowed = max(lengths) - number > _MOST_WAITING_PICTURES
            if overflowed or (layout.kind == "mvhevc" and first.time != second.time):
                raise VqpipeError(
                    f"The views in {name} are out of step at frame {number}. Extract them into two files."
                )
            yield first, replace(second, time=first.time)
            number += 1
    if lengths[0] != lengths[1]:
        raise UnequalLengths(f"The eyes in {name} differ in length: {counted(lengths[0], 'frame')} and {lengths[1]}.")


def _halves(picture: Picture, name: str, layout: Layout) -> Eyes:
    if layout.kind == "tb" and picture.size in HDMI_PACKINGS:
        rest = picture.size[1] - HDMI_PACKINGS[picture.size]
        return trimmed(picture, Margins(bottom=rest)), trimmed(picture, Margins(top=rest))
    axis = 1 if layout.kind == "sbs" else 0
    if any(plane.shape[axis] % 2 for plane in picture.planes):
        part = "picture" if picture.planes[0].shape[axis] % 2 else "chroma"
        raise VqpipeError(
            f"{name} is {describe_size(picture.size)}, and its {part} cannot be halved as {layout}. Check --layout."
        )
    halves = [
        (plane[:, : plane.shape[1] // 2], plane[:, plane.shape[1] // 2 :])
        if axis
        else (plane[: plane.shape[0] // 2], plane[plane.shape[0] // 2 :])
        for plane in picture.planes
    ]
    return tuple(Picture(planes, picture.coding, picture.time) for planes in zip(*halves, strict=True))
