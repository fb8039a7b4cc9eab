"""Points matched between the eyes, and the robust fit of their vertical parallax."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vqpipe.frames import Array, View

from .pictures import Size, dense_size, grey, local_range, picture_area, point_size, rescaled, size_of
from .points import corners, follow

#: Fewer matches than this measure nothing.
FEWEST = 30
#: The smallest width and height of a view that can be matched.
SMALLEST = 64

#: No match is taken to be more exact than this, in pixels.
_FINEST = 0.03
#: A graphic is of one plain level around at least this share of its pixels.
_PLAIN_SHARE = 0.55


class Fit(NamedTuple):
    coefficients: Array
    #: Their standard errors.
    errors: Array
    residuals: Array
    #: A robust standard deviation of the residual of an ordinary match.
    spread: float
    inliers: Array


def robust_fit(terms: Array, values: Array, uncertainty: Array) -> Fit:
    """Least squares, reweighted by Cauchy's function so that wrong matches count for little."""
    relative = uncertainty / np.median(uncertainty)
    scaled_terms, scaled_values = terms / relative[:, None], values / relative
    residuals = (values - np.median(values)) / relative
    for _ in range(10):
        middle = np.partition(np.abs(residuals), len(values) // 2)[len(values) // 2]
        spread = max(1.4826 * float(middle), _FINEST)
        weighted = scaled_terms / (1 + (residuals / (2 * spread)) ** 2)[:, None]
        # These sums do not go through BLAS, whose rounding may depend on its threads.
        inverse = np.linalg.inv(np.einsum("ni,nj->ij", weighted, scaled_terms) + 1e-9 * np.eye(terms.shape[1]))
        coefficients = np.einsum("ij,j->i", inverse, np.einsum("nj,n->j", weighted, scaled_values))
        residuals = scaled_values - np.einsum("ni,i->n", scaled_terms, coefficients)
    errors = spread * np.sqrt(np.abs(np.diag(inverse)))
    return Fit(coefficients, errors, residuals * relative, spread, np.abs(residuals) < 3 * spread)


def centred(points: Array, size: Size) -> tuple[Array, Array]:
    """x and y from the view's centre, in widths of the view."""
    x, y = ((points - (np.array(size) - 1) / 2) / size[0]).T
    return x, y


def vertical_terms(points: Array, size: Size) -> Array:
    """1, x, y, xy and y^2: offset, rotation, scale, and the keystone of cameras that are toed in or tilted."""
    x, y = centred(points, size)
    return np.column_stack([np.ones_like(x), x, y, x * y, y * y])


@dataclass(frozen=True)
class Matches:
    #: A row of (x, y) for each match, in the pixels of views of `size`. The strongest corners come first.
    left: Array
    right: Array
    uncertainty: Array
    size: Size

    @functools.cached_property
    def fit(self) -> Fit:
        """Of yR - yL, at the right eye's position."""
        return robust_fit(vertical_terms(self.right, self.size), self.vertical_parallax, self.uncertainty)

    @property
    def parallax(self) -> Array:
        across: Array = self.right[:, 0] - self.left[:, 0]
        return across

    @property
    def vertical_parallax(self) -> Array:
        down: Array = self.right[:, 1] - self.left[:, 1]
        return down

    def subset(self, chosen: Array) -> Matches:
        return Matches(self.left[chosen], self.right[chosen], self.uncertainty[chosen], self.size)

    def misalignment(self) -> tuple[float | None, ...]:
        """The offset in pixels, the rotation in degrees and the scale in %.

        Matches that crowd in one part of the picture leave some of these in doubt, and those are None.
        """
        width, height = self.size
        units = np.array([1, np.degrees(1 / width), 100 / width])
        values, errors = self.fit.coefficients[:3] * units, self.fit.errors[:3] * units
        finest = max(0.0003 * height, 0.12), 0.04, 0.12
        return tuple(float(v) if error < most else None for v, error, most in zip(values, errors, finest, strict=True))

    def relief(self) -> float:
        """How far parallax strays from that of one picture that is moved, turned and scaled, in % of the width."""
        x, y = centred(self.right, self.size)
        _, turn, growth = self.fit.coefficients[:3]
        parallax = 100 * (self.parallax + turn * y - growth * x) / self.size[0]

        def spread(chosen: Array) -> float:
            # Neighbours share their depth and not their noise, so each match is given the median of those near it.
            distances = (x[chosen[::3], None] - x[chosen]) ** 2 + (y[chosen[::3], None] - y[chosen]) ** 2
            nearest = np.argsort(distances, axis=1, kind="stable")[:, :9]
            return float(np.ptp(np.median(parallax[chosen][nearest], axis=1)))

        # An encoder lets faint texture drift, each eye in its own way. So the weaker corners count for less.
        good = np.flatnonzero(self.fit.inliers)
        return max(spread(good[: len(good) // 2]), spread(good) / 4)


def match_views(left: View, right: View) -> Matches | None:
    """None if too little of them matches."""
    size, view_size = point_size(left), size_of(left.luma)
    if min(*size, *dense_size(left)) < SMALLEST:
        return None
    first, second = grey(left, size), grey(right, size)
    points = corners(first)
    if len(points) < FEWEST:
        return None
    found, uncertainty = follow(first, second, points)
    good = np.isfinite(found[:, 0])
    if good.sum() < max(FEWEST, 0.15 * len(points)):
        return None
    in_left, in_right = (rescaled(each[good], size, view_size) for each in (points, found))
    return Matches(in_left, in_right, uncertainty[good], view_size)


def is_graphic(view: View, matches: Matches) -> bool:
    """Whether this is a title, a logo or a test pattern, which is flat by design and has no fault to find."""
    luma = grey(view, dense_size(view))
    plain = local_range(picture_area(luma).of(luma), 3) <= 1
    return bool(plain.mean() > _PLAIN_SHARE) and matches.relief() < 0.5
