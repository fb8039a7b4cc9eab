"""Unequal eyes, depth and equirectangular views."""

import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage.data import stereo_motorcycle

import vqpipe
from support import twins
from support.pictures import deepened, degraded, motorcycle, moving
from support.videos import h264, real_file, write_pair
from vqpipe import Frame, View
from vqpipe.pipeline.catalogue import Catalogue
from vqpipe.pipeline.plan import Plan
from vqpipe.remarks import Remarks
from vqpipe.stages.ssim.gabor import gabor_energy
from vqpipe.stages.ssim.rivalry import measure_eye

MIDDLEBURY = ["art", "books", "cones", "dolls", "laundry", "moebius", "reindeer", "teddy", "tsukuba", "venus"]
PAIR = tuple(view[100:300, 200:520] for view in motorcycle())


def first_row(ref, dist, metrics, **settings):
    (row,) = vqpipe.stream(ref, dist, metrics=metrics, checks=False, **settings)
    return row


@pytest.mark.parametrize("name", MIDDLEBURY)
@pytest.mark.parametrize("worse", [0, 1])
def test_a_blurred_eye_counts_less_and_a_noisy_eye_more(name, worse):
    views = [cv2.imread(str(real_file(f"middlebury/{name}_{eye}.png")), 0) for eye in ("left", "right")]
    noise = np.random.default_rng(0).normal(0, 15, views[0].shape)

    def share(damaged):
        dist = (damaged, views[1]) if worse == 0 else (views[0], damaged)
        left = first_row(tuple(views), dist, "rivalry_ssim")["rivalry_ssim_left_share"]
        return left if worse == 0 else 1 - left

    assert share(cv2.GaussianBlur(views[worse], (0, 0), 2)) < 0.4
    assert share(np.clip(views[worse] + noise, 0, 255).round().astype(np.uint8)) > 0.7


