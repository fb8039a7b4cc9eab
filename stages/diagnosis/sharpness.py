"""Which eye is the softer, and by how much, from the spectra of matched patches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vqpipe.frames import Array, View

from .matches import FEWEST, Matches
from .pictures import Size, grey, point_size, rescaled

_PATCH, _PATCHES = 32, 200
#: The band that is fitted, in cycles a pixel.
_LOWEST, _HIGHEST = 0.04, 0.2
#: Powers, in squared 8-bit levels: what coding leaves in doubt, and what is ample in the middle of the band.
_NOISE, _AMPLE = 200, 1200


def blur(views: Sequence[View], matches: Matches) -> tuple[float, float] | None:
    """The variance, across and down, of the Gaussian that makes the left eye like the right.

    It is in square pixels of the view, and negative where the left eye is the softer.
    """
    size = point_size(views[0])
    spectra = _spectra(views, matches, size)
    # A soft or enlarged picture holds little but coding noise in the band, so it is measured at half the size.
    if spectra is not None and size[0] >= 600 and spectra[:, (0, _PATCH // 8), (_PATCH // 8, 0)].mean(1).max() < _AMPLE:
        size = size[0] // 2, size[1] // 2
        spectra = _spectra(views, matches, size)
    if spectra is None:
        return None
    across, down = _variances(spectra[0], spectra[1]) * np.divide(matches.size, size) ** 2
    return float(across), float(down)


def _variances(left: Array, right: Array) -> Array:
    """A Gaussian of variance v multiplies the power at frequency f by exp(-4 pi^2 v f^2), so v is a slope."""
    down, across = np.meshgrid(np.fft.fftfreq(_PATCH) ** 2, np.fft.rfftfreq(_PATCH) ** 2, indexing="ij")
    frequency = np.sqrt(across + down)
    terms = np.dstack([np.ones_like(across), -4 * np.pi**2 * across, -4 * np.pi**2 * down])
    weaker = np.minimum(left, right)
    weights = weaker / (weaker + _NOISE)
    terms, ratio = terms * weights[..., None], np.log(right / left) * weights
    highest = _HIGHEST
    for _ in range(3):
        band = (frequency >= _LOWEST) & (frequency <= highest)
        variances: Array = np.linalg.lstsq(terms[band], ratio[band])[0][1:]
        # An encoder keeps nothing of what a blur has weakened much. So the band ends where e^-2 of the power is left.
        sigma = max(abs(variances.mean()) ** 0.5, 0.1)
        highest = np.clip(2**0.5 / (2 * np.pi * sigma), 2 * _LOWEST, _HIGHEST)
    return variances


def _spectra(views: Sequence[View], matches: Matches, size: Size) -> Array | None:
    """Each eye's mean power spectrum, over the matched patches that have the most contrast."""
    centres = np.stack([rescaled(points, matches.size, size) for points in (matches.left, matches.right)])
    origins = np.rint(centres).astype(int) - _PATCH // 2
    inside = np.all((origins >= 0) & (origins <= np.subtract(size, _PATCH)), axis=(0, 2))
    if inside.sum() < FEWEST:
        return None
    windows = [sliding_window_view(grey(view, size), (_PATCH, _PATCH)) for view in views]
    patches = np.stack([each[y, x] for each, (x, y) in zip(windows, origins[:, inside].swapaxes(1, 2), strict=True)])
    contrast = patches[..., ::4, ::4].std(axis=(2, 3), dtype=np.float32).sum(axis=0)
    patches = patches[:, np.argsort(-contrast, kind="stable")[:_PATCHES]].astype(np.float32)
    taper = np.hanning(_PATCH + 2)[1:-1].astype(np.float32)
    window = np.outer(taper, taper)
    patches -= (patches * window).sum(axis=(2, 3), keepdims=True) / window.sum()
    power: Array = (np.abs(np.fft.rfft2(patches * window)) ** 2).mean(axis=1) / (window**2).sum() + 1e-3
    return power
