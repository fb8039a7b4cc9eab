"""`cambi`, `psnr_hvs` and `ciede2000`: features of libvmaf that look at one frame at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, Self

from vqpipe.errors import VqpipeError
from vqpipe.frames import Frame, View
from vqpipe.results.rows import PSNR_CAP
from vqpipe.stage import Metric, Needs, Note

from .filtering import FilterMetric, Pair
from .graph import libvmaf_scores, subsampling, yuv_picture

#: Enough frames to make the setting up of a filter cheap.
_RUN = 4


class Feature(FilterMetric):
    #: libvmaf's name for what computes it. Its log has the score under the stage's name.
    extractor: ClassVar[str]

    def needs_full_chroma(self, view: View) -> bool:
        return False

    def instance(self, frame: Frame) -> object:
        return Feature, self.needs_full_chroma(frame.dist[0])

    def score_clip(self, metrics: Sequence[Self], pairs: Sequence[Pair], rate: float | None) -> list[dict[str, float]]:
        colour, full = any(metric.needs().chroma != "no" for metric in metrics), self.needs_full_chroma(pairs[0][1])
        clip = (
            (yuv_picture(h, colour=colour, full_chroma=full), yuv_picture(f, colour=colour, full_chroma=full))
            for f, h in pairs
        )
        options = {"model": "", "feature": "|".join(f"name={metric.extractor}" for metric in metrics)}
        return [
            {metric.name: _capped(frame[metric.name]) for metric in metrics} for frame in libvmaf_scores(clip, options)
        ]


def _capped(score: float | None) -> float:
    """Equal pictures score infinitely many decibels. They stop where PSNR does, which is far above any CAMBI."""
    return PSNR_CAP if score is None else min(score, PSNR_CAP)


class Cambi(Feature):
    name = extractor = "cambi"
    paper = "Netflix, Contrast Aware Multiscale Banding Index (libvmaf)"

    def needs(self) -> Needs:
        return Needs(ref=False, run=_RUN)

    def gives(self) -> list[Metric]:
        description = "Visible banding in the distorted view; 0 for none"
        return [Metric(self.name, description, higher_is_better=False, limits=(0, None))]

    def check(self, first: Frame) -> list[str]:
        height, width = first.dist[0].luma.shape
        # Its window grows with the longer side, and must fit the shorter one at a sixteenth of the size.
        if not 216 <= max(width, height) <= 10 * min(width, height):
            raise VqpipeError(
                "cambi needs views whose longer side is at least 216 pixels and at most ten times the shorter, "
                f"and these are {width}x{height}. Choose other metrics with -m."
            )
        return super().check(first)


class PsnrHvs(Feature):
    name = extractor = "psnr_hvs"
    paper = "PSNR-HVS, as libvmaf computes it"

    def needs(self) -> Needs:
        return Needs(chroma="required", min_size=16, run=_RUN)

    def gives(self) -> list[Metric]:
        description = "PSNR of luma and chroma, with contrast sensitivity and masking"
        return [Metric(self.name, description, unit="dB", limits=(None, PSNR_CAP))]

    def check(self, first: Frame) -> list[str]:
        if (depth := first.ref[0].bit_depth) > 12:
            raise VqpipeError(
                f"psnr_hvs takes at most 12 bits, and the views have {depth}. "
                "Convert the inputs, or choose other metrics with -m."
            )
        return super().check(first)


class Ciede2000(Feature):
    name, extractor = "ciede2000", "ciede"
    paper = "The CIEDE2000 colour difference, as libvmaf computes it"

    def needs(self) -> Needs:
        return Needs(chroma="required", min_size=2, run=_RUN)

    def gives(self) -> list[Metric]:
        return [Metric(self.name, "Colour difference: 45 - 20 log10 of its mean", unit="dB", limits=(None, PSNR_CAP))]

    def check(self, first: Frame) -> list[str]:
        remarks = super().check(first)
        if self.needs_full_chroma(first.dist[0]):
            remarks.append(
                Note(
                    "libvmaf misplaces chroma of this subsampling or size, so ciede2000 is given it repeated to 4:4:4. "
                    "The ffmpeg program agrees only on input converted in that way."
                )
            )
        return remarks

    def needs_full_chroma(self, view: View) -> bool:
        """libvmaf repeats chroma samples itself, but rightly only for 4:2:0 of an even size."""
        steps, (height, width) = subsampling(view), view.luma.shape
        return steps != (1, 1) and (steps != (2, 2) or bool(height % 2 or width % 2))
