import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from skimage.data import stereo_motorcycle

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from support.running import Spy, lumas_read, scores, strict_json
from support.videos import FFV1, LOSSLESS_H264, decoded_luma, ffmpeg, side_by_side, write

VIEWS = moving(4, 192, 128)
LUMAS = VIEWS[0]
LONGER = moving(32)[0]


def dist_lumas(ref, dist, **settings):
    spy = Spy()
    result = vqpipe.score(ref, dist, metrics=[spy], **settings)
    return np.array([[view.luma for view in spy.frames[n].dist] for n in sorted(spy.frames)]).swapaxes(0, 1), result


@pytest.mark.parametrize(("bits", "decibels"), [(10, 60.20), (12, 72.25), (16, 96.33)])
def test_the_peak_follows_the_depth(tmp_path, bits, decibels):
    ref, dist = (write(tmp_path / f"{n}.y4m", np.full((1, 16, 16), n, np.uint16), bits=bits) for n in (512, 513))
    assert vqpipe.score(ref, dist)["psnr"].score == pytest.approx(decibels, abs=0.005)


def test_the_shallower_side_is_shifted_up(tmp_path):
    shallow, deep = write(tmp_path / "8.y4m", LUMAS), write(tmp_path / "10.y4m", LUMAS.astype(int) * 4 + 1, bits=10)
    for side, result in (("ref", vqpipe.score(shallow, deep)), ("dist", vqpipe.score(deep, shallow))):
        assert result["psnr"].score == pytest.approx(60.20, abs=0.005)
        assert result.inputs[side]["conversions"] == ["8-bit shifted up to 10-bit"]


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_full_range_is_scaled_by_the_ratio_of_the_peaks(tmp_path, bits):
    ramp = np.tile(np.arange(256, dtype=np.uint8), (1, 16, 1))
    shallow = write(tmp_path / "8.y4m", ramp, tags="range=pc")
    deep = write(tmp_path / "deep.y4m", np.rint(ramp / 255 * (2**bits - 1)).astype(int), bits=bits, tags="range=pc")
    for side, result in (("ref", vqpipe.score(shallow, deep)), ("dist", vqpipe.score(deep, shallow))):
        assert result["psnr"].score == 100
        assert result.inputs[side]["conversions"] == [f"8-bit scaled up to {bits}-bit"]


def test_full_range_chroma_is_scaled_about_its_centre(tmp_path):
    shallow = write(tmp_path / "8.y4m", LUMAS, tags="range=pc")
    to_deep = "zscale=rin=pc:r=pc:dither=none,format=yuv420p10le"
    ffmpeg("-i", shallow, "-vf", to_deep, "-strict", -1, tmp_path / "10.y4m")
    result = vqpipe.score(shallow, tmp_path / "10.y4m", metrics="psnr,chroma_psnr")
    assert [result[name].score for name in ("psnr", "psnr_cb", "psnr_cr")] == [100, 100, 100]


def test_the_same_picture_at_two_depths_is_lossless(tmp_path):
    Image.fromarray(LUMAS[0]).save(tmp_path / "8.png")
    Image.fromarray(LUMAS[0].astype(np.uint16) * 257).save(tmp_path / "16.png")
    assert vqpipe.score(tmp_path / "16.png", tmp_path / "8.png")["psnr"].score == 100
    rgb = stereo_motorcycle()[0][100:228, 200:392]
    result = vqpipe.score(rgb, rgb.astype(np.uint16) * 257, metrics="psnr,chroma_psnr", bit_depth=16)
    assert (result["psnr"].score, result["psnr_cb"].score) == (100, 100)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ("colorspace=bt709:color_trc=bt709", "is SDR"),
        ("colorspace=bt2020nc:color_trc=arib-std-b67", "is HLG"),
        ("colorspace=bt2020nc", "does not state"),
        (None, "does not state"),
    ],
)
@pytest.mark.parametrize("matrix", ["bt2020nc", "ictcp"])
def test_hdr_against_anything_else_is_a_warning(tmp_path, matrix, tags, words):
    pq = write(tmp_path / "pq.mkv", LUMAS, *FFV1, tags=f"colorspace={matrix}:color_trc=smpte2084")
    other = write(tmp_path / "other.mkv", LUMAS, *FFV1, tags=tags)
    for result in (vqpipe.score(pq, other), vqpipe.score(other, pq)):
        (warning,) = [text for text in result.warnings if "transfer functions" in text]
        assert words.removeprefix("is ") in warning
    assert not vqpipe.score(pq, pq).warnings


