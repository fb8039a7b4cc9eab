"""The `sspm` metric (eq. 7-10), and the features that its sender extracts."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vqpipe.calibration import Calibrated, Parameter
from vqpipe.feature_files import ReferenceFeatures
from vqpipe.frames import Frame, View
from vqpipe.stage import Column, Metric, Needs, Stage, option

from ..common.eight_bit import on_8_bit_scale
from ..ssim.gaussian import WINDOW
from .degradation import KINDS, structural_degradation
from .parallax import parallax_angle, salient_region

_PARTS = [(kind, eye) for eye in ("left", "right") for kind in KINDS]
_SENT = [f"sspm_sd_{kind}_{eye}" for kind, eye in _PARTS]
_DISTANCES = [f"sspm_d_{kind}_{eye}" for kind, eye in _PARTS]


def _eight_numbers(views: Sequence[View]) -> list[float]:
    return [number for view in views for number in structural_degradation(on_8_bit_scale(view))]


class SspmFeatures(Stage):
    name = "sspm_features"

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True, min_size=WINDOW)

    def gives(self) -> list[Column]:
        return [Column(name, "Structural degradation of the reference") for name in _SENT]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return dict(zip(_SENT, _eight_numbers(frame.ref), strict=True))


@dataclass
class Sspm(Calibrated):
    ref_features: Path | None = option(None, "A file from `vqpipe features`, in place of the reference")

    name = "sspm"
    paper = (
        "Xu, Zhai, Liu and Gu, "
        "Using structural degradation and parallax for reduced-reference quality assessment of 3D images"
    )

    def needs(self) -> Needs:
        return Needs(ref=self.ref_features is None, stereo=True, maps=("saliency",), min_size=WINDOW)

    def gives(self) -> list[Metric | Column]:
        description = "Structural degradation times parallax, from eight numbers of the reference"
        return [
            Metric(self.name, description, higher_is_better=False, per_view=False, limits=(0, None)),
            *(Column(name, "|D| of eq. 8") for name in _DISTANCES),
            Column("sspm_rho", "Parallax angle"),
            Column("sspm_rho_s", "Parallax angle in the salient region"),
        ]

    def free_parameters(self) -> dict[str, Parameter]:
        return {
            **{f"lambda_{kind}": Parameter(1, 0, 10) for kind in KINDS},
            **{f"gamma_{kind}": Parameter(1, 0.2, 3) for kind in KINDS},
            "w": Parameter(0.5, 0, 5),
            "w_s": Parameter(0.5, 0, 5),
        }

    def predict(self, parameters: Mapping[str, float], columns: Mapping[str, Any]) -> Any:
        p = parameters
        qualities = sum(
            p[f"lambda_{kind}"] * columns[name] ** p[f"gamma_{kind}"]  # eq. 9
            for name, (kind, _) in zip(_DISTANCES, _PARTS, strict=True)
        )
        compensation = p["w"] * columns["sspm_rho"] + p["w_s"] * columns["sspm_rho_s"]  # eq. 7
        return qualities * (0.5 + compensation)  # eq. 10

    @functools.cached_property
    def _sent(self) -> ReferenceFeatures | None:
        return ReferenceFeatures(Path(self.ref_features), self.name, _SENT) if self.ref_features else None

    def check(self, first: Frame) -> list[str]:
        if self._sent:
            self._sent.check(first)
        uncalibrated = (
            "sspm is uncalibrated: its paper publishes no parameters. It ranks encodes of one source; to predict "
            "viewers' scores, fit parameters with `vqpipe fit` and give them with --set sspm.parameters=FILE."
        )
        return [] if self.parameters else [uncalibrated]

    def compute(self, frame: Frame) -> dict[str, Any]:
        sent = self._sent.at(frame) if self._sent else _eight_numbers(frame.ref)
        received = _eight_numbers(frame.dist)
        columns = {name: abs(x - y) for name, x, y in zip(_DISTANCES, sent, received, strict=True)}  # eq. 8
        left, right = (view.luma for view in frame.dist)
        region = salient_region(*frame.maps["saliency"])
        columns |= {"sspm_rho": parallax_angle(left, right), "sspm_rho_s": parallax_angle(left[region], right[region])}
        return {self.name: self.predict(self.values, columns), **columns}
