"""Every kernel against its twin, on random sizes, strides and depths."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import twins
from vqpipe.native.kernel import Kernel
from vqpipe.stages.maps.block_si import block_si
from vqpipe.stages.maps.disparity import absolute_difference, block_difference
from vqpipe.stages.psnr.squared_error import mean_squared_error, weighted_squared_error
from vqpipe.stages.sazzad.crossings import crossing_counts, crossing_words, least_difference_rates
from vqpipe.stages.sazzad.segmentation import edge_blocks
from vqpipe.stages.siti.measures import spatial_information, temporal_information
from vqpipe.stages.ssim.block import block_ssim
from vqpipe.stages.ssim.gaussian import gaussian_ssim, mean_and_spreads
from vqpipe.stages.weighted.mean import weighted_mean

OPERATORS = ("sobel", "prewitt", "roberts", "laplace")


@pytest.fixture(params=range(30))
def planes(request):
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


def test_block_si(planes):
    f, _, _, peak = planes
    for operator in OPERATORS:
        assert_allclose(
            block_si(f, peak=peak, operator=operator), twins.block_si(f, operator), rtol=2e-6, atol=1e-7 * peak
        )


def test_an_even_slope_has_no_block_si():
    slope = np.add.outer(np.arange(32) * 701, np.arange(48) * 903).astype(np.uint16)
    for operator in OPERATORS:
        assert not block_si(slope, peak=65535, operator=operator)[1:-1, 1:-1].any()


def test_differences(planes):
    f, h, _, _ = planes
    expected = np.abs(f.astype(int) - h)
    assert_array_equal(absolute_difference(f, h), expected)
    assert_array_equal(block_difference(f, h), twins.blocks(expected).mean(2))


def test_squared_errors(planes):
    f, h, weights, peak = planes
    errors = (f.astype(float) - h) ** 2
    assert mean_squared_error(f, h, peak=peak) == pytest.approx(errors.mean(), rel=1e-14)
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
    assert np.isnan(weighted_mean(values, [-1.0 - a, -1.0 - b])[1])


@pytest.mark.parametrize("peak", [255, 4095, 16383, 65535])
def test_sums_do_not_overflow_on_the_widest_view(peak):
    white = np.full((8, 16384), peak, np.uint8 if peak == 255 else np.uint16)
    black, stripes = white * 0, white * (np.arange(16384) // 2 % 2).astype(white.dtype)
    assert mean_squared_error(white, black, peak=peak) == peak**2
    assert weighted_squared_error(white, black, white) == pytest.approx((peak**3 * white.size, peak * white.size))
    assert (block_difference(white, black) == peak).all()
    assert_allclose(block_ssim(white, white - 1, peak=peak), twins.block_ssim(white, white - 1, peak), atol=1e-12)
    assert_allclose(block_si(stripes, peak=peak), twins.block_si(stripes, "sobel"), rtol=2e-6, atol=1e-7 * peak)


@pytest.mark.parametrize("width", [8, 9, 15, 16, 17, 24, 31, 32, 33, 34, 35, 40, 63, 64, 65, 66])
def test_widths_around_the_number_of_lanes(width):
    f, h = np.random.default_rng(width).integers(0, 256, (2, 10, width), np.uint8)
    assert_allclose(block_ssim(f, h, peak=255), twins.block_ssim(f, h, 255), atol=1e-12)
    assert_allclose(block_si(f, peak=255), twins.block_si(f, "sobel"), rtol=2e-6)
    assert spatial_information(f, peak=255) == pytest.approx(twins.gradient(f, "sobel")[1:-1, 1:-1].std(), rel=1e-6)
    assert mean_squared_error(f, h, peak=255) == ((f.astype(float) - h) ** 2).mean()
    assert_array_equal(block_difference(f, h), twins.blocks(np.abs(f.astype(int) - h)).mean(2))


SCORE_WITH_LANES = """
import sys
import numpy as np
import vqpipe
from vqpipe.native import lanes

lanes.LANES, lanes.GROUPS = int(sys.argv[1]), int(sys.argv[1]) // 8
for width in (9, 16, 33, 47, 200):
    left, right, *dist = np.random.default_rng(width).integers(0, 256, (4, 2, 35, width), np.uint8)
    print(*vqpipe.stream((left, right), tuple(dist), metrics="psnr,dpsnr,ssim,dpw_ssim,si,ti"), sep="\\n")
"""


def test_rows_are_the_same_with_either_number_of_lanes(tmp_path):
    """A processor uses only one of them, and a set may be scored on several processors."""

    def rows(count):
        environment = os.environ | {"VQPIPE_CACHE_DIR": str(tmp_path / count)}
        return subprocess.check_output([sys.executable, "-c", SCORE_WITH_LANES, count], env=environment, text=True)

    narrow, wide = rows("16"), rows("32")
    assert narrow == wide and narrow.count("dpw_ssim") >= 10
    assert set(os.listdir(tmp_path / "16")) != set(os.listdir(tmp_path / "32")), "the kernels did differ"


def test_lanes_run_as_plain_numpy_give_what_the_compiled_kernels_do(monkeypatch):
    f, h = np.random.default_rng(0).integers(0, 256, (2, 20, 41), np.uint8)

    def results():
        si = [block_si(f, peak=255, operator=operator) for operator in OPERATORS]
        maps = [*si, block_ssim(f, h, peak=255), block_difference(f, h)]
        return [*maps, spatial_information(f, peak=255), mean_squared_error(f, h, peak=255)]

    compiled = results()
    monkeypatch.setattr(Kernel, "__call__", lambda self, *arguments: self._function(*arguments))
    for plain, ours in zip(results(), compiled, strict=True):
        assert_allclose(plain, ours, rtol=2e-6)


def test_si_and_ti(planes):
    f, h, _, peak = planes
    assert spatial_information(f, peak=peak) == pytest.approx(twins.gradient(f, "sobel")[1:-1, 1:-1].std(), rel=1e-6)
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
    for ours_f, ours_h, z_f, z_h in zip(*map(crossing_words, (f, h)), *map(twins.zero_crossings, (f, h)), strict=True):
        assert_array_equal(crossing_counts(ours_f), twins.blocks(z_f).sum(2))
        assert_array_equal(least_difference_rates(ours_f, ours_h), twins.least_difference_rates(z_f, z_h))


def test_planes_of_different_shapes_are_refused_before_a_kernel_reads_them():
    with pytest.raises(ValueError, match="one shape"):
        block_ssim(np.zeros((16, 16), np.uint8), np.zeros((8, 8), np.uint8), peak=255)


def test_cached_kernels_load_without_numba_and_a_bad_cache_does_no_harm(tmp_path):
    script = (
        "import sys, numpy as np; from vqpipe.stages.psnr.squared_error import mean_squared_error as mse; "
        "print(mse(np.zeros((4, 4), 'u1'), np.full((4, 4), 3, 'u1'), peak=255), 'numba' in sys.modules)"
    )

    def output(cache):
        environment = os.environ | {"VQPIPE_CACHE_DIR": str(cache)}
        return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).split()

    assert output(tmp_path) == ["9.0", "True"]
    assert output(tmp_path) == ["9.0", "False"]
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-50])
    assert output(tmp_path) == ["9.0", "True"]
    tmp_path.chmod(0o777)
    assert output(tmp_path) == ["9.0", "True"], "code that anyone could have written is not run"
    assert output(stored / "below a file") == ["9.0", "True"]
