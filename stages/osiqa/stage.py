"""The `osiqa` metric (eq. 1, 9 and 15)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from vqpipe.calibration import Calibrated, Parameter
from vqpipe.frames import Frame
from vqpipe.stage import Column, Metric, Needs

from ..common.eight_bit import on_8_bit_scale
from .depth_quality import edge_qualities
from .view_quality import LEVELS, view_quality

#: Q_d is raised to a negative power.
_FLOOR = 1e-3
_COLUMNS = {
    "osiqa_q_l": "Quality of the left view",
    "osiqa_q_r": "Quality of the right view",
    "osiqa_q_q": "Depth quality on strong edges",
    "osiqa_q_w": "Depth quality on weak edges",
    "osiqa_q_s": "Quality of both views",
    "osiqa_q_d": "Depth quality",
}


@dataclass
class Osiqa(Calibrated):
    name = "osiqa"
    paper = "Jiang, Mao, Yu, Peng and Shao (2014), Visual perception based objective stereo image quality assessment"

    def needs(self) -> Needs:
        return Needs(stereo=True, min_size=2**LEVELS)

    def gives(self) -> list[Metric | Column]:
        description = "Visible wavelet error and loss of depth edges; log2(6) = 2.585 for no loss"
        metric = Metric(self.name, description, higher_is_better=False, per_view=False, limits=(math.log2(6), None))
        return [metric, *(Column(name, meaning) for name, meaning in _COLUMNS.items())]

    def free_parameters(self) -> dict[str, Parameter]:
        return {"omega_1": Parameter(0.6, 0, 1), "omega_3": Parameter(0.6, 0, 1), "lambda": Parameter(0.2, 0, 2)}

    def predict(self, parameters: Mapping[str, float], columns: Mapping[str, Any]) -> Any:
        q_s, q_d = _combined(parameters, columns)
        return q_s * q_d ** -parameters["lambda"]  # eq. 1

    def compute(self, frame: Frame) -> dict[str, Any]:
        f, h = ([on_8_bit_scale(view) for view in side] for side in (frame.ref, frame.dist))
        parts = [*map(view_quality, f, h), *edge_qualities(cv2.absdiff(*f), cv2.absdiff(*h))]
        columns = dict(zip(_COLUMNS, parts, strict=False))
        columns["osiqa_q_s"], columns["osiqa_q_d"] = _combined(self.values, columns)
        return {self.name: self.predict(self.values, columns), **columns}


def _combined(p: Mapping[str, float], q: Mapping[str, Any]) -> tuple[Any, Any]:
    q_s = p["omega_1"] * q["osiqa_q_l"] + (1 - p["omega_1"]) * q["osiqa_q_r"]  # eq. 9
    q_d = p["omega_3"] * q["osiqa_q_q"] + (1 - p["omega_3"]) * q["osiqa_q_w"]  # eq. 15
    return q_s, np.maximum(q_d, _FLOOR)