def joined(folder, first, second):
    """`LONGER` without loss, with other tags for its last two frames. FFmpeg looks at the first few on opening."""
    parts = [
        write(folder / "0.h264", LONGER[:-2], *LOSSLESS_H264, tags=first),
        write(folder / "1.h264", LONGER[-2:], *LOSSLESS_H264, tags=second),
    ]
    (folder / "both.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    return folder / "both.h264"


def test_a_change_of_matrix_part_way_is_converted_or_stops_the_run(tmp_path):
    ref = write(tmp_path / "ref.mkv", LONGER, *FFV1, tags="colorspace=bt709")
    dist = joined(tmp_path, "colorspace=bt709", "colorspace=bt470bg")
    with pytest.raises(vqpipe.IncompleteError, match=r"matrix to bt601 part-way.*chroma_psnr") as stopped:
        vqpipe.score(ref, dist)
    assert stopped.value.result.frames == 30
    result = vqpipe.score(ref, dist, metrics="psnr,chroma_psnr")
    alone = vqpipe.score(ref, tmp_path / "1.h264", ref_offset=30)
    assert list(result.to_dataframe().psnr) == [100] * 30 + list(alone.to_dataframe().psnr)
    assert "from there is converted: matrix bt601 to bt709" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("tag", "words"),
    [("color_trc=smpte2084", "to PQ part-way"), ("range=pc", "range part-way"), ("colorspace=ycgco", "ycgco part-way")],
)
def test_a_change_part_way_that_is_not_converted_is_a_warning(tmp_path, tag, words):
    result = vqpipe.score(LONGER, joined(tmp_path, None, tag))
    assert [words in warning for warning in result.warnings] == [True]
    assert result["psnr"].score == 100


def test_a_grey_frame_among_colour_ones_has_neutral_chroma():
    grey = [np.dstack([luma] * 3) for luma in LUMAS]
    result = vqpipe.score(grey, [*grey[:2], *LUMAS[2:]], metrics="psnr,chroma_psnr")
    assert [score.score for score in result.values()] == [100] * 3


def test_tagged_ranges_are_brought_together_and_untagged_video_is_left_alone(tmp_path):
    full = write(tmp_path / "full.y4m", LUMAS, tags="range=pc")
    squeezed = np.floor(LUMAS / 255 * 219 + 16.5).astype(np.uint8)
    limited = write(tmp_path / "limited.mkv", squeezed, *FFV1, tags="range=tv")
    for side, result in (("ref", vqpipe.score(full, limited)), ("dist", vqpipe.score(limited, full))):
        assert result["psnr"].score == 100
        assert result.inputs[side]["conversions"] == ["full range to limited"]
    untagged = vqpipe.score(full, write(tmp_path / "untagged.y4m", squeezed))
    assert scores(untagged) == scores(vqpipe.score(LUMAS, squeezed))
    assert "no range tag" in untagged.warnings[0]


@pytest.mark.parametrize(("matrix", "colour_range"), [("bt709", "tv"), ("bt470bg", "pc"), ("bt2020nc", "tv")])
def test_rgb_is_converted_to_the_videos_range_and_matrix(tmp_path, matrix, colour_range):
    Image.fromarray(stereo_motorcycle()[0][100:228, 200:392]).save(tmp_path / "a.png")
    convert = (
        f"scale=out_color_matrix={matrix}:out_range={colour_range}:flags=accurate_rnd+full_chroma_int,format=yuv444p"
    )
    ffmpeg("-i", tmp_path / "a.png", "-vf", convert, *LOSSLESS_H264, tmp_path / "a.mkv")
    result = vqpipe.score(tmp_path / "a.png", tmp_path / "a.mkv", metrics="psnr,chroma_psnr")
    assert result["psnr"].score > 65
    # FFmpeg's full-range chroma is up to one code off the formula, which is 48.1 dB.
    assert min(result["psnr_cb"].score, result["psnr_cr"].score) > (65 if colour_range == "tv" else 48.1)
    assert result.inputs["ref"]["conversions"][0].startswith("RGB to bt")
    assert not result.warnings


