"""Gradient magnitude at one pixel by four operators (Cardoso et al., eq. 17-23), for kernels.

Each takes the pixel's row and its neighbours, and its column and its neighbours, so that a caller
can repeat the edge. Responses are exact integers. Their norm is in single precision, good to one
part in 10^7.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.primitives import at, inlined


@inlined
def sobel(above: Array, here: Array, below: Array, left: int, x: int, right: int) -> Any:
    return _smoothed_gradient(above, here, below, left, x, right, np.float32(2))


@inlined
def prewitt(above: Array, here: Array, below: Array, left: int, x: int, right: int) -> Any:
    return _smoothed_gradient(above, here, below, left, x, right, np.float32(1))


@inlined
def roberts(above: Array, here: Array, below: Array, left: int, x: int, right: int) -> Any:
    return _norm(_real(here, x) - _real(below, right), _real(here, right) - _real(below, x))


@inlined
def laplace(above: Array, here: Array, below: Array, left: int, x: int, right: int) -> Any:
    around = _real(above, x) + _real(below, x) + _real(here, left) + _real(here, right)
    return abs(around - np.float32(4) * _real(here, x))


@inlined
def _smoothed_gradient(above: Array, here: Array, below: Array, left: int, x: int, right: int, centre: Any) -> Any:
    # Written in sums along one row, which a caller that walks down a column computes only once.
    gx = _across(above, left, right) + centre * _across(here, left, right) + _across(below, left, right)
    return _norm(gx, _along(below, left, x, right, centre) - _along(above, left, x, right, centre))


@inlined
def _across(samples: Array, left: int, right: int) -> Any:
    return _real(samples, right) - _real(samples, left)


@inlined
def _along(samples: Array, left: int, x: int, right: int, centre: Any) -> Any:
    return _real(samples, left) + _real(samples, right) + centre * _real(samples, x)


@inlined
def _real(samples: Array, x: int) -> Any:
    return np.float32(at(samples, x))


@inlined
def _norm(gx: Any, gy: Any) -> Any:
    return math.sqrt(gx * gx + gy * gy)
