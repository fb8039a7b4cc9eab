from types import SimpleNamespace

import numpy as np
import pytest
from scipy import fft, optimize, signal, special, stats

import vqpipe
from support import twins
from support.in_process import called
from support.pictures import degraded, moving
from vqpipe.results.intervals import margin
from vqpipe.results.pooling import difference, pool_metric

RUNS = 1500


def table(values, frames=None):
    """What pooling reads of a RowTable. Filling one row by row would take most of these tests' time."""
    columns = {"frame": np.arange(len(values)) if frames is None else frames, "m": np.asarray(values, float)}
    return SimpleNamespace(columns=list(columns), column=columns.get)


def pooled(values, **metric):
    return pool_metric(vqpipe.Metric("m", **metric), table(values))[0]


def correlated(rng, frames, correlation, runs=RUNS):
    """Series of mean 0 and variance 1 with this lag-1 correlation."""
    shocks = rng.normal(size=(runs, frames))
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def with_sawtooth(rng):
    """A GOP of 12 frames, which starts anywhere."""
    return correlated(rng, 300, 0.98) + (np.arange(300) + rng.integers(12, size=(RUNS, 1))) % 12 / 5.5 - 1


def scenes(rng, frames):
    """Each scene has a level of its own, and lasts 100 frames on average."""
    scene = np.cumsum(rng.random((RUNS, frames)) < 0.01, axis=1)
    return np.take_along_axis(rng.normal(size=(RUNS, scene.max() + 1)), scene, axis=1)


#: Each kind of footage, with the coverage in percent that the method's specification measured on it.
FOOTAGE = {
    "400 frames at 0": (lambda rng: correlated(rng, 400, 0), 96),
    "400 frames at 0.5": (lambda rng: correlated(rng, 400, 0.5), 96),
    "400 frames at 0.9": (lambda rng: correlated(rng, 400, 0.9), 94),
    "300 frames at 0.98": (lambda rng: correlated(rng, 300, 0.98), 96),
    "the same with a sawtooth": (with_sawtooth, 96),
    "the same with white noise": (lambda rng: correlated(rng, 300, 0.98) + correlated(rng, 300, 0), 93),
    "400 frames at 0.99": (lambda rng: correlated(rng, 400, 0.99), 97),
    "5,000 frames at 0.99": (lambda rng: correlated(rng, 5000, 0.99), 94),
    "1,000 frames of scenes": (lambda rng: scenes(rng, 1000), 95),
    "10,000 frames of scenes": (lambda rng: scenes(rng, 10000), 95),
    "48 frames at 0.97": (lambda rng: correlated(rng, 48, 0.97), 80),
}


def covered(intervals, truth):
    low, high = np.transpose(intervals)
    return 100 * np.mean((low <= truth) & (truth <= high))


