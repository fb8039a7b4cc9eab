"""The `xpsnr` metric, by FFmpeg's own filter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

from vqpipe.errors import VqpipeError
from vqpipe.frames import Frame
from vqpipe.results.rows import PSNR_CAP
from vqpipe.stage import Metric, Needs

from .filtering import FilterMetric, Pair
from .graph import frame_metadata, grey_picture

#: Above this many pixels the filter works on squares of four, and writes past the end of an odd row or column.
_LARGE = 2048 * 1152


class Xpsnr(FilterMetric):
    name = filter_name = "xpsnr"
    paper = "Helmrich, Lehmann and Stoffers (Fraunhofer HHI), the xpsnr filter of FFmpeg"

    def needs(self) -> Needs:
        """Its temporal activity is a first difference below 32 frames a second, and a second difference from there."""
        return Needs(before=2, run=8)

    def gives(self) -> list[Metric]:
        description = "PSNR of luma that forgives errors where the reference is busy or moves"
        return [Metric(self.name, description, unit="dB", pooling="root_psnr", limits=(None, PSNR_CAP))]

    def check(self, first: Frame) -> list[str]:
        view = first.ref[0]
        height, width = view.luma.shape
        if view.bit_depth > 14:  # The filter keeps samples as signed 16-bit numbers.
            raise VqpipeError(
                f"xpsnr takes at most 14 bits, and the views have {view.bit_depth}. "
                "Convert the inputs, or choose other metrics with -m."
            )
        if width * height > _LARGE and (width % 2 or height % 2):
            raise VqpipeError(
                f"xpsnr needs an even width and height in views larger than 2048x1152, and these are {width}x{height}. "
                "Crop them, or choose other metrics with -m."
            )
        return super().check(first)

    def score_clip(self, metrics: Sequence[Self], pairs: Sequence[Pair], rate: float | None) -> list[dict[str, float]]:
        """The filter weighs errors by its first input, so the reference goes there, unlike in libvmaf."""
        clip = ((grey_picture(f), grey_picture(h)) for f, h in pairs)
        found = frame_metadata(self.filter_name, clip, {}, max(int(rate or 25), 1))
        return [{self.name: 10 ** (-float(frame["lavfi.xpsnr.xpsnr.y"]) / 10)} for frame in found]
