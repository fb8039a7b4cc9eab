"""The `sazzad` metric: the features combined into a predicted opinion score (section 3.3)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vqpipe.calibration import Calibrated, Parameter
from vqpipe.frames import Frame
from vqpipe.stage import Column, Metric, Needs, option

from ..common.blocks import BLOCK
from ..common.eight_bit import divisor
from .features import FEATURES, features

#: Each equation as a sum of terms: a coefficient, and the groups of features that it multiplies.
_EQUATIONS: dict[int, dict[str, tuple[str, ...]]] = {
    21: {"alpha": ("dz", "b", "z")},
    22: {"alpha": (), "beta": ("dz", "b", "z")},
    23: {"alpha": ("dz",), "beta": ("b",), "gamma": ("z",)},
    24: {"alpha": ("dz",), "beta": ("b", "z")},
    25: {"alpha": (), "beta": ("b", "z")},
    27: {"alpha": ("dz",), "beta": ("b",)},
    28: {"alpha": ("dz",), "beta": ("z",)},
    29: {"alpha": (), "beta": ("b",)},
    30: {"alpha": (), "beta": ("z",)},
}
#: Eq. 12 and 20: each group is a product of two features, raised to these exponents.
_GROUPS = {"b": {"w1": "b_e", "w2": "b_n"}, "z": {"w3": "zc_e", "w4": "zc_n"}, "dz": {"w5": "azc_e", "w6": "azc_n"}}
_NAMES = ("alpha", "beta", "w1", "w2", "w3", "w4", "w5", "w6")
#: Tables 2 and 7, both for eq. 24.
_PUBLISHED = {
    "mos": (58.064452, -51.026118, 0.036062, 0.00513, 0.010634, -0.026979, -0.017522, 0.013169),
    "dmos": (140.62388, -85.924017, -0.017834, -0.000617, 0.019968, 0.017483, 0.000042, 0.00717),
}
#: Eq. 26 and 31: the span above 1, and the value of S at its middle.
_LOGISTICS = {"mos": (4, 3), "dmos": (99, 50)}


@dataclass
class Sazzad(Calibrated):
    scale: Literal["mos", "dmos"] = option("mos", "MOS from 1 to 5, or DMOS from 1 to 100, where lower is better")
    equation: Literal[21, 22, 23, 24, 25, 27, 28, 29, 30] = option(
        24, "The paper's combination; only 24 has published parameters"
    )

    name = "sazzad"
    paper = "Sazzad, Akhter, Baltes and Horita (2012), Objective no-reference stereoscopic image quality prediction"
    form_options = ("scale", "equation")

    def needs(self) -> Needs:
        return Needs(ref=False, stereo=True, min_size=BLOCK + 2)

    def gives(self) -> list[Metric | Column]:
        description = "Predicted opinion score of JPEG-coded stereo, with no reference"
        span, _ = _LOGISTICS[self.scale]
        return [
            Metric(
                self.name,
                description,
                self.scale.upper(),
                higher_is_better=self.scale == "mos",
                per_view=False,
                limits=(1, 1 + span),
            ),
            *(Column(f"sazzad_{name}", meaning) for name, meaning in FEATURES.items()),
        ]

    def free_parameters(self) -> dict[str, Parameter]:
        terms = _EQUATIONS[self.equation]
        published = dict(zip(_NAMES, _PUBLISHED[self.scale], strict=True)) if self.equation == 24 else {}
        exponents = sorted({name for groups in terms.values() for group in groups for name in _GROUPS[group]})
        limits = dict.fromkeys(terms, 200.0) | dict.fromkeys(exponents, 0.5)
        return {name: Parameter(published.get(name), -limit, limit) for name, limit in limits.items()}

    def target_range(self) -> tuple[float, float]:
        return (1, 5) if self.scale == "mos" else (0, 100)

    def predict(self, parameters: Mapping[str, float], columns: Mapping[str, Any]) -> Any:
        s = 0.0
        for coefficient, groups in _EQUATIONS[self.equation].items():
            term = parameters[coefficient]
            for exponent, feature in (pair for group in groups for pair in _GROUPS[group].items()):
                term = term * columns[f"sazzad_{feature}"] ** parameters[exponent]
            s = s + term
        span, middle = _LOGISTICS[self.scale]
        return span * (1 + np.tanh(1.0217 * (s - middle) / 2)) / 2 + 1  # the logistic, in a form that cannot overflow

    def check(self, first: Frame) -> list[str]:
        _ = self.values  # refuses a form that has none
        return []

    def compute(self, frame: Frame) -> dict[str, Any]:
        left, right = frame.dist
        found = features(left.luma, right.luma, divisor=divisor(left))
        columns = {f"sazzad_{name}": value for name, value in found.items()}
        return {self.name: self.predict(self.values, columns), **columns}