def half_width_by_scipy(influence):
    q = min(influence.size // 2, 24)
    x, j = fft.dct(influence, norm="ortho")[1 : q + 1], np.arange(1, q + 1)
    weights, scales = [], []
    for c, prior in [*((c, 1 / 24) for c in np.exp(np.linspace(np.log(2), np.log(8 * q), 12))), (np.inf, 1 / 2)]:
        g = 1 / (1 + (np.pi * j / c) ** 2)
        scales.append(np.sqrt(np.mean(x**2 / g) / influence.size))
        weights.append(np.log(prior) - np.log(g).sum() / 2 - q * np.log(scales[-1]))
    weights = special.softmax(weights)
    return optimize.brentq(lambda h: weights @ stats.t.cdf(h / np.array(scales), q) - 0.975, 0, 9 * max(scales))


@pytest.mark.parametrize("frames", [8, 9, 11, 47, 48, 101, 3001])
def test_our_dct_and_student_t_give_scipys_half_width(frames):
    for series in correlated(np.random.default_rng(frames), frames, 0.9, runs=5):
        expected = half_width_by_scipy(series)
        for size in (1, 1e-30, 1e30):
            assert margin(series * size).half_width == pytest.approx(expected * size, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", FOOTAGE)
def test_intervals_of_scores_and_differences_cover_as_the_docs_say(kind):
    make, expected = FOOTAGE[kind]
    runs = make(np.random.default_rng(0))
    half_widths, trusted = np.transpose([margin(run - run.mean()) for run in runs])
    # Both encodes follow the footage, which moves them ten times as much as they differ.
    footage = 40 + 10 * runs[::-1]
    differences = [
        difference(vqpipe.Metric("m"), table(base + 2 + run), table(base)).ci95
        for base, run in zip(footage, make(np.random.default_rng(1)), strict=True)
    ]
    found = 100 * np.mean(np.abs(runs.mean(axis=1)) <= half_widths), covered(differences, 2)
    width = np.median(half_widths) / (1.96 * runs.mean(axis=1).std())
    print(f"\n| {kind} | {found[0]:.1f}% | {found[1]:.1f}% | {width:.1f} | {1 - trusted.mean():.0%} |")
    assert found == pytest.approx((expected, expected), abs=3)


def test_a_fisher_z_interval_covers_too():
    runs = 0.9 + 0.01 * correlated(np.random.default_rng(2), 300, 0.98, runs=600)
    assert covered([pooled(run, bounded=True).ci95 for run in runs], 0.9) == pytest.approx(96, abs=3)


def test_an_interval_stays_on_its_scale():
    fading = np.minimum(np.linspace(104, 97, 30), 100)
    assert pooled(fading).ci95[1] > 100
    assert pooled(fading, limits=(0, 100)).ci95 == (pooled(fading).ci95[0], 100)
    assert pooled(100 - fading, limits=[0, None]).ci95[0] == 0
    ref = moving(12)[0] // 2
    dist = ref.copy()
    dist[-1] += np.random.default_rng(0).random(ref[0].shape) < 1e-3
    psnr = vqpipe.score(ref, dist, metrics="psnr")["psnr"]
    assert psnr.ci95[0] < psnr.score < psnr.ci95[1] == 100


def test_a_run_too_short_for_its_interval_says_so(tmp_path):
    rng = np.random.default_rng(3)
    assert [pooled(rng.normal(size=frames)).ci95_trusted for frames in (7, 48, 400)] == [None, False, True]
    assert pooled(np.linspace(30, 40, 400)).ci95_trusted is False
    ref = moving(12)
    result = vqpipe.score(ref, degraded(ref), metrics="psnr,si", log=tmp_path / "run.jsonl")
    assert result.notes == ["This run is too short to trust the 95% interval of psnr: it may be too narrow."]
    assert vqpipe.pool(tmp_path / "run.jsonl").notes == result.notes
    assert vqpipe.pool(tmp_path / "run.jsonl", last=3).notes == []
    assert result.notes[0] in called("pool", tmp_path / "run.jsonl").stdout


def test_a_difference_is_score_minus_score_and_cancels_the_footage():
    metric, rng = vqpipe.Metric("m", bounded=True), np.random.default_rng(4)
    a = 0.9 + 0.02 * correlated(rng, 200, 0.98, runs=1)[0]
    b = a - 0.01 + rng.normal(0, 0.001, 200)
    gap, ci95 = difference(metric, table(a), table(b))
    half = half_width_by_scipy(a - b)
    assert (gap, *ci95) == pytest.approx((a.mean() - b.mean(), gap - half, gap + half), abs=1e-11)
    assert half < np.ptp(pooled(a).ci95) / 50
    assert difference(metric, table(a), table(a)) == (0, (0, 0))
    shorter = difference(metric, table(a), table(b[50:], np.arange(50, 200)))
    assert shorter.difference == pytest.approx(a.mean() - b[50:].mean())
    assert shorter.ci95[0] < 0.01 < shorter.ci95[1]
    assert difference(metric, table(a), table(b[:7])).ci95 is None
    assert difference(vqpipe.Metric("m", pooling="max"), table(a), table(b)) == (a.max() - b.max(), None)
    assert difference(metric, table(a), table(b * np.nan)) == (None, None)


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
    half = half_width_by_scipy(np.mean(influences, 0))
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
