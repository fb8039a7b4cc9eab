import functools
import io
import json
import math

import av
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage.data import stereo_motorcycle

import vqpipe
from support.in_process import called
from support.pictures import degraded, motorcycle, moving
from support.running import Spy, input_flags, lumas_read, scores, strict_json
from support.videos import h264, real_file, write, write_pair
from vqpipe.stages import Weighted
from vqpipe.stages.bjnd.cortex import cortex_filters, mesa
from vqpipe.stages.osiqa.view_quality import watson_threshold

ALL_FOUR = "sazzad,sspm,bjnd,osiqa"


def blurred(view, sigma):
    return np.rint(ndimage.gaussian_filter(view.astype(float), sigma)).astype(np.uint8)


def noisy(view, sigma):
    noise = np.random.default_rng(int(view.sum())).normal(0, sigma, view.shape)
    return np.clip(np.rint(view + noise), 0, 255).astype(np.uint8)


def jpeg(view, quality):
    data = io.BytesIO()
    Image.fromarray(view).save(data, "JPEG", quality=quality)
    return np.asarray(Image.open(data))


def h264_coded(view, qp):
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.height, encoder.width, encoder.pix_fmt, encoder.options = *view.shape, "gray", {"qp": str(qp)}
    packets = encoder.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(view), "gray")) + encoder.encode(None)
    plane = (decoder.decode(packets[0]) + decoder.decode(None))[0].planes[0]
    return np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width]


DISTORTIONS = {blurred: (0.7, 1.5, 3), noisy: (4, 10, 25), jpeg: (60, 25, 8), h264_coded: (30, 38, 46)}


@functools.cache
def scene(name):
    if name == "motorcycle":
        return motorcycle()
    return tuple(lumas_read(real_file(name), frames=101, every=100)[:, -1])


def maps_of(name, ref, dist=None, **settings):
    found = {}

    class Keep(Spy):
        def compute(self, frame):
            found[frame.index] = frame.maps[name]
            return super().compute(frame)

    vqpipe.score(ref, dist, metrics=[Keep(maps=(name,))], **settings)
    return found[max(found)]


@pytest.mark.parametrize("name", ["motorcycle", "frozenpond.mpo", "congo.mp4"])
@pytest.mark.parametrize("distort", DISTORTIONS)
def test_scores_worsen_steadily(name, distort):
    views = scene(name)
    if (name, distort) == ("frozenpond.mpo", jpeg):  # off its own JPEG grid; see the next test
        views = [view[3:-5, 3:-5] for view in views]
    ref = [np.stack([view] * 3) for view in views]
    dist = [np.stack([distort(view, strength) for strength in DISTORTIONS[distort]]) for view in views]
    rows = vqpipe.score(ref, dist, metrics=ALL_FOUR).to_dataframe()
    for metric in ("bjnd", "osiqa", "sspm"):
        assert (np.diff(rows[metric]) > 0).all(), rows[metric]
    if distort is jpeg and name != "congo.mp4":
        assert (np.diff(rows.sazzad) < 0).all()


def test_sspm_misranks_a_jpeg_that_is_coded_again_on_its_own_grid():
    """A limit of the method that the docs state: a step under twice the old one adds detail."""
    views = scene("frozenpond.mpo")
    ref, dist = ([np.stack([code(v, q) for q in (60, 40, 25, 8)]) for v in views] for code in (lambda v, _: v, jpeg))
    rows = vqpipe.score(ref, dist, metrics=ALL_FOUR).to_dataframe()
    assert list(np.diff(rows.sspm) > 0) == [False, True, True]
    assert (np.diff([rows.bjnd, rows.osiqa, -rows.sazzad]) > 0).all()


def test_the_sharp_eye_hides_blur_in_the_other():
    left, right = motorcycle()
    one, both = (
        vqpipe.score((left, right), dist, metrics="bjnd")["bjnd"].score
        for dist in ((left, blurred(right, 2)), (blurred(left, 2), blurred(right, 2)))
    )
    assert 0 < one < both / 2


