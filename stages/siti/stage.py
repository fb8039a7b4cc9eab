"""The `si` and `ti` metrics. They describe the reference if there is one, else the distorted input."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from vqpipe.frames import Array, Frame, View
from vqpipe.stage import Metric, Needs, Stage, option

from .measures import spatial_information, temporal_information
from .perceptual import perceptual_table


@dataclass
class SiTi(Stage):
    method: Literal[2008, 2022] = option(2008, "The edition of P.910: luma as coded, or on the PQ scale")
    range: Literal["auto", "full", "limited"] = option("auto", "For 2022: the luma's range; auto goes by its tag")
    transfer: Literal["auto", "sdr", "hlg", "hlg_bt2100", "pq"] = option(
        "auto", "For 2022: the transfer; auto goes by its tag"
    )

    name = "siti"
    paper = "ITU-T Recommendation P.910"

    def needs(self) -> Needs:
        return Needs(ref=False, dist=False, source=True, min_size=3, before=1)

    def gives(self) -> list[Metric]:
        pooling: Literal["max", "mean"] = "max" if self.method == 2008 else "mean"
        return [
            Metric(
                name,
                f"{kind} information, P.910 ({self.method})",
                higher_is_better=None,
                pooling=pooling,
                limits=(0, None),
            )
            for name, kind in (("si", "Spatial"), ("ti", "Temporal"))
        ]

    def check(self, first: Frame) -> list[str]:
        if self.method == 2008:
            unused = self.range != "auto" or self.transfer != "auto"
            return ["siti.range and siti.transfer apply only with --set siti.method=2022."] * unused
        unknown = self.range == "auto" and first.source[0].full_range is None
        return ["The input has no range tag, so SI and TI take it as limited. --set siti.range settles it."] * unknown

    def compute(self, frame: Frame) -> dict[str, Any]:
        previous = frame.neighbours.get(-1)
        si, ti = [], []
        for eye, view in enumerate(frame.source):
            plane, scale = self._plane(view), 255 / view.peak if self.method == 2008 else 1
            si.append(scale * spatial_information(plane, peak=view.peak))
            before = self._plane(previous.source[eye]) if previous else None
            ti.append(None if before is None else scale * temporal_information(plane, before, peak=view.peak))
        return {"si": si, "ti": ti}

    def _plane(self, view: View) -> Array:
        if self.method == 2008:
            return view.luma
        full_range = bool(view.full_range) if self.range == "auto" else self.range == "full"
        transfer = view.transfer if self.transfer == "auto" else self.transfer
        return perceptual_table(view.bit_depth, full_range, transfer).take(view.luma)
