"""Every fast form and its plain form against their twin, on random sizes, strides and depths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vqpipe
from support import twins
from support.pictures import degraded, motorcycle
from vqpipe.native.fast_forms import FastForm
from vqpipe.native.kernel import Kernel
from vqpipe.stages.bjnd.bands import largest_band_response
from vqpipe.stages.bjnd.cortex import contrast_sensitivity, cortex_filters
from vqpipe.stages.maps.disparity import differences
from vqpipe.stages.maps.matching.semi_global import semi_global
from vqpipe.stages.psnr.squared_error import mean_squared_error, row_squared_errors, weighted_squared_error
from vqpipe.stages.sazzad.crossings import crossings
from vqpipe.stages.sazzad.segmentation import edge_blocks
from vqpipe.stages.siti.spatial import spatial_information
from vqpipe.stages.siti.stage import temporal_information
from vqpipe.stages.ssim.block import compare_blocks
from vqpipe.stages.ssim.gaussian import gaussian_ssim, mean_and_spreads
from vqpipe.stages.weighted.mean import means_by_one_and_both, weighted_mean

OPERATORS = ("sobel", "prewitt", "roberts", "laplace")


@pytest.fixture(params=["fast", "plain"])
def either_form(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr(FastForm, "__call__", lambda self, *planes, **options: self.plain(*planes, **options))


@pytest.fixture(autouse=True)
def no_plain_form_stands_in(monkeypatch):
    monkeypatch.setattr("vqpipe.native.fast_forms._warn", pytest.fail)


def block_ssim(f, h, *, peak):
    return compare_blocks(f, h, peak=peak).ssim


def all_si(f, peak):
    return spatial_information(f, peak=peak, operators=OPERATORS, picture=True)


def block_difference(f, h):
    return differences(f, h, per_pixel=False).blocks


@pytest.fixture(params=range(20))
def planes(request, either_form):
    """Three planes and their peak. Every third case has only black and full-scale samples."""
    rng = np.random.default_rng(request.param)
    peak = (1 << (8, 10, 12, 14, 16)[request.param % 5]) - 1
    height, width = rng.integers(11, 40), rng.integers(11, 330)
    shape = (3, 2 * height, 2 * width + 9)
    samples = rng.integers(0, peak + 1, shape) if request.param % 3 else (rng.random(shape) < 0.9) * peak
    samples = samples.astype(np.uint8 if peak == 255 else np.uint16)
    layouts = [lambda p: p, lambda p: p[::2, 3:], lambda p: p[::-1, ::2], np.asfortranarray]
    return *(layouts[rng.integers(4)](plane)[:height, :width] for plane in samples), peak


def test_block_ssim(planes):
    f, h, _, peak = planes
    assert_allclose(block_ssim(f, h, peak=peak), twins.block_ssim(f, h, peak), atol=1e-12)
    assert (block_ssim(f, f, peak=peak) == 1).all()
    assert compare_blocks(f, h, peak=peak).squared_error == (twins.blocks(f.astype(float) - h) ** 2).sum()


def test_si_of_blocks_and_of_the_picture(planes):
    f, _, _, peak = planes
    blocks, picture = all_si(f, peak)
    for operator, found in zip(OPERATORS, blocks, strict=True):
        assert_allclose(found, twins.block_si(f, operator), rtol=2e-6, atol=1e-7 * peak)
    assert picture == pytest.approx(twins.gradient(f, "sobel")[1:-1, 1:-1].std(), rel=1e-6)


def test_an_even_slope_has_no_block_si():
    slope = np.add.outer(np.arange(32) * 701, np.arange(48) * 903).astype(np.uint16)
    assert not np.array(all_si(slope, 65535).blocks)[:, 1:-1, 1:-1].any()


def test_differences(planes):
    f, h, _, _ = planes
    expected = np.abs(f.astype(int) - h)
    blocks, pixels = differences(f, h, per_pixel=True)
    assert_array_equal(pixels, expected)
    assert_array_equal(blocks, twins.blocks(expected).mean(2))
    assert_array_equal(block_difference(f, h), blocks)


def test_squared_errors(planes):
    f, h, weights, peak = planes
    errors = (f.astype(float) - h) ** 2
    assert mean_squared_error(f, h, peak=peak) == pytest.approx(errors.mean(), rel=1e-14)
    assert_array_equal(row_squared_errors(f, h, peak=peak), errors.sum(axis=1))
    assert weighted_squared_error(f, h, weights) == pytest.approx(((errors * weights).sum(), weights.sum()), rel=1e-12)


def test_weighted_mean(planes):
    values, a, b, _ = planes
    for weights in ([a], [a, b], [a, b, a]):
        product = np.prod(weights, axis=0, dtype=float)
        assert weighted_mean(values, weights) == pytest.approx((np.average(values, weights=product), product.sum()))
    per_block = twins.blocks(b).mean(2)
    assert weighted_mean(values, [per_block])[0] == pytest.approx(
        np.average(twins.blocks(values).mean(2), weights=per_block)
    )
    assert weighted_mean(np.ones(a.shape), [a / 7, b / 3])[0] == 1
    assert weighted_mean(values, [a * 0]) == (pytest.approx(values.mean()), 0)
    assert np.isnan(weighted_mean(values, [-1.0 - a, -1.0 - b]).weight)
    assert np.isnan(weighted_mean(values, [a, -1.0 - a, -1.0 - b]).weight)
    values, a, b = values / 3, a / 7, b / 11
    assert means_by_one_and_both(values, a, b) == (weighted_mean(values, [a]), weighted_mean(values, [a, b]))


def test_a_weight_stored_once_a_row_counts_as_the_whole_map(planes):
    values, a, b, _ = planes
    by_row = np.broadcast_to(b[:, :1] + 1.0, b.shape)
    for others in ([], [a], [twins.blocks(a).mean(2)], [by_row]):
        assert weighted_mean(values, [*others, by_row]) == pytest.approx(
            weighted_mean(values, [*others, by_row.copy()])
        )


@pytest.mark.parametrize("peak", [255, 4095, 16383, 65535])
def test_sums_do_not_overflow_on_the_widest_view(peak):
    white = np.full((8, 16384), peak, np.uint8 if peak == 255 else np.uint16)
    black, stripes = white * 0, white * (np.arange(16384) // 2 % 2).astype(white.dtype)
    assert mean_squared_error(white, black, peak=peak) == peak**2
    assert weighted_squared_error(white, black, white) == pytest.approx((peak**3 * white.size, peak * white.size))
    assert (block_difference(white, black) == peak).all()
    assert_allclose(block_ssim(white, white - 1, peak=peak), twins.block_ssim(white, white - 1, peak), atol=1e-12)
    assert_allclose(all_si(stripes, peak).blocks[0], twins.block_si(stripes, "sobel"), rtol=2e-6, atol=1e-7 * peak)


@pytest.mark.parametrize("width", [8, 9, 15, 16, 17, 24, 31, 32, 33, 34, 35, 40, 63, 64, 65, 66])
def test_widths_around_the_number_of_lanes(width):
    f, h = np.random.default_rng(width).integers(0, 256, (2, 10, width), np.uint8)
    assert_allclose(block_ssim(f, h, peak=255), twins.block_ssim(f, h, 255), atol=1e-12)
    assert_allclose(all_si(f, 255).blocks[0], twins.block_si(f, "sobel"), rtol=2e-6)
    assert all_si(f, 255).picture == pytest.approx(twins.gradient(f, "sobel")[1:-1, 1:-1].std(), rel=1e-6)
    assert mean_squared_error(f, h, peak=255) == ((f.astype(float) - h) ** 2).mean()
    assert_array_equal(block_difference(f, h), twins.blocks(np.abs(f.astype(int) - h)).mean(2))


def test_lanes_run_as_plain_numpy_give_what_the_compiled_kernels_do(monkeypatch):
    f, h = np.random.default_rng(0).integers(0, 256, (2, 20, 41), np.uint8)

    def results():
        return [*all_si(f, 255), block_ssim(f, h, peak=255), block_difference(f, h), mean_squared_error(f, h, peak=255)]

    compiled = results()
    monkeypatch.setattr(Kernel, "__call__", lambda self, *arguments: self.function(*arguments))
    for plain, ours in zip(results(), compiled, strict=True):
        assert_allclose(plain, ours, rtol=2e-6)


def test_ti(planes):
    f, h, _, peak = planes
    assert temporal_information(f, h, peak=peak) == pytest.approx((f.astype(float) - h).std(), rel=1e-12)


def test_gaussian_moments(planes):
    f, h, _, peak = planes
    assert_allclose(gaussian_ssim(f, h, peak=peak), twins.gaussian_ssim(f, h, peak), atol=1e-7)
    x, mu = f.astype(float), twins.smooth(f)
    expected = mu, np.sqrt(np.maximum(x**2 - mu**2, 0)), np.sqrt(np.maximum(twins.smooth(x**2) - mu**2, 0))
    assert_allclose(mean_and_spreads(f), expected, atol=2e-7 * peak)


def test_sazzad_kernels(planes):
    f, h, _, _ = planes
    patchy = np.where(np.arange(f.shape[1]) % 40 < 20, f, f // 64)
    assert_array_equal(edge_blocks(patchy), twins.edge_blocks(patchy))
    z_f, z_h = twins.zero_crossings(f), twins.zero_crossings(h)
    counts = [sum(twins.blocks(z).sum(2) for z in view) / 2 for view in (z_f, z_h)]
    assert_array_equal(crossings(f, h), [*counts, sum(map(twins.least_difference_rates, z_f, z_h)) / 2])


@pytest.mark.parametrize("seed", range(12))
def test_the_matcher_gives_opencvs_very_map(seed):
    """On a photograph, on noise, and on stripes and flat areas where many disparities tie."""
    rng = np.random.default_rng(seed)
    height, width, reach = rng.integers(8, 90), rng.integers(16, 200), 8 * int(rng.integers(1, 10))
    left, right = (view[200 : 200 + height, 300 : 300 + width] for view in motorcycle())
    if seed % 4 == 1:
        left, right = rng.integers(0, 2, (2, height, width), np.uint8) * np.uint8(255)
    elif seed % 4 == 2:
        left, right = left // 128 * 255, right // 128 * 255
    elif seed % 4 == 3:
        left = right = np.tile(np.arange(width) // 3 % 2 * 200, (height, 1)).astype(np.uint8)
    for first, second in ((left, right), (right[:, ::-1], left[:, ::-1])):
        assert_array_equal(semi_global(first, second, reach=reach), semi_global.plain(first, second, reach=reach))


@pytest.mark.parametrize("shape", [(16, 16), (15, 45), (27, 32), (125, 18), (200, 486), (49, 64)])
def test_the_largest_cortex_band(shape, either_form):
    picture = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    u, v = np.fft.rfftfreq(shape[1]), np.fft.fftfreq(shape[0])[:, None]
    p, theta = np.hypot(u, v), np.arctan2(v, u)
    seen = np.fft.rfft2(picture.astype(float)) * contrast_sensitivity(p, theta, picture.size)
    expected = np.max([np.abs(np.fft.irfft2(seen * band, shape)) for band in cortex_filters(p, theta)], axis=0)
    assert_allclose(largest_band_response(picture), expected, atol=2e-6 * expected.max())


@pytest.mark.parametrize("noise", ["none", "difference"])
def test_bjnd_is_the_same_by_its_plain_forms(noise, monkeypatch):
    ref = tuple(view[100:190, 200:350] for view in motorcycle())
    (fast,) = vqpipe.stream(ref, degraded(ref), metrics="bjnd", options={"bjnd.noise": noise})
    monkeypatch.setattr(FastForm, "__call__", lambda self, *planes, **options: self.plain(*planes, **options))
    (plain,) = vqpipe.stream(ref, degraded(ref), metrics="bjnd", options={"bjnd.noise": noise})
    assert fast == pytest.approx(plain, rel=1e-4)


def test_planes_of_different_shapes_are_refused_before_a_kernel_reads_them():
    with pytest.raises(ValueError, match="one shape"):
        block_ssim(np.zeros((16, 16), np.uint8), np.zeros((8, 8), np.uint8), peak=255)
