import re

import numpy as np
import pytest
from siti_tools.siti import ColorRange, HdrMode, SiTiCalculator
from skimage.metrics import structural_similarity

import vqpipe
from support.pictures import deepened, degraded, motorcycle, moving
from support.videos import LOSSLESS_H264, ffmpeg, h264, write
from vqpipe.stages.siti.perceptual import perceptual_table


@pytest.mark.parametrize("bits", [8, 10, 16])
def test_gaussian_ssim_is_scikit_images_with_the_papers_settings(bits):
    f, h = (deepened(view, bits, seed) for seed, view in enumerate((motorcycle()[0], degraded(motorcycle())[0])))
    paper = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    expected = structural_similarity(f, h, data_range=2**bits - 1, **paper)
    assert vqpipe.score(f, h, metrics="gaussian_ssim", bit_depth=bits)["gaussian_ssim"].score == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize(
    ("distort", "expected"),
    [
        (lambda f: f // 32 * 32, 0.95215414),
        (lambda f: np.roll(f, 2, axis=1), 0.85594642),
        (lambda f: f // 2 + 20, 0.83167995),
    ],
)
def test_ms_ssim_is_pytorch_msssims(distort, expected):
    """From pytorch-msssim 1.0.0: ms_ssim(f, h, data_range=255) on float64 tensors."""
    f = motorcycle()[0][:496, :736]
    assert vqpipe.score(f, distort(f), metrics="ms_ssim")["ms_ssim"].score == pytest.approx(expected, abs=1e-5)


def test_ms_ssim_of_the_smallest_view_and_of_a_negative():
    f = motorcycle()[0][:161, :163]
    assert vqpipe.score(f, f, metrics="ms_ssim")["ms_ssim"].score == 1
    assert vqpipe.score(f, 255 - f, metrics="ms_ssim")["ms_ssim"].score == 0


def test_psnr_of_all_planes_is_ffmpegs(tmp_path):
    ref = write(tmp_path / "ref.y4m", moving(1)[0])
    dist = write(tmp_path / "dist.mp4", moving(1)[0], *h264(35))
    printed = ffmpeg("-i", dist, "-i", ref, "-lavfi", "psnr,metadata=print:file=-", "-f", "null", "-").decode()
    expected = [float(re.search(rf"psnr\.psnr\.{plane}=(\S+)", printed)[1]) for plane in "yuv"]
    result = vqpipe.score(ref, dist, metrics="psnr,chroma_psnr")
    assert [score.score for score in result.values()] == pytest.approx(expected, abs=1e-4)


def test_chroma_psnr_refuses_grey():
    with pytest.raises(vqpipe.VqpipeError, match="needs colour"):
        vqpipe.score(moving(), moving(), metrics="psnr_cb")


@pytest.mark.parametrize(
    ("mode", "transfer", "bits"),
    [("sdr", "bt709", 8), ("sdr", "bt709", 10), ("hlg", "arib-std-b67", 10), ("hdr10", "smpte2084", 10)],
)
@pytest.mark.parametrize("full", [True, False])
def test_si_ti_2022_is_siti_tools(tmp_path, mode, transfer, bits, full):
    lumas = deepened(np.clip(moving(4, 128, 96)[0], 16, 234), bits)
    tags = f"range={'pc' if full else 'tv'}:color_trc={transfer}"
    path = write(tmp_path / "clip.mkv", lumas, *LOSSLESS_H264, bits=bits, tags=tags)
    oracle = SiTiCalculator(HdrMode(mode), bits, ColorRange.FULL if full else ColorRange.LIMITED)
    si, ti, _ = oracle.calculate(str(path))
    result = vqpipe.score(path, metrics="siti", options={"siti.method": "2022"})
    rows = result.to_dataframe()
    assert (list(rows.si), list(rows.ti[1:])) == (pytest.approx(si, abs=1e-3), pytest.approx(ti, abs=1e-3))
    assert (result["si"].score, result["ti"].score) == pytest.approx((np.mean(si), np.mean(ti)), abs=1e-3)
    assert ["hlg_bt2100" in warning for warning in result.warnings] == ([True] if mode == "hlg" else [])
    assert not vqpipe.score(path, metrics="si", options={"siti.method": 2022, "siti.transfer": "hlg"}).warnings


def test_the_bt2100_curve_for_hlg_has_no_step_and_ends_at_1000_candelas():
    table = perceptual_table(10, True, "hlg_bt2100")
    assert 0 < np.diff(table).min() <= np.diff(table)[100:].max() < 1
    assert table[-1] / 255 == pytest.approx(0.7518, abs=1e-4)


def test_si_describes_the_reference_whatever_the_encodes_depth(tmp_path):
    ref = moving()[0]
    dist = write(tmp_path / "deep.y4m", deepened(ref, 10), bits=10)
    assert vqpipe.score(ref, dist, metrics="si")["si"] == vqpipe.score(ref, metrics="si")["si"]
