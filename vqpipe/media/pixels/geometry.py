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


class Margins(NamedTuple):
    """What a file's own crop takes from each side."""

    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0

    def __str__(self) -> str:
        return ", ".join(f"{side} {amount}" for side, amount in self._asdict().items() if amount) or "none"

    def size_within(self, size: Size) -> Size:
        return size[0] - self.left - self.right, size[1] - self.top - self.bottom

    def on_grid(self, size: Size, subsampling: tuple[int, int]) -> Margins:
        """With the corner and the size rounded down to whole chroma samples, as FFmpeg crops."""
        across, down = subsampling
        width, height = self.size_within(size)
        left, width = (each >> across << across for each in (self.left, width))
        top, height = (each >> down << down for each in (self.top, height))
        return Margins(left, size[0] - left - width, top, size[1] - top - height)


def trimmed(picture: Picture, margins: Margins) -> Picture:
    """The planes become views; nothing is copied. Chroma begins at the sample that covers the first pixel."""
    size, (across, down) = margins.size_within(picture.size), picture.coding.subsampling
    chroma = (margins.left >> across, margins.top >> down, *picture.coding.chroma_size(*size))
    areas = [(margins.left, margins.top, *size), chroma, chroma]
    planes = (plane[y : y + h, x : x + w] for plane, (x, y, w, h) in zip(picture.planes, areas, strict=False))
    return replace(picture, planes=tuple(planes))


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

    @classmethod
    def from_exif(cls, value: object) -> Orientation | None:
        turns = ["000", "010", "011", "001", "100", "110", "111", "101"]
        return cls(*(bit == "1" for bit in turns[value - 1])) if isinstance(value, int) and 1 <= value <= 8 else None

    def then(self, other: Orientation) -> Orientation:
        across, down = (self.flip_down, self.flip_across) if other.transpose else (self.flip_across, self.flip_down)
        return Orientation(self.transpose != other.transpose, across != other.flip_across, down != other.flip_down)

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
