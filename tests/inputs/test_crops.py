import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from support.running import Spy, lumas_read, scores, strict_json
from support.videos import FFV1, LOSSLESS_H264, ffmpeg, side_by_side, write
from vqpipe.scoring.replay import Replay

VIEWS = moving(4, 192, 128)
LUMAS = VIEWS[0]
PLANES = ("psnr", "psnr_cb", "psnr_cr")


@pytest.mark.parametrize("sampling", ["420", "422", "444"])
@pytest.mark.parametrize("crop", ["96:64:10:20", "97:65:11:21", "95:61", "90:62", "97:65:11:21:exact=1"])
def test_a_crop_keeps_what_ffmpeg_keeps(tmp_path, sampling, crop):
    whole = write(tmp_path / "whole.y4m", LUMAS, sampling=sampling)
    ffmpeg("-i", whole, "-vf", f"crop={crop}", *FFV1, tmp_path / "part.mkv")
    result = vqpipe.score(whole, tmp_path / "part.mkv", ref_crop=crop, metrics="psnr,chroma_psnr")
    assert [result[name].score for name in PLANES] == [100, 100, 100]
    is_rounded = sampling != "444" and crop in ("97:65:11:21", "95:61", "90:62")
    assert any("rounded down" in note for note in result.notes) == is_rounded


@pytest.mark.parametrize(("layout", "axis"), [("sbs", 2), ("tb", 1)])
def test_each_view_is_cropped_and_the_summary_says_so(layout, axis):
    ref, dist = np.concatenate(VIEWS, axis), np.concatenate(degraded(VIEWS), axis)
    result = vqpipe.score(ref, dist, layout=layout, crop=(100, 50, 7, 9))
    parts = [tuple(view[:, 9:59, 7:107] for view in views) for views in (VIEWS, degraded(VIEWS))]
    assert scores(result) == scores(vqpipe.score(*parts))
    for side in result.inputs.values():
        assert (side["view_size"], side["conversions"]) == ([100, 50], ["views cropped to 100:50:7:9"])


def test_a_shared_crop_is_rounded_alike_on_both_sides(tmp_path):
    fine, coarse = (write(tmp_path / f"{kind}.y4m", LUMAS, sampling=kind) for kind in ("444", "420"))
    assert vqpipe.score(fine, coarse, crop="97:65:11:21")["psnr"].score == 100


def test_a_sides_own_crop_wins_and_comes_before_scaling():
    small = LUMAS[:, ::2, ::2]
    result = vqpipe.score(LUMAS, small, crop="96:64:20:40", dist_crop="48:32:10:20")
    assert scores(result) == scores(vqpipe.score(LUMAS[:, 40:104, 20:116], small[:, 20:52, 10:58]))
    assert not result.warnings
    assert "different parts" in vqpipe.score(LUMAS, small, crop="48:32:10:20", checks=False).warnings[0]


def test_a_half_size_packing_is_still_unsqueezed_after_a_crop():
    squeezed = side_by_side(VIEWS)[..., ::2]
    result = vqpipe.score(VIEWS, squeezed, dist_layout="sbs", ref_crop="192:100:0:14", dist_crop="96:100:0:14")
    assert result.inputs["dist"]["conversions"][-1] == "views scaled from 96x100 to 192x100 (bicubic)"


def test_a_turned_picture_is_cropped_as_it_is_shown(tmp_path):
    stored = write(tmp_path / "a.mp4", LUMAS, *LOSSLESS_H264)
    ffmpeg("-display_rotation", 90, "-i", stored, "-c", "copy", tmp_path / "b.mp4")
    assert_array_equal(lumas_read(tmp_path / "b.mp4", crop="40:150:8:2")[0], np.rot90(LUMAS, 1, (1, 2))[:, 2:152, 8:48])


@pytest.mark.parametrize("crop", ["194:128", "192:130:0:0", "100:100:94:0", "100:100:0:30"])
def test_a_crop_that_does_not_fit_is_refused(crop):
    with pytest.raises(vqpipe.VqpipeError, match=f"--dist-crop {crop} does not fit .* views are 192x128"):
        vqpipe.score(VIEWS, side_by_side(VIEWS), dist_layout="sbs", dist_crop=crop)


def test_a_crop_does_not_follow_a_change_of_size(tmp_path):
    parts = [write(tmp_path / f"{n}.h264", LUMAS[:2, ::n, ::n], *LOSSLESS_H264) for n in (1, 2)]
    (tmp_path / "both.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    with pytest.raises(vqpipe.IncompleteError, match="192x128 and of 96x64") as stopped:
        vqpipe.score(LUMAS, tmp_path / "both.h264", crop="64:48:0:0")
    assert stopped.value.result.frames == 2


def test_probe_resuming_and_pictures_for_reports_know_the_crop(tmp_path):
    ref, dist = write(tmp_path / "ref.y4m", LUMAS), write(tmp_path / "dist.y4m", degraded(VIEWS)[0])
    assert strict_json(called("probe", ref, "--crop", "crop=96:64", "--json").stdout)["view_size"] == [96, 64]
    settings = {"crop": "97:65:11:21:exact=1", "log": tmp_path / "log.jsonl"}
    whole = vqpipe.score(ref, dist, **settings)
    lines = settings["log"].read_bytes().splitlines(keepends=True)
    settings["log"].write_bytes(b"".join(lines[:2]))
    with pytest.raises(vqpipe.VqpipeError, match="crop was 97,65,11,21"):
        vqpipe.score(ref, dist, resume=True, **settings | {"crop": "97:65:13:21:exact=1"})
    assert scores(vqpipe.score(ref, dist, resume=True, **settings)) == scores(whole)
    with Replay(whole) as replay:
        assert_array_equal(replay.frame(3).ref[0].luma, LUMAS[3, 21:86, 11:108])


def test_stages_see_only_the_part_that_is_kept(tmp_path):
    spy = Spy(chroma=True)
    vqpipe.score(write(tmp_path / "a.y4m", LUMAS), metrics=[spy], crop="96:64:10:20")
    assert_array_equal(spy.frames[0].source[0].luma, LUMAS[0, 20:84, 10:106])
    assert spy.frames[0].source[0].chroma[0].shape == (32, 48)