@pytest.mark.parametrize("level", [0, 128, 255, None])
def test_flat_black_and_identical_views_are_finite(level):
    view = motorcycle()[0][:64, :96] if level is None else np.full((64, 96), level, np.uint8)
    same = vqpipe.score((view, view), (view, view), metrics=ALL_FOUR)
    assert [same[name].score for name in ("sspm", "bjnd", "osiqa")] == [0, 0, pytest.approx(math.log2(6))]
    assert 1 <= same["sazzad"].score <= 5
    damaged = vqpipe.score((view, view), (noisy(view, 20),) * 2, metrics=ALL_FOUR)
    assert np.isfinite(damaged.to_dataframe().to_numpy(float)).all()
    assert damaged["bjnd"].score > 0, "equal damage to equal views is a tie, and must still count"


def test_depth_does_not_change_the_scores():
    ref = moving(1)
    deep = [tuple(view.astype(np.uint16) << 4 for view in side) for side in (ref, degraded(ref))]
    assert scores(vqpipe.score(*deep, metrics=ALL_FOUR, bit_depth=12)) == scores(
        vqpipe.score(ref, degraded(ref), metrics=ALL_FOUR)
    )


def test_the_31_cortex_filters_sum_to_the_widest_mesa():
    u, v = np.meshgrid(np.fft.fftfreq(200), np.fft.fftfreq(150))
    filters = np.array(list(cortex_filters(np.hypot(u, v), np.arctan2(v, u))))
    assert len(filters) == 31
    assert filters.min() >= 0
    np.testing.assert_allclose(filters.sum(axis=0), mesa(np.hypot(u, v), 0), atol=1e-12)


def test_watsons_thresholds():
    found = [[watson_threshold(level, band) for level in (1, 2, 3, 4)] for band in ("straight", "diagonal")]
    np.testing.assert_allclose(found, [[23.04, 14.69, 12.71, 14.16], [58.83, 28.43, 19.55, 17.87]], atol=0.005)
    assert watson_threshold(4, "approximation") == pytest.approx(14.50, abs=0.005)


def test_the_noise_term_lowers_bjnds_thresholds():
    ref = (moving(1, 192, 128)[0],) * 2
    dist = tuple(noisy(ref[0], sigma) for sigma in (6, 5))
    plain, lowered = (
        next(vqpipe.stream(ref, dist, metrics="bjnd", options={"bjnd.noise": n})) for n in ("none", "difference")
    )
    assert lowered["bjnd_suppression"] < plain["bjnd_suppression"]
    assert sum(value for name, value in plain.items() if name.startswith("bjnd_")) == pytest.approx(1)


@pytest.mark.parametrize(("shift", "max_width"), [(0, 960), (64, 960), (0, 400)])
def test_matching_finds_the_true_disparity_of_either_sign(shift, max_width):
    left, right = motorcycle()
    views = left[:, shift:], right[:, : right.shape[1] - shift]
    truth = stereo_motorcycle()[2][:, shift:] - shift
    found, _ = maps_of("signed_disparity", views, options={"matched_disparity.max_width": max_width})
    matched = np.isfinite(found)
    assert matched.mean() >= 0.75
    assert (np.abs(found - truth)[matched & np.isfinite(truth)] <= 2).mean() >= 0.85
    assert (np.nanmedian(found) < 0) == bool(shift)


def test_supplied_maps_are_taken_frame_by_frame_and_checked(tmp_path):
    ref, options = moving(3), {"matched_disparity.left": tmp_path}
    for number in (9, 10):
        np.save(tmp_path / f"{number}.npy", np.full((64, 96), -number))
    left, right = maps_of("signed_disparity", ref, options=options, frames=2)
    assert (left == -10).all()
    assert (right[:, 10:] == -10).all()
    assert np.isnan(right[:, :10]).all()
    with pytest.raises(vqpipe.IncompleteError, match="no disparity map for frame 2"):
        maps_of("signed_disparity", ref, options=options)
    with pytest.raises(vqpipe.VqpipeError, match="have the shape"):
        maps_of("signed_disparity", moving(1, 80, 64), options=options)


@pytest.mark.parametrize("odd_one", [(255, 255, 255), (160, 40, 40)])
def test_saliency_finds_the_odd_one_out_by_brightness_or_by_colour_alone(odd_one):
    picture = np.full((256, 320, 3), 76, np.uint8)
    picture[60:84, 220:244] = odd_one
    (saliency,) = maps_of("saliency", picture, picture)
    y, x = np.unravel_index(saliency.argmax(), saliency.shape)
    assert abs(y - 72) < 24
    assert abs(x - 232) < 24


