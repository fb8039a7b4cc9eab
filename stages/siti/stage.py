"""The `si` and `ti` metrics, and the maps of block SI, which come from the same gradients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from vqpipe.frames import Array, Frame, View
from vqpipe.stage import Map, Metric, Needs, SharedPass, Stage, option

from ..common.blocks import BLOCK
from ..common.gradients import OPERATORS
from ..psnr.squared_error import error_sums
from .perceptual import perceptual_table
from .spatial import spatial_information


def temporal_information(f: Array, previous: Array, *, peak: int) -> float:
    """The population standard deviation of the difference from the previous frame."""
    mean, mean_square = (total / f.size for total in error_sums(f, previous, peak=peak))
    return math.sqrt(max(mean_square - mean * mean, 0))


class GradientPass(SharedPass):
    """Block SI by any of the operators, and the picture's SI, from one reading of the reference."""

    def __init__(self, members: Sequence[Stage]) -> None:
        super().__init__(members)
        self._maps = [member for member in members if isinstance(member, BlockSi)]
        self._operators = tuple(member.operator for member in self._maps)
        self._siti = next((member for member in members if isinstance(member, SiTi)), None)

    def compute(self, frame: Frame) -> dict[str, Any]:
        # SI describes the source, which is not what the maps are made from if it had to be converted.
        picture = self._siti is not None and self._siti.measures(frame.source[0], frame.ref[0].luma)
        eyes = [spatial_information(f.luma, peak=f.peak, operators=self._operators, picture=picture) for f in frame.ref]
        found = {member.name: [eye.blocks[n] for eye in eyes] for n, member in enumerate(self._maps)}
        return found | self._siti.with_si(frame, [eye.picture for eye in eyes]) if self._siti else found


class BlockSi(Stage):
    shared_pass = GradientPass

    def __init__(self, operator: str) -> None:
        self.name, self.operator = f"{operator}_si", operator

    def needs(self) -> Needs:
        return Needs(dist=False, min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, f"Spread of the reference's {self.operator.title()} gradient in each 8x8 block")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return GradientPass([self]).compute(frame)


BLOCK_SI = tuple(BlockSi(operator) for operator in OPERATORS)


@dataclass
class SiTi(Stage):
    """SI and TI describe the reference if there is one, else the distorted input."""

    method: Literal[2008, 2022] = option(2008, "The edition of P.910: luma as coded, or on the PQ scale")
    range: Literal["auto", "full", "limited"] = option("auto", "For 2022: the luma's range; auto goes by its tag")
    transfer: Literal["auto", "sdr", "hlg", "hlg_bt2100", "pq"] = option(
        "auto", "For 2022: the transfer; auto goes by its tag"
    )

    name = "siti"
    paper = "ITU-T Recommendation P.910"
    shared_pass = GradientPass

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
        warnings = []
        if self.method == 2008 and (self.range != "auto" or self.transfer != "auto"):
            warnings.append("siti.range and siti.transfer apply only with --set siti.method=2022.")
        if self.method == 2022 and self.range == "auto" and first.source[0].full_range is None:
            warnings.append("The input has no range tag, so SI and TI take it as limited. --set siti.range settles it.")
        if self.method == 2022 and self.transfer == "auto" and first.source[0].transfer == "hlg":
            warnings.append(
                "SI and TI use the HLG curve of siti-tools, which has a step at half the signal's range that "
                "BT.2100's has not. --set siti.transfer=hlg_bt2100 gives the standard curve, and "
                "siti.transfer=hlg keeps this one."
            )
        return warnings

    def measures(self, source: View, plane: Array) -> bool:
        """Whether this plane is the very one that SI is taken from."""
        return self.method == 2008 and plane is source.luma

    def compute(self, frame: Frame) -> dict[str, Any]:
        return self.with_si(frame, [None for _ in frame.source])

    def with_si(self, frame: Frame, known: Sequence[float | None]) -> dict[str, Any]:
        """`known` has each view's SI in its own units, where a shared pass has found it."""
        previous = frame.neighbours.get(-1)
        si, ti = [], []
        for eye, (view, spread) in enumerate(zip(frame.source, known, strict=True)):
            plane, scale = self._plane(view), 255 / view.peak if self.method == 2008 else 1
            if spread is None:
                spread = spatial_information(plane, peak=view.peak, operators=(), picture=True).picture
            assert spread is not None
            si.append(scale * spread)
            before = self._plane(previous.source[eye]) if previous else None
            ti.append(None if before is None else scale * temporal_information(plane, before, peak=view.peak))
        return {"si": si, "ti": ti}

    def _plane(self, view: View) -> Array:
        if self.method == 2008:
            return view.luma
        full_range = bool(view.full_range) if self.range == "auto" else self.range == "full"
        transfer = view.transfer if self.transfer == "auto" else self.transfer
        return perceptual_table(view.bit_depth, full_range, transfer).take(view.luma)
