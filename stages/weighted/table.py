"""The built-in members of the weighted family, and the pass that those of Table I share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from vqpipe.frames import Frame, View
from vqpipe.stage import Map, Needs, SharedPass, Stage

from ..common.blocks import BLOCK, fits_int16
from ..psnr.squared_error import error_sums, mean_squared_error
from ..ssim.block import compare_blocks
from .mean import Mean, means_by_one_and_both, weighted_mean
from .stage import SQUARED_ERROR, Weighted


class BlockPass(SharedPass):
    """Block SSIM, its weighted means and PSNR, from one reading of both pictures."""

    def __init__(self, members: Sequence[Stage]) -> None:
        super().__init__(members)
        metrics = [member for member in members if isinstance(member, Weighted)]
        self._psnr = [metric.name for metric in metrics if metric.value == SQUARED_ERROR]
        self._means = {tuple(metric.weights): metric.name for metric in metrics if metric.value != SQUARED_ERROR}

    def compute(self, frame: Frame) -> dict[str, Any]:
        eyes = [self._view(frame, eye) for eye in range(len(frame.ref))]
        return {name: [found[name] for found in eyes] for name in eyes[0]}

    def _view(self, frame: Frame, eye: int) -> dict[str, Any]:
        f, h = frame.ref[eye], frame.dist[eye]
        ssim, error_in_blocks = compare_blocks(f.luma, h.luma, peak=f.peak)
        found: dict[str, Any] = {BlockSsim.name: ssim}
        for name in self._psnr:
            found[name] = _mean_squared_error(f, h, error_in_blocks) / f.peak**2
        means: dict[tuple[str, ...], Mean] = {}
        for weights in self._means:
            if len(weights) == 2:
                first, second = frame.maps[weights[0]][eye], frame.maps[weights[1]][eye]
                means[weights[:1]], means[weights] = means_by_one_and_both(ssim, first, second)
        for weights, name in self._means.items():
            mean = means.get(weights) or weighted_mean(ssim, [frame.maps[weight][eye] for weight in weights])
            found[name] = mean if weights else mean.value
        return found


def _mean_squared_error(f: View, h: View, in_blocks: float) -> float:
    """Up to 12 bit all sums are exact, so their order does not show. The rims that no block covers are added."""
    if not fits_int16(f.luma, f.peak):
        return mean_squared_error(f.luma, h.luma, peak=f.peak)
    height, width = (side // BLOCK * BLOCK for side in f.luma.shape)
    rims = (f.luma[height:], h.luma[height:]), (f.luma[:height, width:], h.luma[:height, width:])
    return (in_blocks + sum(error_sums(a, b, peak=f.peak).squares for a, b in rims if a.size)) / f.luma.size


class BlockSsim(Stage):
    name = "block_ssim"
    shared_pass = BlockPass

    def needs(self) -> Needs:
        return Needs(min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, "SSIM of each 8x8 block", higher_is_better=True, limits=(-1, 1))]

    def compute(self, frame: Frame) -> dict[str, Any]:
        views = zip(frame.ref, frame.dist, strict=True)
        return {self.name: [compare_blocks(f.luma, h.luma, peak=f.peak).ssim for f, h in views]}


def _in_block_pass(name: str, value: str, *weights: str) -> Weighted:
    metric = Weighted(name, value, weights)
    metric.shared_pass = BlockPass
    return metric


TABLE_I = (
    _in_block_pass("psnr", SQUARED_ERROR),
    Weighted("dpsnr", SQUARED_ERROR, ["pixel_disparity"]),
    _in_block_pass("ssim", "block_ssim"),
    _in_block_pass("dssim", "block_ssim", "block_disparity"),
    _in_block_pass("pw_ssim", "block_ssim", "sobel_si"),
    _in_block_pass("p_pw_ssim", "block_ssim", "prewitt_si"),
    _in_block_pass("r_pw_ssim", "block_ssim", "roberts_si"),
    _in_block_pass("l_pw_ssim", "block_ssim", "laplace_si"),
    _in_block_pass("dpw_ssim", "block_ssim", "sobel_si", "block_disparity"),
    _in_block_pass("p_dpw_ssim", "block_ssim", "prewitt_si", "block_disparity"),
    _in_block_pass("r_dpw_ssim", "block_ssim", "roberts_si", "block_disparity"),
    _in_block_pass("l_dpw_ssim", "block_ssim", "laplace_si", "block_disparity"),
)


class Spherical(Weighted):
    paper = "The weighted family, with the weights of WS-PSNR for equirectangular video"


SPHERICAL = (
    Spherical("ws_psnr", SQUARED_ERROR, ["latitude"]),
    Spherical("ws_ssim", "block_ssim", ["latitude"]),
    Spherical("ws_dpw_ssim", "block_ssim", ["sobel_si", "block_disparity", "latitude"]),
)
