"""Gradient magnitude by four operators (Cardoso et al., eq. 17-23): on a plane, and on lanes of pixels.

For kernels an operator has two steps, so that a walk down the picture reads each row once. Responses
are exact integers. Their norm is in single precision, good to one part in 10^7.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vqpipe.frames import Array
from vqpipe.native.lanes import converted, norms
from vqpipe.native.primitives import inlined

TEMPLATES = {
    "sobel": ([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]], [[-1, -2, -1], [0, 0, 0], [1, 2, 1]]),
    "prewitt": ([[-1, 0, 1], [-1, 0, 1], [-1, 0, 1]], [[-1, -1, -1], [0, 0, 0], [1, 1, 1]]),
    "roberts": ([[0, 0, 0], [0, 1, 0], [0, 0, -1]], [[0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "laplace": ([[0, 1, 0], [1, -4, 1], [0, 1, 0]],),
}


def plain_gradient(f: Array, operator: str) -> Array:
    """The norm of the responses to an operator's templates. Edge pixels repeat."""
    windows = sliding_window_view(np.pad(f.astype(np.float64), 1, mode="edge"), (3, 3))
    responses = [np.einsum("yxij,ij->yx", windows, np.array(template, np.float64)) for template in TEMPLATES[operator]]
    magnitude: Array = np.sqrt(sum(response**2 for response in responses))
    return magnitude


class Operator(NamedTuple):
    #: What it needs of one row, from the pixels' left neighbours, the pixels and their right neighbours.
    terms: Callable[[Any, Any, Any], Any]
    #: From the terms of the rows above, here and below: the magnitude divided by `scale`.
    magnitude: Callable[[Any, Any, Any], Any]
    scale: float = 1.0


@inlined
def _sobel_terms(left: Any, centre: Any, right: Any) -> Any:
    return left + centre, centre + right, right - left


@inlined
def _sobel(above: Any, here: Any, below: Any) -> Any:
    """The norm of (gx + gy) / 2 and (gx - gy) / 2, which take fewer sums than gx and gy."""
    return norms(below[1] - above[0] + here[2], above[1] - below[0] + here[2])


@inlined
def _prewitt_terms(left: Any, centre: Any, right: Any) -> Any:
    return right - left, left + centre + right


@inlined
def _prewitt(above: Any, here: Any, below: Any) -> Any:
    return norms(above[0] + here[0] + below[0], below[1] - above[1])


@inlined
def _roberts_terms(left: Any, centre: Any, right: Any) -> Any:
    return centre, right


@inlined
def _roberts(above: Any, here: Any, below: Any) -> Any:
    return norms(here[0] - below[1], here[1] - below[0])


@inlined
def _laplace_terms(left: Any, centre: Any, right: Any) -> Any:
    return centre, left + right - 4 * centre


@inlined
def _laplace(above: Any, here: Any, below: Any) -> Any:
    return converted(abs(above[0] + here[1] + below[0]), np.float32)


OPERATORS = {
    "sobel": Operator(_sobel_terms, _sobel, math.sqrt(2)),
    "prewitt": Operator(_prewitt_terms, _prewitt),
    "roberts": Operator(_roberts_terms, _roberts),
    "laplace": Operator(_laplace_terms, _laplace),
}
