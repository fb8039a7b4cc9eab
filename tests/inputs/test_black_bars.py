import re

import numpy as np
import pytest

import vqpipe
from support.pictures import moving
from support.running import command
from support.videos import LOSSLESS_H264, ffmpeg, h264, side_by_side, write

VIEWS = moving(4, 320, 136)


def with_bars(lumas, top=22, bottom=22, left=0, right=0):
    return np.pad(lumas, ((0, 0), (top, bottom), (left, right)), constant_values=16)


def crops_named(text):
    return {f"{side}_crop": crop for side, crop in re.findall(r"--(ref|dist)-crop (\d[\w:=]+)", str(text))}


def advice(ref, dist, **settings):
    with pytest.raises(vqpipe.VqpipeError, match="another shape") as refusal:
        vqpipe.score(ref, dist, **settings)
    return str(refusal.value)


@pytest.mark.parametrize("codec", [LOSSLESS_H264, h264(38)])
@pytest.mark.parametrize(
    ("change", "crops"),
    [
        ("crop=320:136", {"ref_crop": "320:136:0:22"}),
        ("crop=300:120:14:30", {"ref_crop": "300:120:14:30"}),
        ("crop=318:180:2:0", {"ref_crop": "318:180:2:0"}),
        ("pad=320:182:0:0", {"dist_crop": "320:180:0:0"}),
        ("pad=336:192:10:4:white", {"dist_crop": "320:180:10:4"}),
        ("crop=320:136,pad=352:136:16:0", {"ref_crop": "320:136:0:22", "dist_crop": "320:136:16:0"}),
        ("crop=320:136,scale=160:68", {"ref_crop": "320:136:0:22"}),
        ("scale=480:270,pad=480:360:0:44", {"dist_crop": "480:270:0:44"}),
        ("crop=240:180,scale=160:120", {"ref_crop": "240:180:40:0"}),
    ],
)
def test_the_error_gives_the_crop_that_mends_it(tmp_path, change, crops, codec):
    ref = write(tmp_path / "ref.y4m", with_bars(VIEWS[0]))
    ffmpeg("-i", ref, "-vf", change, *codec, tmp_path / "dist.mp4")
    assert crops_named(advice(ref, tmp_path / "dist.mp4")) == crops
    result = vqpipe.score(ref, tmp_path / "dist.mp4", **crops)
    assert not result.warnings
    assert (result["psnr"].score == 100) == (codec == LOSSLESS_H264 and "scale" not in change)


def test_an_odd_crop_of_subsampled_video_is_named_as_exact(tmp_path):
    ref, dist = write(tmp_path / "ref.y4m", VIEWS[0]), VIEWS[0][:, 11:111, 7:208]
    crops = crops_named(advice(ref, dist))
    assert crops == {"ref_crop": "201:100:7:11:exact=1"}
    assert vqpipe.score(ref, dist, **crops)["psnr"].score == 100


def test_a_crop_that_is_already_given_is_counted_in():
    text = advice(with_bars(VIEWS[0]), VIEWS[0], ref_crop="320:160:0:10")
    assert crops_named(text) == {"ref_crop": "320:136:0:22"}


def test_a_fade_from_black_is_waited_out_also_in_a_pipe(tmp_path):
    lumas = np.concatenate([np.full_like(VIEWS[0], 16)] * 3 + [VIEWS[0]])
    ref, dist = write(tmp_path / "ref.y4m", with_bars(lumas, 30, 14)), write(tmp_path / "dist.y4m", lumas)
    done = command("score", "-r", "-", "-d", dist, status=2, input=ref.read_bytes())
    assert "--ref-crop 320:136:0:30" in done.stderr


def test_the_crop_is_of_one_view_also_where_it_is_squeezed():
    ref = tuple(with_bars(view) for view in VIEWS)
    for dist in (side_by_side(VIEWS), side_by_side(VIEWS)[..., ::2]):
        assert crops_named(advice(ref, dist, dist_layout="sbs")) == {"ref_crop": "320:136:0:22"}


def test_no_crop_is_made_up():
    packed = np.concatenate(VIEWS, axis=1)
    text = advice(packed, with_bars(packed, 0, 16), layout="tb")
    assert "as a whole" in text
    assert not crops_named(text)
    assert not crops_named(advice(with_bars(VIEWS[0]), VIEWS[0][:, ::-1]))


def test_bars_that_keep_the_shape_are_a_warning():
    lumas = VIEWS[0][:, :128, :256]
    boxed = with_bars(lumas, 8, 8, 16, 16)
    (warning,) = vqpipe.score(lumas, boxed).warnings
    assert crops_named(warning) == {"dist_crop": "256:128:16:8"}
    (warning,) = vqpipe.score(boxed, lumas).warnings
    assert crops_named(warning) == {"ref_crop": "256:128:16:8"}
    assert not vqpipe.score(boxed, boxed[:, ::2, ::2]).warnings
