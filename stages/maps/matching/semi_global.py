"""Semi-global matching of one view against the other, along three paths.

OpenCV's matcher defines the result. Its wheels match eight disparities at a time on any processor,
so the fast form finds the very same map with whole registers.
"""

from __future__ import annotations

import math
from typing import Any

import cv2
import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import LANES, aligned_zeros, converted, greater, lanes, least_lane, lesser, store, whole_lanes
from vqpipe.native.primitives import at, inlined, row

from ...common.blocks import check_alike

#: Disparities are in sixteenths of a pixel.
FIXED_POINT = 16
_WINDOW = 5
#: What a path pays for a change of one pixel in disparity, and for a larger one.
_P1, _P2 = 8 * _WINDOW**2, 32 * _WINDOW**2
#: No disparity but the best one's neighbours may come within this many percent of its cost.
_UNIQUENESS = 5
#: Patches of up to this many pixels are dropped, if they differ by more than this from all around them.
_SPECKLE_PIXELS, _SPECKLE_RANGE = 50, 2


def plain_semi_global(first: Array, second: Array, *, reach: int) -> Array:
    """The first view's disparity from -`reach` to below `reach`, which is a multiple of 8. Lower means no match."""
    # OpenCV leaves a border as wide as its search range unmatched.
    border = reach + _WINDOW
    matcher = cv2.StereoSGBM.create(
        minDisparity=-reach,
        numDisparities=2 * reach,
        blockSize=_WINDOW,
        P1=_P1,
        P2=_P2,
        disp12MaxDiff=2 * reach,  # The check is ours, with the other view's own matching.
        uniquenessRatio=_UNIQUENESS,
        speckleWindowSize=_SPECKLE_PIXELS,
        speckleRange=_SPECKLE_RANGE,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    return matcher.compute(_padded(first, border), _padded(second, border))[:, border:-border]


def _padded(view: Array, border: int) -> Array:
    return np.pad(view, ((0, 0), (border, border)), mode="edge")


#: OpenCV matches the picture in this many stripes, and starts each one's downward path a little above it.
_STRIPES = 4
#: The horizontal gradient is clipped to this either way.
_CLIP = 15
#: Each row of a view has this many rows of features: its gradient and its luma, each with a low and a high value.
_FEATURES = 6
#: The cost of a lane that stands for no disparity. No real path reaches it, and three paths of it fit in 16 bits.
_BARRED = 6000


@fast_form_of(plain_semi_global)
def semi_global(first: Array, second: Array, *, reach: int) -> Array:
    check_alike(first, second)
    height, columns, count = len(first), first.shape[1] + 2 * _WINDOW, whole_lanes(2 * reach)
    stripe = math.ceil(height / _STRIPES)
    lead_in = _WINDOW // 2 + 1 + math.ceil(0.1 * stripe)
    if stripe < lead_in:
        return plain_semi_global(first, second, reach=reach)
    ours = _features(_padded(first, reach + _WINDOW), 0)[:, reach:-reach]
    theirs = _features(_padded(second, reach + _WINDOW), LANES, mirrored=True)
    barred = aligned_zeros((1, count), np.int16)[0]
    barred[2 * reach :] = _BARRED
    pixel_costs, costs = (
        aligned_zeros((_WINDOW * columns, count), np.uint8),
        aligned_zeros((columns + _WINDOW, count), np.int16),
    )
    unmatched = -(reach + 1) * FIXED_POINT
    found = np.full((height, columns + 2), unmatched, np.int16)
    for top in range(0, height, stripe):
        start, stop = max(top - lead_in, 0), min(top + stripe, height)
        paths = _paths(columns + 1, count), _paths(columns + stop - start, count), _paths(2, count)
        scratch = aligned_zeros((_WINDOW + 1, count), np.int16), np.zeros(columns, np.int16)
        _match_stripe(
            ours, theirs, barred, reach, start, top, stop, pixel_costs, costs, *paths, *scratch, found[:, 1:-1]
        )
    smooth = cv2.medianBlur(found, 3)
    cv2.filterSpeckles(smooth, unmatched, _SPECKLE_PIXELS, _SPECKLE_RANGE * FIXED_POINT)
    return smooth[:, _WINDOW + 1 : -_WINDOW - 1]


def _features(view: Array, margin: int, *, mirrored: bool = False) -> Array:
    """What pixels are compared by: a value, and its range within half a pixel."""
    height, width = view.shape
    gradient = np.minimum(cv2.Sobel(view, cv2.CV_8U, 1, 0, delta=_CLIP, borderType=cv2.BORDER_REPLICATE), 2 * _CLIP)
    features = np.zeros((height, 2, 3, width + margin), np.uint8)
    for number, plane in enumerate((gradient, view)):
        value, low, high = features[:, number, :, :width].swapaxes(0, 1)
        value[:] = cv2.flip(plane, 1) if mirrored else plane
        value[:, 0] = value[:, -1] = _CLIP  # OpenCV has it so in both planes.
        left, right = value[:, :-1], value[:, 1:]
        halfway = (left & right) + (left ^ right) // 2  # This is their mean, without overflow.
        for limit, choose in ((low, np.minimum), (high, np.maximum)):
            limit[:] = value
            choose(limit[:, 1:], halfway, out=limit[:, 1:])
            choose(limit[:, :-1], halfway, out=limit[:, :-1])
    return features.reshape(height * _FEATURES, -1)


def _paths(pixels: int, count: int) -> Array:
    """For each pixel, a path's cost at each disparity, between two steps of barred lanes."""
    paths = aligned_zeros((pixels, count + 2 * LANES), np.int16)
    paths[:, LANES - 1] = paths[:, -LANES] = _BARRED
    return paths


@kernel
def _match_stripe(
    ours: Array,
    theirs: Array,
    barred: Array,
    reach: int,
    start: int,
    top: int,
    stop: int,
    pixel_costs: Output,
    costs: Output,
    from_left: Output,
    from_above: Output,
    from_right: Output,
    spare: Output,
    least_above: Output,
    out: Output,
) -> None:
    """Rows `top` to `stop`. The path from above begins in row `start`, which also stands for the rows above it."""
    height, columns = out.shape
    for y in range(start - _WINDOW + 1, stop):
        newest = min(max(y + _WINDOW // 2, start), height - 1)
        _pixel_costs(ours, theirs, newest, pixel_costs, y % _WINDOW * columns)
        if y < start:
            continue
        # Each pixel's new path from above takes the place of its left neighbour's old one, which is done with.
        shift, least_left = stop - y, 0
        for d in range(0, barred.size, LANES):
            store(row(costs, 0), d, lanes(barred, d))
            for column in range(_WINDOW):
                store(row(spare, column), d, lanes(barred, d) * 0)
        for x in range(1 - _WINDOW, 0):
            for d in range(0, barred.size, LANES):
                _slide_window(pixel_costs, x, d, spare, costs)
        for x in range(columns):
            left = above = lanes(barred, 0) * 0 + _BARRED
            least = least_above[x]
            for d in range(0, barred.size, LANES):
                cost = _slide_window(pixel_costs, x, d, spare, costs)
                above = lesser(above, _step(cost, d, row(from_above, x + shift), least, row(from_above, x + shift - 1)))
                left = lesser(left, _step(cost, d, row(from_left, x), least_left, row(from_left, x + 1)))
            least_above[x], least_left = least_lane(above), least_lane(left)
        if y < top:
            continue
        least_right, total = 0, row(spare, _WINDOW)
        for x in range(columns - 1, -1, -1):
            before = row(from_left, 0) if x == columns - 1 else row(from_right, (x + 1) % 2)
            right = best = lanes(barred, 0) * 0 + 3 * _BARRED
            for d in range(0, barred.size, LANES):
                path = _step(lanes(row(costs, x + _WINDOW), d), d, before, least_right, row(from_right, x % 2))
                paths = (
                    path + lanes(row(from_left, x + 1), LANES + d) + lanes(row(from_above, x + shift - 1), LANES + d)
                )
                store(total, d, paths)
                right, best = lesser(right, path), lesser(best, paths)
            least_right = least_lane(right)
            row(out, y)[x] = _best_disparity(total, least_lane(best), 2 * reach) - reach * FIXED_POINT


@inlined
def _pixel_costs(ours: Array, theirs: Array, y: int, out: Array, first_row: int) -> None:
    """The other view is mirrored, so that rising disparities lie side by side."""
    columns = ours.shape[1]
    for x in range(columns):
        gradient, luma = _with_range(ours, y * _FEATURES, x), _with_range(ours, y * _FEATURES + 3, x)
        for d in range(0, out.shape[1], LANES):
            cost = _dissimilarity(gradient, theirs, y * _FEATURES, columns - 1 - x + d)
            cost = cost + (_dissimilarity(luma, theirs, y * _FEATURES + 3, columns - 1 - x + d) >> 2)
            store(row(out, first_row + x), d, cost)


@inlined
def _with_range(features: Array, first_row: int, x: int) -> tuple[Any, Any, Any]:
    return at(row(features, first_row), x), at(row(features, first_row + 1), x), at(row(features, first_row + 2), x)


@inlined
def _dissimilarity(ours: tuple[Any, Any, Any], theirs: Array, first_row: int, x: int) -> Any:
    """How far either value lies outside the other's range, whichever is less."""
    u, u_low, u_high = ours
    v, v_low, v_high = (
        lanes(row(theirs, first_row), x),
        lanes(row(theirs, first_row + 1), x),
        lanes(row(theirs, first_row + 2), x),
    )
    return lesser(greater(v_low, u) - lesser(v_high, u), greater(v, u_low) - lesser(v, u_high))


@inlined
def _slide_window(pixel_costs: Array, x: int, d: int, column_costs: Array, costs: Array) -> Any:
    """The costs of the window around pixel x. Its new column takes the oldest one's place in `column_costs`."""
    columns = len(pixel_costs) // _WINDOW
    new, oldest = min(max(x + _WINDOW // 2, 0), columns - 1), row(column_costs, (x + _WINDOW) % _WINDOW)
    # Two pixels' costs still fit in a byte.
    upper = lanes(row(pixel_costs, new), d) + lanes(row(pixel_costs, columns + new), d)
    lower = lanes(row(pixel_costs, 2 * columns + new), d) + lanes(row(pixel_costs, 3 * columns + new), d)
    last = lanes(row(pixel_costs, 4 * columns + new), d)
    column = converted(upper, np.int16) + converted(lower, np.int16) + converted(last, np.int16)
    window = lanes(row(costs, x + _WINDOW - 1), d) + column - lanes(oldest, d)
    store(row(costs, x + _WINDOW), d, window)
    store(oldest, d, column)
    return window


@inlined
def _step(cost: Any, d: int, before: Array, least_before: int, after: Array) -> Any:
    """Takes a path one pixel further, at the disparities from d on."""
    shifted = lesser(lanes(before, LANES + d - 1), lanes(before, LANES + d + 1)) + _P1
    path = cost + lesser(lesser(lanes(before, LANES + d), shifted) - least_before, _P2)
    store(after, LANES + d, path)
    return path


_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)
_FAR = 1 << 14


@inlined
def _best_disparity(total: Array, least: int, count: int) -> int:
    """In sixteenths from the first one searched, by a parabola through its neighbours. It is -16 if not unique."""
    limit = 100 * least // (100 - _UNIQUENESS)
    disparities = lanes(_LANE_NUMBERS, 0)
    lowest = highest = disparities * 0 + _FAR
    for d in range(0, total.size, LANES):
        too_costly = lesser(greater(lanes(total, d), limit) - limit, 1) * _FAR
        lowest, highest = lesser(lowest, too_costly + disparities), lesser(highest, too_costly - disparities)
        disparities = disparities + LANES
    first, last = int(least_lane(lowest)), -int(least_lane(highest))
    best = first if at(total, first) == least else first + 1
    if last > best + 1 or at(total, best) != least:
        return -FIXED_POINT
    if best == 0 or best == count - 1:
        return best * FIXED_POINT
    below, above = at(total, best - 1), at(total, best + 1)
    curvature = max(below + above - 2 * least, 1)
    return best * FIXED_POINT + int(((below - above) * FIXED_POINT + curvature) / (2 * curvature))
