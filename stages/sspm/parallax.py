"""Parallax (eq. 5 and 6): the angle between the two views, taken as vectors."""

from __future__ import annotations

import math

import numpy as np

from vqpipe.frames import Array

SALIENT_FRACTION = 0.2


def parallax_angle(left: Array, right: Array) -> float:
    """In radians; 0 if either view is black."""
    a, b = left.ravel(), right.ravel()
    ab, aa, bb = (float(np.einsum("i,i->", x, y, dtype=np.float64)) for x, y in ((a, b), (a, a), (b, b)))
    return math.acos(min(ab / math.sqrt(aa * bb), 1)) if aa and bb else 0.0


def salient_region(left_saliency: Array, right_saliency: Array) -> Array:
    """The top fifth of the two views' mean saliency, with all that ties with its lowest."""
    both = left_saliency + right_saliency
    rank = int(both.size * (1 - SALIENT_FRACTION))
    region: Array = both >= np.partition(both.ravel(), rank)[rank]
    return region
