"""Turning a stored picture the way it is meant to be shown."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from .picture import Coding, Picture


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