def test_rivalry_with_equal_eyes_is_gaussian_ssim():
    twice, worse = (PAIR[0], PAIR[0]), (PAIR[0] // 16 * 16,) * 2
    row = first_row(twice, worse, "rivalry_ssim,gaussian_ssim")
    assert (row["rivalry_ssim"], row["rivalry_ssim_left_share"]) == (pytest.approx(row["gaussian_ssim"], abs=1e-7), 0.5)


@pytest.mark.parametrize("level", [0, 77, 255])
def test_a_flat_eye_has_a_strength_of_one_and_flat_pairs_score(level):
    flat = np.full((170, 170), level, np.uint8)
    assert measure_eye(PAIR[0][:170, :170].astype(np.float32), flat.astype(np.float32)).strength == 1
    row = first_row((flat, flat), (flat, flat), "rivalry_ssim,cyclopean_ms_ssim,depth_kept")
    assert (row["rivalry_ssim"], row["cyclopean_ms_ssim"]) == (1, 1) and row["depth_kept"] in (1, None)


@pytest.mark.parametrize("shape", [(11, 11), (23, 64), (40, 131)])
def test_the_kernels_of_rivalry_and_gabor_energy(shape):
    f, h = np.random.default_rng(0).integers(0, 256, (2, *shape)).astype(np.float32)
    v_f, v_h = ((twins.smooth(x.astype(float) ** 2) - twins.smooth(x) ** 2)[5:-5, 5:-5] for x in (f, h))
    c2 = (0.03 * 255) ** 2
    y, x = np.mgrid[-18:19, -18:19]
    energy = 0
    for t in np.radians([0, 45, 90, 135]):
        gabor = np.exp(-(x**2 + y**2) / (2 * 5.910729**2) + 0.5919476j * (x * np.cos(t) + y * np.sin(t)))
        gabor -= gabor.mean()
        energy += np.abs(ndimage.correlate(f.astype(complex), gabor / np.linalg.norm(gabor), mode="constant"))
    for form in (measure_eye, measure_eye.plain):
        assert form(f, h).ssim == pytest.approx(twins.gaussian_ssim(f, h, 255)[5:-5, 5:-5].mean(), abs=1e-10)
        assert form(f, h).strength == pytest.approx((v_h * (v_h + c2) / (v_f + c2)).sum() / v_h.sum(), rel=1e-10)
    for form in (gabor_energy, gabor_energy.plain):
        np.testing.assert_allclose(form(f), energy, rtol=1e-5)


def test_deeper_samples_give_the_same_scores():
    metrics = "rivalry_ssim,cyclopean_ms_ssim,depth_kept"
    deep = [tuple(view * np.uint16(4) for view in side) for side in (PAIR, degraded(PAIR))]
    assert first_row(*deep, metrics, bit_depth=10) == first_row(PAIR, degraded(PAIR), metrics)


def test_depth_kept_is_1_without_loss_and_falls_with_qp(tmp_path):
    views = moving(2, 320, 200)
    ref = write_pair(tmp_path, "ref.y4m", views)
    encodes = [write_pair(tmp_path, f"{qp}.mp4", views, *h264(qp)) for qp in (0, 24, 36, 48)]
    scores = [vqpipe.score(ref, dist, metrics="depth_kept")["depth_kept"].score for dist in encodes]
    assert 1 == scores[0] > scores[1] > scores[2] > scores[3] > 0


@pytest.mark.parametrize("eye", [0, 1])
def test_depth_kept_is_low_when_one_eye_is_a_copy_of_the_other(eye):
    assert first_row(PAIR, (PAIR[eye], PAIR[eye]), "depth_kept")["depth_kept"] < 0.05


def test_depth_kept_matches_the_encode_as_the_reference_is_matched(tmp_path):
    np.save(tmp_path / "d.npy", stereo_motorcycle()[2][100:300, 200:520])
    for options in ({"reach": 0.3, "max_width": 200}, {"left": tmp_path / "d.npy"}):
        assert first_row(PAIR, PAIR, "depth_kept", options={"matched_disparity": options})["depth_kept"] == 1


@pytest.mark.parametrize("bits", [8, 16])
def test_the_spherical_metrics_weigh_rows_by_the_cosine_of_their_latitude(bits):
    f = deepened(PAIR[0][:67, :101], bits)
    h, peak = f // 32 * 32, 2**bits - 1
    weights = np.cos((np.arange(67) - 33) * np.pi / 67)[:, None] * np.ones(101)
    row = first_row(f, h, "ws_psnr,ws_ssim", bit_depth=bits)
    assert row["ws_psnr"] == pytest.approx(10 * np.log10(peak**2 / np.average((f - h) ** 2.0, weights=weights)))
    assert row["ws_ssim"] == pytest.approx(
        np.average(twins.block_ssim(f, h, peak), weights=twins.blocks(weights).mean(2))
    )


@pytest.mark.parametrize(
    ("projection", "metric", "notes", "warnings"),
    [
        ("equirectangular", "psnr", 1, 0),
        ("half equirectangular", "gaussian_ssim", 1, 0),
        ("equirectangular", "psnr,ws_psnr", 0, 0),
        ("equirectangular", "si", 0, 0),
        ("fisheye", "ws_ssim,ws_psnr", 0, 1),
        ("fisheye", "psnr", 0, 0),
        (None, "ws_psnr", 0, 0),
    ],
)
def test_the_projection_brings_a_note_or_a_warning(projection, metric, notes, warnings):
    remarks, tagged = Remarks(), (View(luma=PAIR[0], projection=projection),)
    frame = Frame(index=0, ref=tagged, dist=(View(luma=PAIR[0]),), source=tagged)
    Plan(Catalogue((), remarks), metric.split(","), {}).check_frame(frame, "the input", remarks)
    assert ["ws_psnr, ws_ssim and ws_dpw_ssim" in note for note in remarks.notes] == [True] * notes
    assert [f"tagged as {projection}" in warning for warning in remarks.warnings] == [True] * warnings