def test_two_tagged_matrices_are_brought_together(tmp_path):
    Image.fromarray(stereo_motorcycle()[0][100:228, 200:392]).save(tmp_path / "a.png")
    for matrix in ("bt709", "bt470bg"):
        convert = f"scale=out_color_matrix={matrix}:out_range=tv,format=yuv420p"
        ffmpeg("-i", tmp_path / "a.png", "-vf", convert, *FFV1, tmp_path / f"{matrix}.mkv")
    paths = tmp_path / "bt709.mkv", tmp_path / "bt470bg.mkv"
    result = vqpipe.score(*paths)
    assert result["psnr"].score > vqpipe.score(*(lumas_read(path)[0] for path in paths))["psnr"].score + 10
    assert result.inputs["dist"]["conversions"] == ["matrix bt601 to bt709"]


def test_rgb_against_untagged_video_says_what_it_assumed(tmp_path):
    rgb = stereo_motorcycle()[0][100:228, 200:392]
    source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "192x128", "-i", "-")
    ffmpeg(*source, "-pix_fmt", "yuv420p", tmp_path / "a.yuv", data=rgb.tobytes())
    result = vqpipe.score(rgb, tmp_path / "a.yuv", size=(192, 128))
    assert result["psnr"].score > 55
    assert "bt601 at limited range." in result.warnings[0]


@pytest.mark.parametrize("scaler", ["bicubic", "lanczos"])
def test_a_smaller_encode_is_scaled_as_ffmpeg_would(tmp_path, scaler):
    small = write(tmp_path / "small.y4m", LUMAS[:, ::2, ::2])
    seen, result = dist_lumas(LUMAS, small, scale=scaler)
    assert (
        np.abs(seen[0].astype(int) - decoded_luma(small, 192, 128, "-vf", f"scale=192:128:flags={scaler}")).max() <= 1
    )
    assert result.inputs["dist"]["conversions"] == [f"views scaled from 96x64 to 192x128 ({scaler})"]
    assert "scaled" in result.notes[-1]
    with pytest.raises(vqpipe.VqpipeError, match="--scale bicubic"):
        vqpipe.score(LUMAS, small, scale="none")


@pytest.mark.parametrize(("layout", "axis"), [("sbs", 2), ("tb", 1)])
def test_half_size_packing_is_split_before_it_is_scaled(layout, axis):
    dark, bright = np.full_like(LUMAS, 20), np.full_like(LUMAS, 230)
    packed = np.concatenate([dark, bright], axis).take(range(0, 2 * LUMAS.shape[axis], 2), axis)
    assert_array_equal(dist_lumas((dark, bright), packed, layout=layout)[0], (dark, bright))


@pytest.mark.parametrize("crop", [np.s_[:, :120], np.s_[..., :190], np.s_[:, :126, :189], np.s_[..., :96]])
def test_a_crop_is_refused(crop):
    with pytest.raises(vqpipe.VqpipeError, match="another shape"):
        vqpipe.score(LUMAS, LUMAS[crop])


