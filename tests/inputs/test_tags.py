"""What a container or a bitstream states about its picture is applied or named: crops, packing, projection, grain."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vqpipe
from support.in_process import called
from support.pictures import moving
from support.running import account, command, lumas_read
from support.videos import (
    FFV1,
    LOSSLESS_H264,
    decoded_luma,
    ffmpeg,
    h264,
    muxed,
    real_file,
    side_by_side,
    with_sei,
    write,
    write_cropped,
)

VIEWS = moving(4)
SBS = side_by_side(VIEWS)


def padded(lumas, left, right, top, bottom):
    return np.pad(lumas, ((0, 0), (top, bottom), (left, right)))


@pytest.mark.parametrize("suffix", [".mkv", ".mov", ".mp4"])
def test_a_containers_crop_comes_before_the_eyes_are_split(tmp_path, suffix):
    margins = (16, 2, 6, 22)
    path = write_cropped(tmp_path / "a.mkv", padded(SBS, *margins), margins, *LOSSLESS_H264)
    path = muxed(tmp_path / f"b{suffix}", path)
    assert_array_equal(lumas_read(path, layout="sbs"), VIEWS)
    assert "the container's crop (left 16, right 2, top 6, bottom 22) makes 210x92 into 192x64." in account(path)


def test_a_containers_crop_in_a_pipe(tmp_path):
    path = write_cropped(tmp_path / "a.mkv", padded(SBS, 0, 0, 8, 8), (0, 0, 8, 8), *FFV1)
    assert "1 of 192x64" in command("probe", "-", input=path.read_bytes()).stdout


def test_an_odd_crop_is_rounded_as_ffmpeg_rounds_it(tmp_path):
    path = write_cropped(tmp_path / "a.mkv", VIEWS[0], (3, 2, 5, 8), *FFV1)
    ffmpeg("-i", path, tmp_path / "shown.y4m")
    result = vqpipe.score(path, tmp_path / "shown.y4m", metrics="psnr,chroma_psnr")
    assert [score.score for score in result.values()] == [100] * 3
    assert "rounded" in account(path)


def test_a_bitstreams_crop_at_the_left_is_exact(tmp_path):
    crop = ("-bsf:v", "h264_metadata=crop_left=14:crop_right=2")
    path = write(tmp_path / "a.mp4", padded(VIEWS[0], 14, 2, 0, 0), *LOSSLESS_H264, *crop)
    assert_array_equal(lumas_read(path), VIEWS[:1])
    assert "the bitstream's crop makes 112x64 into 96x64." in account(path)


def test_hevcs_display_window_is_named(tmp_path):
    x265 = ("-c:v", "libx265", "-preset", "ultrafast", "-x265-params", "log-level=none:display-window=4,0,4,0")
    assert "note: the default display window of 80x64" in account(write(tmp_path / "a.mp4", VIEWS[0], *x265))


@pytest.mark.parametrize("packing", [3, 4])
@pytest.mark.parametrize(("degrees", "mirrored"), [(90, False), (180, False), (270, False), (0, True), (90, True)])
def test_a_bitstreams_packing_describes_the_picture_as_decoded(tmp_path, packing, degrees, mirrored):
    lumas = np.concatenate(VIEWS, axis=2 if packing == 3 else 1)
    stored = write(tmp_path / "a.mp4", lumas, *LOSSLESS_H264, "-x264-params", f"frame-packing={packing}")
    turn = ("-display_rotation", degrees, *(["-display_hflip"] if mirrored else []))
    ffmpeg(*turn, "-i", stored, "-c", "copy", tmp_path / "b.mp4")
    upright = np.rot90(VIEWS, degrees // 90, axes=(2, 3))
    assert_array_equal(lumas_read(tmp_path / "b.mp4"), upright[..., ::-1] if mirrored else upright)


def packing_message(kind, flags="0 000001 0"):
    """`flags` are those for quincunx, the order of the eyes and a mirrored view."""
    return f"1 0 {kind:07b} {flags} 00000 {'0' * 16} 00000000 010 0"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda p: write(p / "a.mkv", SBS, *FFV1, "-metadata:s:v", "stereo_mode=anaglyph_cyan_red"), "anaglyph"),
        (lambda p: write(p / "a.mkv", SBS, *FFV1, "-metadata:s:v", "stereo_mode=row_interleaved_lr"), "lines"),
        (lambda p: with_sei(write(p / "a.h264", SBS, *h264()), 45, packing_message(7)), "a packing of its own"),
        (lambda p: with_sei(write(p / "a.h264", SBS, *h264()), 45, packing_message(3, "0 000001 1")), "mirrored"),
        (lambda p: write(p / "a_anaglyph.y4m", SBS), "named as an anaglyph"),
    ],
)
def test_stereo_that_cannot_be_split_never_takes_its_partners_layout(tmp_path, make, words):
    partner, path = write(tmp_path / "ref_sbs.y4m", SBS), make(tmp_path)
    with pytest.raises(vqpipe.VqpipeError, match=f"{words}.*cannot split"):
        vqpipe.score(partner, path)
    assert vqpipe.probe(path, layout="mono")["views"] == 1


def test_tags_that_disagree_get_a_warning(tmp_path):
    options = (*LOSSLESS_H264, "-x264-params", "frame-packing=3")
    path = muxed(
        tmp_path / "b.mkv", write(tmp_path / "a.h264", SBS, *options), "-metadata:s:v", "stereo_mode=right_left"
    )
    assert "(sbs_rl) is not that of the bitstream (sbs)" in vqpipe.probe(path)["warnings"][0]


def test_a_packing_that_changes_part_way_gets_a_warning(tmp_path):
    parts = [write(tmp_path / f"{n}.h264", SBS, *h264(30, f"frame-packing={n}")).read_bytes() for n in (3, 4)]
    (tmp_path / "a.h264").write_bytes(b"".join(parts))
    assert "changes its stereo packing part-way" in vqpipe.score(dist=tmp_path / "a.h264", metrics="si").warnings[0]


@pytest.mark.parametrize(
    ("sides", "projection"),
    [(0, "equirectangular"), (1 << 30, "half equirectangular"), (1 << 29, "partial equirectangular")],
)
def test_the_projection_is_read(tmp_path, sides, projection):
    """The Colour element makes way for a Projection, as FFmpeg cannot be told to write one."""
    element = b"\x76\x70\x9b\x76\x71\x81\x01\x76\x72\x94" + struct.pack(">5I", 0, 0, 0, sides, sides)
    options = ("-metadata:s:v", "title=" + "x" * (len(element) - 3), "-write_crc32", 0)
    before, _, after = (
        write(tmp_path / "a.mkv", SBS, *FFV1, *options).read_bytes().partition(b"\x53\x6e\x9b" + b"x" * 27)
    )
    at = after.index(b"\xb0\x81\xc0") - 1
    (tmp_path / "a.mkv").write_bytes(
        before + after[:at] + bytes([after[at] + len(element)]) + element + after[at + 1 :]
    )
    assert vqpipe.probe(tmp_path / "a.mkv")["files"][0]["projection"] == projection


def test_the_projection_of_real_footage():
    assert "projection  equirectangular" in called("probe", real_file("congo.mp4")).stdout


def grainy_av1(folder):
    options = ("-c:v", "libaom-av1", "-cpu-used", 8, "-aom-params", "film-grain-test=1")
    return write(folder / "a.mp4", VIEWS[0], *options)


def grainy_h264(folder):
    """One interval of luma, from 0 to 255, with a strength of 100."""
    message = "0 00 0 00 0010 100 00000000 000 00000000 11111111 000000011001000 010"
    return with_sei(write(folder / "a.h264", VIEWS[0], *h264()), 19, message)


@pytest.mark.parametrize("make", [grainy_av1, grainy_h264])
def test_film_grain_is_named_and_can_be_left_out(tmp_path, make):
    path = make(tmp_path)
    ffmpeg("-export_side_data", "film_grain", "-i", path, tmp_path / "plain.y4m")
    assert "--no-film-grain" in vqpipe.probe(path)["notes"][0]
    assert_array_equal(lumas_read(path)[0], decoded_luma(path, 96, 64))
    assert vqpipe.score(tmp_path / "plain.y4m", path)["psnr"].score < 100
    result = vqpipe.score(tmp_path / "plain.y4m", path, film_grain=False)
    assert (result["psnr"].score, [note for note in result.notes if "grain" in note]) == (100, [])


def test_no_grain_is_seen_where_there_is_none(tmp_path):
    assert "grain" not in account(write(tmp_path / "a.mkv", VIEWS[0], "-c:v", "libaom-av1", "-cpu-used", 8))


def test_alpha_is_named_where_it_hides_something(tmp_path):
    for opacity, treatment in ((1, "harmless"), (0.5, "note")):
        ffmpeg("-f", "lavfi", "-i", f"color=red@{opacity}:16x16:d=0.04,format=yuva420p", *FFV1, tmp_path / "a.mkv")
        assert f"{treatment}: the alpha channel" in account(tmp_path / "a.mkv")


@pytest.mark.parametrize(("profile", "compatibility", "treatment"), [(5, 0, "warning"), (8, 1, "note")])
def test_dolby_vision_is_named(tmp_path, profile, compatibility, treatment):
    """Its box takes the place of two that do not matter."""
    path = write(tmp_path / "a.mp4", VIEWS[0], *h264(), "-aspect", "3:2")
    data, record = path.read_bytes(), bytes([1, 0, profile << 1, 0b01101, compatibility << 4])
    at = data.index(b"pasp")
    assert data[at + 16 : at + 20] == b"btrt"
    path.write_bytes(data[: at - 4] + (36).to_bytes(4) + b"dvcC" + record.ljust(28, b"\0") + data[at + 32 :])
    assert f"{treatment}: Dolby Vision is not applied" in account(path)


def test_a_matrix_that_cannot_be_converted_is_not_taken_for_none(tmp_path):
    ref, dist = (write(tmp_path / f"{m}.mkv", VIEWS[0], *FFV1, tags=f"colorspace={m}") for m in ("bt709", "ycgco"))
    assert "ycgco" in vqpipe.score(ref, dist).warnings[0]
    assert "matrix ycgco" in called("probe", dist).stdout


def test_an_encrypted_file_is_called_that(tmp_path):
    key = "0" * 32
    options = ("-encryption_scheme", "cenc-aes-ctr", "-encryption_key", key, "-encryption_kid", key)
    with pytest.raises(vqpipe.VqpipeError, match="is encrypted"):
        vqpipe.probe(write(tmp_path / "a.mp4", VIEWS[0], *h264(), *options))


def test_a_packing_that_is_stated_late_is_no_change_if_it_is_the_layout_given(tmp_path):
    lumas = moving(4)[0]
    parts = [
        write(tmp_path / "a.h264", lumas, *h264(30, params)).read_bytes() for params in ("ref=1", "frame-packing=4")
    ]
    (path := tmp_path / "a.h264").write_bytes(b"".join(parts))
    assert not vqpipe.score(path, metrics="si", layout="tb").warnings
    assert "packing part-way" in vqpipe.score(path, metrics="si", layout="sbs").warnings[0]
