"""Test pictures, all cut from scikit-image's stereo photograph."""

import functools

import numpy as np
from skimage.data import stereo_motorcycle


def luma_of(rgb):
    r, g, b = np.moveaxis(rgb.astype(np.int64), -1, 0)
    return ((299 * r + 587 * g + 114 * b + 500) // 1000).astype(rgb.dtype)


@functools.cache
def motorcycle():
    return tuple(luma_of(view) for view in stereo_motorcycle()[:2])


def check_clip():
    """The three frames that the published check values are for, as (ref, dist)."""
    left, right = (np.stack([v[40 * n : 40 * n + 360, 30 * n : 30 * n + 640] for n in range(3)]) for v in motorcycle())
    return (left, right), (left // 8 * 8 + 4, right // 16 * 16 + 8)


def moving(frames=6, width=96, height=64, step=3):
    """Left and right stacks of a pan that never repeats a frame."""

    def corner(n):
        return 150 + round(60 * np.sin(n * step / 150)), 100 + n * step % 400

    return tuple(
        np.stack([view[y : y + height, x : x + width] for y, x in map(corner, range(frames))]) for view in motorcycle()
    )


def degraded(views):
    return tuple(view // step * step for view, step in zip(views, (8, 16), strict=False))


def deepened(stack, bits, seed=0):
    """Deeper samples, with noise in the new low bits."""
    if bits == 8:
        return stack
    noise = np.random.default_rng(seed).integers(0, 1 << bits - 8, stack.shape)
    return ((stack.astype(np.uint16) << bits - 8) + noise).astype(np.uint16)
