"""A second reading of the definitions, by SciPy where it can be, for testing the plain forms and the fast ones."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage


def blocks(plane):
    rows, columns = plane.shape[0] // 8, plane.shape[1] // 8
    return (
        plane[: rows * 8, : columns * 8]
        .astype(float)
        .reshape(rows, 8, columns, 8)
        .swapaxes(1, 2)
        .reshape(rows, columns, 64)
    )


def ssim_formula(mu_f, mu_h, var_f, var_h, covariance, peak):
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    return (2 * mu_f * mu_h + c1) * (2 * covariance + c2) / ((mu_f**2 + mu_h**2 + c1) * (var_f + var_h + c2))


def block_ssim(f, h, peak):
    f, h = blocks(f), blocks(h)
    covariance = ((f - f.mean(2, keepdims=True)) * (h - h.mean(2, keepdims=True))).sum(2) / 63
    return ssim_formula(f.mean(2), h.mean(2), f.var(2, ddof=1), h.var(2, ddof=1), covariance, peak)


def gradient(f, operator):
    f = f.astype(float)
    if operator == "laplace":
        return np.abs(ndimage.laplace(f, mode="nearest"))
    if operator == "roberts":
        p = np.pad(f, ((0, 1), (0, 1)), mode="edge")
        return np.hypot(p[:-1, :-1] - p[1:, 1:], p[:-1, 1:] - p[1:, :-1])
    return np.hypot(*(getattr(ndimage, operator)(f, axis, mode="nearest") for axis in (0, 1)))


def block_si(f, operator):
    return blocks(gradient(f, operator)).std(2, ddof=1)


def smooth(x):
    return ndimage.gaussian_filter(x.astype(float), 1.5, mode="nearest", radius=5)


def gaussian_ssim(f, h, peak):
    f, h = f.astype(float), h.astype(float)
    mu_f, mu_h = smooth(f), smooth(h)
    return ssim_formula(mu_f, mu_h, smooth(f * f) - mu_f**2, smooth(h * h) - mu_h**2, smooth(f * h) - mu_f * mu_h, peak)


def edge_blocks(x):
    s3, s5 = (
        sliding_window_view(np.pad(x.astype(float), side // 2, mode="edge"), (side, side)).std((2, 3), ddof=1)
        for side in (3, 5)
    )
    return blocks((s3 >= np.abs(s3 - s5).std())[:-2, :-2]).sum(2) > 16


def zero_crossings(x):
    signs = [np.sign(np.diff(x.astype(int), axis=axis)) for axis in (1, 0)]
    return (signs[0][:, :-1] * signs[0][:, 1:] < 0)[:-2], (signs[1][:-1] * signs[1][1:] < 0)[:, :-2]


def least_difference_rates(left, right):
    rates = np.empty((left.shape[0] // 8, left.shape[1] // 8))
    for m, n in np.ndindex(rates.shape):
        rows = slice(8 * m, 8 * m + 8)
        starts = range(max(8 * n - 128, 0), min(8 * n + 128, left.shape[1] - 8) + 1)
        rates[m, n] = min((left[rows, 8 * n : 8 * n + 8] ^ right[rows, s : s + 8]).mean() for s in starts)
    return rates
