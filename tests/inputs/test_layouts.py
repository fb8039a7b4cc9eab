import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import vqpipe
from support.in_process import called
from support.pictures import luma_of, moving
from support.running import lumas_read, strict_json
from support.videos import FFV1, LOSSLESS_H264, decoded_luma, ffmpeg, h264, real_file, side_by_side, write, write_pair

VIEWS = moving(6)
SBS, TB = side_by_side(VIEWS), np.concatenate(VIEWS, axis=1)
ALTERNATING = np.stack(VIEWS, axis=1).reshape(-1, 64, 96)


def mode(name):
    return (*FFV1, "-metadata:s:v", f"stereo_mode={name}")


def sei(packing):
    return (*LOSSLESS_H264, "-x264-params", f"frame-packing={packing}")


@pytest.mark.parametrize(
    ("name", "lumas", "options"),
    [
        ("a.mkv", SBS, mode("left_right")),
        ("a.mkv", side_by_side(VIEWS[::-1]), mode("right_left")),
        ("a.mkv", TB, mode("top_bottom")),
        ("a.mkv", np.concatenate(VIEWS[::-1], axis=1), mode("bottom_top")),
        ("a.mkv", ALTERNATING, mode("block_lr")),
        ("a.h264", SBS, sei(3)),
        ("a.ts", TB, sei(4)),
        ("a.mp4", ALTERNATING, sei(5)),
        ("film.SBS.y4m", SBS, ()),
        ("film_hsbs_1080p.y4m", SBS, ()),
        ("film (tab).y4m", TB, ()),
        ("film-OU.y4m", TB, ()),
    ],
)
def test_stereo_is_found_without_a_flag(tmp_path, name, lumas, options):
    path = write(tmp_path / name, lumas, *options)
    assert_array_equal(lumas_read(path), VIEWS)
    assert_array_equal(lumas_read(path, layout="mono")[0], lumas)


def test_mp4s_st3d_box(tmp_path):
    tagged = write(tmp_path / "a.mkv", TB, *LOSSLESS_H264, "-metadata:s:v", "stereo_mode=top_bottom")
    ffmpeg("-i", tagged, "-c", "copy", "-strict", "-2", tmp_path / "a.mp4")
    assert b"st3d" in (tmp_path / "a.mp4").read_bytes()
    assert_array_equal(lumas_read(tmp_path / "a.mp4"), VIEWS)


def test_a_packing_that_cannot_be_split_is_refused(tmp_path):
    with pytest.raises(vqpipe.VqpipeError, match="interleaved by checkerboard"):
        lumas_read(write(tmp_path / "a.mp4", SBS, *sei(0)))


@pytest.mark.parametrize("name", ["table.y4m", "our_house.y4m", "sbsx.y4m"])
def test_part_of_a_word_says_nothing(tmp_path, name):
    path = write(tmp_path / name, SBS)
    result = vqpipe.score(path, path)
    assert list(result) == ["psnr", "ssim", "pw_ssim"]
    assert result["ssim"].left is None
    assert "scored as 2D" in result.notes[0]
    with pytest.raises(vqpipe.VqpipeError, match=r"dpw_ssim needs stereo.*--layout"):
        vqpipe.score(path, path, metrics="dpw_ssim")


@pytest.mark.parametrize(
    ("layout", "names"),
    [
        ("sbs", "a_180_LR|a_180x180_3dh|a.3D.HalfSBS|a_LR|a (2012) 3D Full-SBS|a side by side|a_sbs_lr|a_3DSBS"),
        ("sbs_rl", "a_RL|a_180_RL|a_sbs_rl"),
        (
            "tb",
            "a_360_TB|a_3dv|a.3D.HalfOU|a.3D.Half-OU|clip_tab|clip_tab_qp32|a 3D Tab|Film 2012 TAB|a.HTAB|a_Over-Under",
        ),
        ("tb_rl", "a_BT|a_tab_rl"),
        ("mono", "Galaxy Tab review|Galaxy.Tab.S9.review|guitar tab|Etre ou ne pas etre|OU at Texas|a_BT.709|a 2 TB"),
        ("mono", "a_LR_x4|lr_schedule|a_sbs_tab|a_360"),
    ],
)
def test_names_as_players_and_servers_spell_them(tmp_path, layout, names):
    for name in names.split("|"):
        (tmp_path / f"{name}.y4m").write_bytes(b"YUV4MPEG2 W16 H16 Cmono\nFRAME\n" + bytes(256))
        found = vqpipe.probe(tmp_path / f"{name}.y4m")
        assert (found["layout"], "going by its name" in found["notes"][0]) == (layout, layout != "mono"), name


@pytest.mark.parametrize(
    ("name", "projection"),
    [("a_180_LR", "half equirectangular"), ("a_360_TB", "equirectangular"), ("a_MKX200", "fisheye"), ("a_360", None)],
)
def test_a_vr_name_tells_the_projection(tmp_path, name, projection):
    (tmp_path / f"{name}.y4m").write_bytes(b"YUV4MPEG2 W16 H16 Cmono\nFRAME\n" + bytes(256))
    assert vqpipe.probe(tmp_path / f"{name}.y4m")["files"][0]["projection"] == projection


def test_lr_beside_hr_is_low_resolution(tmp_path):
    result = vqpipe.score(write(tmp_path / "a_HR.y4m", SBS), write(tmp_path / "a_LR.y4m", SBS))
    assert result.inputs["dist"]["layout"] == "mono"