@pytest.mark.parametrize("weight", ["saliency", "matched_disparity"])
def test_either_map_can_weight_ssim(weight):
    ref = moving(1, 192, 128)
    dist = degraded(ref)
    found = vqpipe.score(ref, dist, metrics=[Weighted("mine", "pixel_ssim", [weight])])["mine"].left
    assert found == pytest.approx(
        np.average(maps_of("pixel_ssim", ref, dist)[0], weights=maps_of(weight, ref, dist)[0])
    )


def test_a_feature_file_stands_in_for_the_reference(tmp_path):
    ref = write_pair(tmp_path, "ref.y4m", moving(5))
    dist = write_pair(tmp_path, "dist.mp4", [view[1:] for view in moving(5)], *h264())
    features = tmp_path / "features.json"
    called("features", *input_flags(ref, None), "-o", features)
    assert np.shape(json.loads(features.read_text())["frames"]) == (5, 8)
    common = ("score", "-m", "sspm", "--json", "--ref-offset", 1)
    direct = strict_json(called(*common, *input_flags(ref, dist)).stdout)
    reduced = strict_json(called(*common, *input_flags(None, dist), "--ref-features", features).stdout)
    assert reduced["scores"] == direct["scores"]
    assert "uncalibrated" in reduced["warnings"][0]
    with pytest.raises(vqpipe.IncompleteError, match="encode is longer"):
        vqpipe.score(dist=moving(6), metrics="sspm", ref_features=features)
    with pytest.raises(vqpipe.VqpipeError, match="describes views of 96x64"):
        vqpipe.score(dist=moving(5, 128, 64), metrics="sspm", ref_features=features)
    with pytest.raises(vqpipe.VqpipeError, match="None of the metrics uses --ref-features"):
        vqpipe.score(dist=dist, metrics="sazzad", ref_features=features)


def test_features_of_a_cut_reference_are_kept(tmp_path):
    path = write(tmp_path / "cut_sbs.y4m", moving(4)[0])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(vqpipe.IncompleteError, match="features so far"):
        vqpipe.write_features(path, tmp_path / "f.json")
    assert len(json.loads((tmp_path / "f.json").read_text())["frames"]) == 3


@pytest.mark.parametrize("equation", [21, 22, 23, 24, 25, 27, 28, 29, 30])
def test_sazzads_combinations_read_as_in_the_paper(tmp_path, equation):
    values = {"alpha": 1.5, "beta": 0.7, "gamma": -0.3} | {f"w{n}": n / 50 for n in range(1, 7)}
    file = tmp_path / "p.json"
    file.write_text(
        json.dumps({"format": 1, "metric": "sazzad", "options": {"equation": equation}, "parameters": values})
    )
    (row,) = vqpipe.stream(dist=moving(1), metrics="sazzad", options={"sazzad.parameters": file})
    powers = [value ** (n / 50) for n, value in enumerate(list(row.values())[3:], 1)]
    b, z, dz = np.reshape(powers, (3, 2)).prod(axis=1)
    sums = {
        21: 1.5 * dz * b * z,
        22: 1.5 + 0.7 * dz * b * z,
        23: 1.5 * dz + 0.7 * b - 0.3 * z,
        24: 1.5 * dz + 0.7 * b * z,
    }
    sums |= {
        25: 1.5 + 0.7 * b * z,
        27: 1.5 * dz + 0.7 * b,
        28: 1.5 * dz + 0.7 * z,
        29: 1.5 + 0.7 * b,
        30: 1.5 + 0.7 * z,
    }
    assert row["sazzad"] == pytest.approx(4 / (1 + math.exp(-1.0217 * (sums[equation] - 3))) + 1)


def test_sazzads_other_scale_and_unpublished_forms():
    good, bad = (
        vqpipe.score(dist=tuple(jpeg(v, q) for v in motorcycle()), metrics="sazzad", options={"sazzad.scale": "dmos"})
        for q in (90, 10)
    )
    assert 1 <= good["sazzad"].score < bad["sazzad"].score <= 100
    assert good.metrics["sazzad"].higher_is_better is False
    with pytest.raises(vqpipe.VqpipeError, match="No parameters are published"):
        vqpipe.score(dist=moving(), metrics="sazzad", options={"sazzad.equation": 23})
