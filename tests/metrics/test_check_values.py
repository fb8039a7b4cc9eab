"""Against a separate float64 reading of the definitions in docs/, and known answers for real files."""

import json

import numpy as np
import pytest
from scipy import ndimage
from skimage.data import stereo_motorcycle

import vqpipe
from support.pictures import check_clip, motorcycle
from support.videos import ffmpeg, h264, real_file
from vqpipe.stages.bjnd.perceptual import perceptual_image

TABLE = {
    "psnr": (37.743686, 40.708664, 34.778709),
    "dpsnr": (37.725420, 40.717970, 34.732871),
    "ssim": (0.964469, 0.982342, 0.946596),
    "dssim": (0.973237, 0.987241, 0.959234),
    "pw_ssim": (0.985969, 0.993746, 0.978192),
    "dpw_ssim": (0.988745, 0.995121, 0.982369),
    "p_pw_ssim": (0.985885, 0.993703, 0.978067),
    "p_dpw_ssim": (0.988679, 0.995088, 0.982270),
    "r_pw_ssim": (0.986256, 0.993890, 0.978622),
    "r_dpw_ssim": (0.988979, 0.995173, 0.982785),
    "l_pw_ssim": (0.985357, 0.993379, 0.977334),
    "l_dpw_ssim": (0.988508, 0.994924, 0.982093),
    "si": (118.410782, 117.642207, 119.179358),
    "ti": (72.931400, 72.944022, 72.918778),
}
FRAME_0 = {
    "sazzad": 1.14663,
    "sazzad_b_e": 12.187964,
    "sazzad_b_n": 3.016903,
    "sazzad_zc_e": 5.932921,
    "sazzad_zc_n": 0.555556,
    "sazzad_azc_e": 0.100885,
    "sazzad_azc_n": 0.040536,
    "osiqa": 2.739328,
    "osiqa_q_s": 2.593149,
    "osiqa_q_d": 0.760182,
    "sspm_sd_m_i_left": 0.776691,
    "sspm_sd_m_e_left": 0.776516,
    "sspm_sd_v_i_left": 0.208640,
    "sspm_sd_v_e_left": 0.208740,
    "sspm_rho": 0.540784,
    "bjnd": 0.54509,
}


def test_the_check_values_of_the_weighted_family_and_si_ti():
    result = vqpipe.score(*check_clip(), metrics=["weighted", "si,ti"])
    assert result.keys() == TABLE.keys()
    for name, expected in TABLE.items():
        score = result[name]
        assert (score.score, score.left, score.right) == pytest.approx(expected, abs=1e-3 if len(name) == 2 else 1e-5)


def test_the_check_values_of_the_image_metrics(tmp_path):
    np.save(tmp_path / "d.npy", np.full((360, 640), 40))
    metrics, options = "sazzad,osiqa,sspm,sspm_features,bjnd", {"matched_disparity.left": tmp_path / "d.npy"}
    (row,) = vqpipe.stream(*check_clip(), metrics=metrics, options=options, frames=1)
    assert {name: row[name] for name in FRAME_0} == pytest.approx(FRAME_0, rel=1e-3)
    assert perceptual_image(vqpipe.View(luma=check_clip()[0][0][0])).mean() == pytest.approx(32.2495, rel=1e-3)


def test_the_check_values_of_the_binocular_and_spherical_metrics(tmp_path):
    left, right = ref = tuple(view[:352, :640] for view in motorcycle())
    coarse = left // 8 * 8 + 4, right // 16 * 16 + 8
    blurred = (
        left,
        ((ndimage.correlate(right.astype(int), np.ones((5, 5), int), mode="nearest") + 12) // 25).astype(np.uint8),
    )
    true, constant = stereo_motorcycle()[2][:352, :640], np.full((352, 640), 40)
    for dist, disparity, expected in (
        (coarse, true, {"rivalry_ssim": 0.961377, "rivalry_ssim_left_share": 0.487759, "cyclopean_ms_ssim": 0.995726}),
        (blurred, true, {"rivalry_ssim": 0.945572, "rivalry_ssim_left_share": 0.806405, "cyclopean_ms_ssim": 0.983952}),
        (
            coarse,
            constant,
            {"cyclopean_ms_ssim": 0.993781, "ws_psnr": 37.745245, "ws_ssim": 0.967980, "ws_dpw_ssim": 0.988858},
        ),
    ):
        np.save(tmp_path / "d.npy", disparity)
        metrics = [name for name in expected if not name.endswith("share")]
        (row,) = vqpipe.stream(ref, dist, metrics=metrics, options={"matched_disparity.left": tmp_path / "d.npy"})
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_all_twelve_fall_with_qp_on_real_footage(tmp_path):
    source, results = real_file("congo.mp4"), []
    for qp in (32, 38, 44):
        ffmpeg("-i", source, "-frames:v", 30, "-an", *h264(qp), tmp_path / f"{qp}.mp4")
        results.append(vqpipe.score(source, tmp_path / f"{qp}.mp4", metrics="weighted", frames=30))
        assert not results[-1].warnings
    assert len(results[0]) == 12
    for name in results[0]:
        assert results[0][name].score > results[1][name].score > results[2][name].score


def test_psnr_of_libvmafs_12_bit_pair():
    ref, dist = (real_file(f"src01_hrc0{n}_576x324.yuv420p12le.yuv") for n in (0, 1))
    assert vqpipe.score(ref, dist)["psnr"].mean == pytest.approx(32.577818, abs=1e-6)


@pytest.mark.parametrize(
    ("answers", "options"), [("foreman_cif-legacy.json", {}), ("foreman_cif.json", {"method": 2022, "range": "full"})]
)
def test_si_and_ti_of_foreman(answers, options):
    expected = json.loads(real_file(answers).read_text())
    rows = list(vqpipe.stream(dist=real_file("foreman_cif.y4m"), metrics="si,ti", options={"siti": options}))
    assert [row["si"] for row in rows] == pytest.approx(expected["si"], abs=1e-3)
    assert [row["ti"] for row in rows] == pytest.approx([None, *expected["ti"]], abs=1e-3)