@pytest.mark.parametrize(("width", "height", "gap"), [(1920, 1080, 45), (1280, 720, 30)])
def test_hdmi_frame_packing_has_rows_between_the_views(tmp_path, width, height, gap):
    views = np.random.default_rng(0).integers(0, 256, (2, 1, height, width), np.uint8)
    path = write(tmp_path / "a.y4m", np.concatenate([views[0], np.zeros((1, gap, width), np.uint8), views[1]], axis=1))
    assert_array_equal(lumas_read(path), views)
    result = vqpipe.score(
        path, write(tmp_path / "b.y4m", np.concatenate(views, axis=1)), ref_layout="tb", metrics="psnr"
    )
    assert result["psnr"].score == 100
    assert f"The {gap} rows between its views are left out" in result.notes[0]


def test_an_untagged_side_follows_the_other(tmp_path):
    swapped = side_by_side(VIEWS[::-1])
    tagged, plain = write(tmp_path / "a.mkv", swapped, *mode("right_left")), write(tmp_path / "b.y4m", swapped)
    files = write_pair(tmp_path, "c.y4m", VIEWS)
    ffmpeg("-i", files[0], "-i", files[1], "-map", 0, "-map", 1, *FFV1, tmp_path / "f.mkv")
    cases = [
        (tagged, plain, "dist", "sbs_rl"),
        (plain, tagged, "ref", "sbs_rl"),
        (files, write(tmp_path / "d.y4m", SBS), "dist", "sbs"),
        (files, write(tmp_path / "e.y4m", TB), "dist", "tb"),
        (files, tmp_path / "f.mkv", "dist", "streams"),
    ]
    for ref, dist, side, layout in cases:
        result = vqpipe.score(ref, dist)
        assert (result["psnr"].score, result["dpw_ssim"].score) == (100, 1)
        assert (result.inputs[side]["layout"], result.inputs[side]["layout_source"]) == (layout, "geometry")
        assert f"read as {layout}" in result.notes[0]


def test_one_eye_or_half_width_packing_cannot_be_told_apart_and_is_refused(tmp_path):
    with pytest.raises(vqpipe.VqpipeError, match="--dist-layout"):
        vqpipe.score(VIEWS, write(tmp_path / "a.y4m", VIEWS[0]))


def test_mv_hevc_has_the_eyes_that_ffmpeg_gives():
    path = real_file("water_180_mvhevc_5frames.mov")
    eyes = [decoded_luma(path, 1934, 2160, "-map", f"0:v:vpos:{eye}") for eye in ("left", "right")]
    assert eyes[0].shape[0] == 5
    assert np.array_equal(lumas_read(path), eyes)
    assert np.array_equal(lumas_read(path, layout="mono", frames=1)[0, 0], eyes[1][0]), (
        "the base layer is the right eye"
    )


@pytest.mark.parametrize(
    ("name", "layout", "size"),
    [
        ("congo.mp4", "tb", [1920, 540]),
        ("frozenpond.mpo", "streams", [640, 480]),
        ("water_180_mvhevc_5frames.mov", "mvhevc", [1934, 2160]),
    ],
)
def test_probe_of_real_files(name, layout, size):
    found = strict_json(called("probe", real_file(name), "--json").stdout)
    assert (found["layout"], found["layout_source"], found["view_size"]) == (layout, "metadata", size)
    assert "as its metadata says" in called("probe", real_file(name)).stdout


def test_plain_hevc_is_not_mv_hevc(tmp_path):
    path = write(tmp_path / "a.mp4", VIEWS[0], "-c:v", "libx265", "-x265-params", "log-level=none")
    with pytest.raises(vqpipe.VqpipeError, match="one view, so it is not MV-HEVC"):
        lumas_read(path, layout="mvhevc")


def test_mvc_is_named_where_stereo_is_asked_for(tmp_path):
    """With no MVC encoder at hand, a slice of a second view (NAL type 20) is added to a plain stream."""
    path = write(tmp_path / "a.h264", VIEWS[0][:1], *h264())
    path.write_bytes((path.read_bytes() + b"\x00\x00\x00\x01\x74\x00\x00\x45\x88\x84\x21") * 2)
    for ask in ({"ref": VIEWS}, {"ref": path, "layout": "frames"}, {"metrics": "sazzad"}):
        with pytest.raises(vqpipe.VqpipeError, match="MVC"):
            vqpipe.score(dist=path, **ask)
    assert "MVC" in vqpipe.score(path, path).warnings[0]


def test_mpo_and_jps(tmp_path):
    left, right = (Image.fromarray(np.dstack([view[0], view[1], view[2]])) for view in VIEWS)
    left.save(tmp_path / "a.mpo", save_all=True, append_images=[right])
    with Image.open(tmp_path / "a.mpo") as stored:
        eyes = [luma_of(np.asarray(stored.seek(n) or stored)) for n in (0, 1)]
    assert_array_equal(lumas_read(tmp_path / "a.mpo")[:, 0], eyes)
    Image.fromarray(np.hstack([right, left])).save(tmp_path / "a.jps", "JPEG")
    packed = luma_of(np.asarray(Image.open(tmp_path / "a.jps")))
    assert_array_equal(lumas_read(tmp_path / "a.jps")[:, 0], [packed[:, 96:], packed[:, :96]])
    left.save(tmp_path / "preview.jpg", "MPO", save_all=True, append_images=[left.reduce(2)])
    assert vqpipe.probe(tmp_path / "preview.jpg")["views"] == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layout": "sbss"}, "Did you mean 'sbs'"),
        ({"layout": "sbs"}, "each eye has its own"),
        ({"ref_layout": "tb"}, "exclude each other"),
    ],
)
def test_layouts_that_make_no_sense(settings, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.score(VIEWS, VIEWS, **settings)


def test_an_odd_width_cannot_be_side_by_side():
    with pytest.raises(vqpipe.VqpipeError, match="cannot be halved"):
        lumas_read(SBS[..., 1:], layout="sbs")
