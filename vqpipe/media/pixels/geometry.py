"""The sizes and shapes of pictures, and turning a stored one the way it is meant to be shown."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, TypeAlias

from .picture import Coding, Picture

#: Width and height.
Size: TypeAlias = tuple[int, int]

#: Nobody scales by less than this; so small a difference is a crop or padding.
_LEAST_SCALING = 0.05


def describe_size(size: Size) -> str:
    return f"{size[0]}x{size[1]}"


def same_shape(a: Size, b: Size) -> bool:
    """Whether one could be the other scaled, with the result rounded to an even size."""
    (small_w, small_h), (large_w, large_h) = sorted((a, b))
    if small_w > large_w * (1 - _LEAST_SCALING) or small_h > large_h * (1 - _LEAST_SCALING):
        return a == b
    return min(abs(small_w - large_w * small_h / large_h), abs(small_h - large_h * small_w / large_w)) <= 1


class Orientation(NamedTuple):
    """Transposing comes first, then mirroring."""

    transpose: bool = False
    flip_across: bool = False
    flip_down: bool = False

    def __str__(self) -> str:
        return {
            (False, False, False): "upright",
            (True, True, False): "rotated 90 degrees clockwise",
            (False, True, True): "rotated 180 degrees",
            (True, False, True): "rotated 90 degrees anticlockwise",
            (False, True, False): "mirrored left to right",
            (False, False, True): "mirrored top to bottom",
        }.get(self, "rotated and mirrored")

    def coding(self, stored: Coding) -> Coding:
        across, down = stored.subsampling
        return replace(stored, subsampling=(down, across)) if self.transpose else stored


def upright(picture: Picture, turn: Orientation) -> Picture:
    """The planes become views; nothing is copied."""
    if not any(turn):
        return picture
    steps = slice(None, None, -1 if turn.flip_down else 1), slice(None, None, -1 if turn.flip_across else 1)
    planes = tuple((plane.T if turn.transpose else plane)[steps] for plane in picture.planes)
    return replace(picture, planes=planes, coding=turn.coding(picture.coding))