def test_a_size_change_mid_stream(tmp_path):
    parts = [
        write(tmp_path / f"{n}.h264", lumas, *LOSSLESS_H264) for n, lumas in enumerate((LUMAS[:2], LUMAS[2:, ::2, ::2]))
    ]
    (tmp_path / "both.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    seen, result = dist_lumas(LUMAS, tmp_path / "both.h264")
    assert_array_equal(seen[0], [*LUMAS[:2], *dist_lumas(LUMAS[2:], parts[1])[0][0]])
    assert "part-way" in result.notes[-1]


@pytest.mark.parametrize(
    "turn",
    [
        ("-display_rotation", 90),
        ("-display_rotation", 180),
        ("-display_rotation", 270),
        ("-display_hflip",),
        ("-display_vflip", "-display_rotation", 90),
    ],
)
def test_rotation_is_applied_as_ffmpeg_applies_it(tmp_path, turn):
    ffmpeg(*turn, "-i", write(tmp_path / "a.mp4", LUMAS, *LOSSLESS_H264), "-c", "copy", tmp_path / "b.mp4")
    size = (128, 192) if turn[-1] in (90, 270) else (192, 128)
    shown = decoded_luma(tmp_path / "b.mp4", *size)
    assert not np.array_equal(shown, LUMAS)
    result = vqpipe.score(shown, tmp_path / "b.mp4")
    assert result["psnr"].score == 100
    assert len(result.inputs["dist"]["conversions"]) == 1


def test_a_packed_picture_is_turned_before_it_is_split(tmp_path):
    stored = write(tmp_path / "a.mp4", side_by_side(VIEWS)[:, ::-1, ::-1], *LOSSLESS_H264)
    ffmpeg("-display_rotation", 180, "-i", stored, "-c", "copy", tmp_path / "b.mp4")
    assert_array_equal(lumas_read(tmp_path / "b.mp4", layout="sbs"), VIEWS)


@pytest.mark.parametrize("suffix", ["jpg", "png"])
def test_exif_orientation(tmp_path, suffix):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(LUMAS[0]).save(tmp_path / f"plain.{suffix}")
    Image.fromarray(LUMAS[0]).save(tmp_path / f"turned.{suffix}", exif=exif)
    assert_array_equal(
        lumas_read(tmp_path / f"turned.{suffix}")[0, 0], np.rot90(lumas_read(tmp_path / f"plain.{suffix}")[0, 0], -1)
    )


def test_interlaced_against_progressive_is_a_warning_and_no_more(tmp_path):
    interlaced = write(tmp_path / "i.mkv", degraded(VIEWS)[0], *FFV1, tags="field_mode=tff")
    result = vqpipe.score(write(tmp_path / "p.y4m", LUMAS), interlaced)
    assert "interlaced" in result.warnings[0]
    assert scores(result) == scores(vqpipe.score(LUMAS, degraded(VIEWS)[0]))


@pytest.mark.parametrize("lumas", [side_by_side(VIEWS), np.zeros((9, 64, 128), np.uint8), side_by_side(VIEWS)[:1]])
def test_identical_flat_and_single_frames_give_strict_json(tmp_path, lumas):
    path = write(tmp_path / "sbs.y4m", lumas)
    summary = strict_json(called("score", "-r", path, "-d", path, "-m", "weighted,si,ti", "--json").stdout)
    assert {name: found["score"] for name, found in summary["scores"].items() if len(name) > 2} == {
        name: 100 if "psnr" in name else 1 for name in summary["scores"] if len(name) > 2
    }
    assert (summary["scores"]["ti"]["score"] is None) == (len(lumas) == 1)


@pytest.mark.parametrize(
    ("metric", "least"),
    [
        ("ssim", 8),
        ("gaussian_ssim", 11),
        ("ms_ssim", 161),
        ("sspm", 32),
        ("vmaf", 64),
        ("bjnd", 16),
        ("osiqa", 16),
        ("sazzad", 10),
        ("si", 3),
    ],
)
def test_a_view_smaller_than_the_window_is_refused_and_one_of_that_size_is_scored(metric, least):
    views = moving(2, max(least, 5), least)  # an array three wide would be taken as RGB
    assert np.isfinite(vqpipe.score(views, degraded(views), metrics=metric)[metric].score)
    views = tuple(view[:, 1:] for view in moving(2, 200, least))
    with pytest.raises(vqpipe.VqpipeError, match=f"at least {least}x{least}"):
        vqpipe.score(views, views, metrics=metric)
