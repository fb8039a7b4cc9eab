import numpy as np
import pytest
from scipy import fft, signal, stats

import vqpipe
from support import twins
from support.pictures import degraded, moving
from vqpipe.results.intervals import cosine_terms, student_t975
from vqpipe.results.pooling import pool_metric
from vqpipe.results.table import RowTable


def pooled(values, **metric):
    rows = RowTable(["frame", "m"])
    for frame, value in enumerate(values):
        rows.append({"frame": frame, "m": value})
    return pool_metric(vqpipe.Metric("m", **metric), rows)[0]


def test_our_dct_and_student_t_are_scipys():
    series = np.random.default_rng(0).normal(size=101)
    assert cosine_terms(series, 9) == pytest.approx(fft.dct(series, norm="ortho")[1:10], abs=1e-12)
    for freedom in (3, 4, 5, 8, 179, 400):
        assert student_t975(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-9)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
@pytest.mark.parametrize("bounded", [True, False])
def test_the_interval_covers_the_true_mean(correlation, bounded):
    shocks = np.random.default_rng(7).normal(size=(600, 600)) * 0.01 * np.sqrt(1 - correlation**2)
    runs = 0.9 + signal.lfilter([1], [1, -correlation], shocks)[:, 200:]
    intervals = np.array([pooled(run, bounded=bounded).ci95 for run in runs])
    coverage = np.mean((intervals[:, 0] <= 0.9) & (intervals[:, 1] >= 0.9))
    print(f"coverage {coverage:.3f}")
    assert 0.90 <= coverage <= 0.98


@pytest.mark.parametrize("name", ["dpw_ssim", "dpsnr"])
def test_scores_and_intervals_follow_their_definition(name):
    ref = moving(40, step=9)
    dist, influences, per_view = degraded(ref), [], []
    d = np.abs(ref[0].astype(float) - ref[1])
    for f, h in zip(ref, dist, strict=True):
        if name == "dpsnr":
            values, weights = (f.astype(float) - h) ** 2, d
        else:
            values = np.array([twins.block_ssim(a, b, 255) for a, b in zip(f, h, strict=True)])
            weights = np.array(
                [twins.block_si(a, "sobel") * twins.blocks(b).mean(2) for a, b in zip(f, d, strict=True)]
            )
        mean, w = np.average(values, weights=weights), weights.sum((1, 2))
        u = w * (np.average(values, (1, 2), weights) - mean) / w.mean()
        influences.append(u * -10 / (np.log(10) * mean) if name == "dpsnr" else u)
        per_view.append(10 * np.log10(255**2 / mean) if name == "dpsnr" else mean)
    score = np.mean(per_view)
    half = stats.t.ppf(0.975, 3) * np.sqrt(np.mean(fft.dct(np.mean(influences, 0), norm="ortho")[1:4] ** 2) / 40)
    ends = np.array([-half, half])
    expected = score + ends if name == "dpsnr" else np.tanh(np.arctanh(score) + ends / (1 - score**2))
    found = vqpipe.score(ref, dist, metrics=name)[name]
    assert (found.score, *found.ci95) == pytest.approx((score, *expected), abs=1e-7)


def test_statistics_describe_the_frames():
    values = np.random.default_rng(1).uniform(20, 50, 77)
    score = pooled(values)
    found = (score.mean, score.harmonic_mean, score.std, score.p1, score.p5, score.median, score.min, score.max)
    assert found == pytest.approx(
        (values.mean(), stats.hmean(values), values.std(), *np.percentile(values, (1, 5, 50, 0, 100)))
    )
    assert score.worst_frame == values.argmin()
    assert pooled(values, higher_is_better=False).worst_frame == values.argmax()


def test_where_there_is_no_interval_or_one_of_no_width():
    assert pooled(np.arange(7.0)).ci95 is None
    assert pooled(np.arange(20.0), pooling="max").ci95 is None
    assert pooled([0.1] * 23, bounded=True).ci95 == (0.1, 0.1)
    assert pooled([1.0] * 8, bounded=True).ci95 == (1, 1)


def test_a_frame_without_weight_shows_its_plain_value_and_does_not_count():
    left, right = moving(3)
    right[1] = left[1]
    result = vqpipe.score((left, right), degraded((left, right)), metrics="ssim,dssim")
    row = result.to_dataframe().iloc[1]
    assert (row.dssim, row.dssim_weight_left) == (row.ssim, 0)
    without = (left[::2], right[::2])
    assert result["dssim"].score == pytest.approx(
        vqpipe.score(without, degraded(without), metrics="dssim")["dssim"].score
    )
    assert not result.warnings


def test_a_sequence_without_weight_gets_the_plain_score_and_a_warning():
    views = (moving()[0],) * 2
    result = vqpipe.score(views, degraded(views), metrics="ssim,dpw_ssim,psnr,dpsnr")
    assert (result["dpw_ssim"].score, result["dpsnr"].score) == (result["ssim"].score, result["psnr"].score)
    assert "views are identical" in result.warnings[0]


def test_psnr_pools_the_error_and_not_the_capped_decibels():
    ref = moving(2)[0] // 2
    dist = np.stack([ref[0], ref[1] + 2])
    result = vqpipe.score(ref, dist, metrics="psnr")["psnr"]
    assert (result.max, result.score) == pytest.approx((100, 10 * np.log10(255**2 / 2)))
