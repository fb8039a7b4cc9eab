"""The `cuts` stage. `vqpipe.results.scenes` turns its columns into scenes."""

from __future__ import annotations

from typing import Any

from vqpipe.frames import Frame
from vqpipe.stage import Column, Needs, Stage

from .detection import BLANK, REACH, is_cut
from .thumbnails import signature, thumbnail


class Cuts(Stage):
    """It looks at the left eye of the reference, or without one, of the distorted input."""

    name = "cuts"

    def needs(self) -> Needs:
        return Needs(ref=False, dist=False, source=True, before=REACH, after=REACH - 1)

    def gives(self) -> list[Column]:
        return [
            Column("scene_cut", "1 on the first frame after a hard cut, and otherwise 0"),
            Column("scene_contrast", "The standard deviation of a thumbnail's luma, in 8-bit levels"),
            Column("scene_signature", "48 bits that pictures of one scene mostly share; no value for a blank frame"),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        picture = thumbnail(frame.source[0])
        return {
            "scene_cut": is_cut(frame),
            "scene_contrast": round(picture.contrast, 2),
            "scene_signature": signature(picture) if picture.contrast >= BLANK else None,
        }
