"""The same pictures give the same scores, however they are stored."""

import functools

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import vqpipe
from support.pictures import deepened, degraded, luma_of, moving
from support.running import lumas_read, scores
from support.videos import FFV1, LOSSLESS_H264, RAW, ffmpeg, h264, muxed, planar_bytes, write, write_pair

VIEWS = moving(5)
METRICS = "psnr,dpw_ssim,si,ti"

#: File name, FFmpeg's options, chroma sampling and depth.
STORAGES = [
    ("a.y4m", (), "420", 8),
    ("a.y4m", (), "422", 10),
    ("a.y4m", (), "444", 16),
    ("a.y4m", (), "400", 8),
    ("a.mp4", LOSSLESS_H264, "420", 8),
    ("a.ts", LOSSLESS_H264, "444", 10),
    ("a.h264", LOSSLESS_H264, "422", 8),
    ("a.mp4", ("-c:v", "libx265", "-x265-params", "lossless=1:log-level=none", "-preset", "ultrafast"), "420", 12),
    ("a.webm", ("-c:v", "libvpx-vp9", "-lossless", 1, "-cpu-used", 8), "420", 8),
    ("a.mkv", FFV1, "420", 16),
    ("a.mkv", FFV1, "400", 12),
    ("a.avi", ("-c:v", "ffvhuff"), "422", 8),
    ("a.avi", (*RAW, "-pix_fmt", "uyvy422", "-vtag", "UYVY"), "422", 8),
    ("a.avi", (*RAW, "-pix_fmt", "yuyv422"), "422", 8),
    ("a.mov", (*RAW, "-pix_fmt", "uyvy422"), "422", 8),
    ("a.mov", (*RAW, "-pix_fmt", "yuyv422"), "422", 8),
    ("a.avi", ("-c:v", "v210"), "422", 10),
    ("a.mov", ("-c:v", "v210"), "422", 10),
    ("a.nut", (*RAW, "-pix_fmt", "nv12"), "420", 8),
    ("a.nut", (*RAW, "-pix_fmt", "yuv420p10be"), "420", 10),
    ("a.nut", (*RAW, "-pix_fmt", "yuva420p"), "420", 8),
    ("a_{size}.yuv", (), "420", 8),
    ("a_{size}_10bit.yuv", (), "420", 10),
    ("a_{size}_nv12.yuv", ("-pix_fmt", "nv12"), "420", 8),
    ("a_{size}_p010le.yuv", ("-pix_fmt", "p010le"), "420", 10),
    ("a_{size}_y210le.yuv", ("-pix_fmt", "y210le"), "422", 10),
    ("a_{size}_uyvy422.yuv", ("-pix_fmt", "uyvy422"), "422", 8),
    ("a_{size}_yuv444p12le.yuv", (), "444", 12),
]
PACKINGS = {
    "sbs": lambda a, b: np.concatenate([a, b], axis=2),
    "tb": lambda a, b: np.concatenate([a, b], axis=1),
    "frames": lambda a, b: np.stack([a, b], axis=1).reshape(-1, *a.shape[1:]),
}


@functools.cache
def expected(bits, right_first=False):
    ref = tuple(deepened(view, bits) for view in (VIEWS[::-1] if right_first else VIEWS))
    if bits == 10:  # v210 cannot hold the lowest and highest codes
        ref = tuple(np.clip(view, 4, 1019) for view in ref)
    return ref, scores(vqpipe.score(ref, degraded(ref), metrics=METRICS, bit_depth=bits))


@pytest.mark.parametrize(("name", "options", "sampling", "bits"), STORAGES)
def test_every_layout_container_and_pixel_format(tmp_path, name, options, sampling, bits):
    ref = expected(bits)[0]

    def stored(prefix, lumas):
        path = tmp_path / (prefix + name.format(size="{2}x{1}".format(*lumas.shape)))
        return write(path, lumas, *options, sampling=sampling, bits=bits)

    inputs = {"auto": (stored("l", ref[0]), stored("r", ref[1]))}
    for layout, pack in PACKINGS.items():
        inputs[layout] = stored(layout, pack(*ref))
    if name.endswith((".mp4", ".mkv", ".avi", ".nut", ".ts")):
        inputs["streams"] = muxed(tmp_path / f"streams{name}", *inputs["auto"])
    if (name, sampling, bits) == ("a.mkv", "420", 16):  # the eyes are exchanged once split, whatever the storage
        inputs |= {f"{layout}_rl": source for layout, source in inputs.items() if layout != "auto"}
    for layout, source in inputs.items():
        eyes, wanted = expected(bits, right_first=layout.endswith("_rl"))
        result = vqpipe.score(source, degraded(eyes), ref_layout=layout, metrics=METRICS, bit_depth=bits, threads=1)
        assert scores(result) == wanted, layout
        assert not result.warnings


@pytest.mark.parametrize("pix_fmt", ["nv12", "nv21", "uyvy422", "yuyv422", "yvyu422", "p010le", "y210le", "nv24"])
def test_chroma_of_packed_formats_is_exact_too(tmp_path, pix_fmt):
    bits = 10 if "10" in pix_fmt else 8
    kind = {"bits": bits, "sampling": "422" if pix_fmt[0] in "uy" else "444" if "24" in pix_fmt else "420"}
    ref = write(tmp_path / "ref.y4m", deepened(VIEWS[0], bits), **kind)
    dist = write(tmp_path / "dist.yuv", deepened(VIEWS[0], bits), "-pix_fmt", pix_fmt, **kind)
    result = vqpipe.score(ref, dist, metrics="psnr,chroma_psnr", size="96x64", pix_fmt=pix_fmt)
    assert [score.score for score in result.values()] == [100] * 3


@pytest.mark.parametrize("size", [(426, 240), (65, 49)])
@pytest.mark.parametrize(("name", "options"), [("a.y4m", ()), ("a.mkv", FFV1), ("a.nut", (*RAW, "-pix_fmt", "nv12"))])
def test_padded_rows_and_odd_sizes(tmp_path, size, name, options):
    lumas = moving(2, *size)[0]
    assert_array_equal(lumas_read(write(tmp_path / name, lumas, *options))[0], lumas)


@pytest.mark.parametrize(
    ("header", "sampling", "bits"),
    [
        ("W96 H64 F25:1 XYSCSS=422", "422", 8),
        ("H64 W96  F0:0 I? A0:0 XYSCSS=420P10", "420", 10),
        ("W96 H64 C420paldv XLENGTH=5\r", "420", 8),
        ("W96 H64 C444p12 X" + "long" * 999, "444", 12),
    ],
    ids=lambda value: str(value)[:20],
)
def test_rare_y4m_headers(tmp_path, header, sampling, bits):
    lumas = deepened(VIEWS[0], bits)
    frames = b"".join(b"FRAME Ip\n" + planar_bytes([luma], bits, sampling) for luma in lumas)
    (tmp_path / "a.y4m").write_bytes(f"YUV4MPEG2 {header}\n".encode() + frames)
    assert_array_equal(lumas_read(tmp_path / "a.y4m")[0], lumas)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("gray_cat_96x64.yuv", "notes", "read as gray, going by its name"),
        ("a_96x64_400.yuv", "notes", "read as gray, going by its name"),
        ("a_96x64.rgb", "warnings", "named as RGB"),
        ("a_192x128_to_96x64.yuv", "warnings", "several sizes"),
    ],
)
def test_a_raw_name_that_may_mislead_is_not_followed_in_silence(tmp_path, name, kind, words):
    path = tmp_path / name
    path.write_bytes(planar_bytes(VIEWS[0][:4]))
    assert words in " ".join(getattr(vqpipe.score(path, metrics="si"), kind))
    told = vqpipe.score(path, metrics="si", layout="mono", size="96x64", pix_fmt="yuv420p")
    assert (told.frames, told.notes, told.warnings) == (4, [], [])


@pytest.mark.parametrize(("rate", "fps"), [("p50", 50), ("p29.97", 29.97), ("p25.420", 25), ("p8bit", None)])
def test_the_rate_in_a_raw_name(tmp_path, rate, fps):
    (path := tmp_path / f"a_96x64{rate}.yuv").write_bytes(planar_bytes(VIEWS[0]))
    assert vqpipe.probe(path)["fps"] == fps


def test_one_stream_in_any_container_or_at_a_variable_rate_scores_alike(tmp_path):
    views = moving(20)
    ref = write(tmp_path / "ref.y4m", views[0])
    first = write(tmp_path / "a.mp4", views[0], *h264())
    wanted = scores(vqpipe.score(ref, first))
    uneven = ("-bsf:v", "setts=pts=PTS+PTS*abs(PTS)/4000:dts=DTS+DTS*abs(DTS)/4000")
    for name, options in {"a.mkv": (), "a.ts": (), "a.h264": (), "a.avi": (), "a.flv": (), "vfr.mkv": uneven}.items():
        ffmpeg("-i", first, "-c", "copy", *options, tmp_path / name)
        result = vqpipe.score(ref, tmp_path / name)
        assert (scores(result), result.warnings) == (wanted, []), name


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif", "jpg"])
def test_still_pairs(tmp_path, suffix):
    paths = (tmp_path / f"l.{suffix}", tmp_path / f"r.{suffix}")
    for path, rgb in zip(paths, np.random.default_rng(0).integers(0, 256, (2, 49, 65, 3), np.uint8), strict=True):
        Image.fromarray(rgb).save(path)
    assert_array_equal(lumas_read(paths)[:, 0], [luma_of(np.asarray(Image.open(path))) for path in paths])


@pytest.mark.parametrize("mode", ["P", "RGBA", "LA", "L", "1"])
def test_other_kinds_of_png(tmp_path, mode):
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (33, 41, 3), np.uint8)).convert(mode)
    image.save(tmp_path / "a.png")
    assert_array_equal(lumas_read(tmp_path / "a.png")[0, 0], luma_of(np.asarray(image.convert("RGB"))))


def test_a_16_bit_colour_png_keeps_its_depth(tmp_path):
    rgb = np.random.default_rng(0).integers(0, 65536, (16, 24, 3), np.uint16)
    ffmpeg("-f", "rawvideo", "-pix_fmt", "rgb48le", "-s", "24x16", "-i", "-", tmp_path / "a.png", data=rgb.tobytes())
    assert_array_equal(lumas_read(tmp_path / "a.png")[0, 0], luma_of(rgb))


def test_rgb_video_stored_bottom_up(tmp_path):
    rgb = np.random.default_rng(0).integers(0, 256, (2, 16, 24, 3), np.uint8)
    source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "24x16", "-i", "-")
    bottom_up = ("-pix_fmt", "bgr24", "-flipped_raw_rgb", 1, "-vf", "vflip")
    ffmpeg(*source, *RAW, *bottom_up, tmp_path / "a.avi", data=rgb.tobytes())
    assert_array_equal(lumas_read(tmp_path / "a.avi")[0], luma_of(rgb))


def test_folders_and_patterns_are_read_in_natural_order(tmp_path):
    lumas = moving(12)[0]
    for folder, pattern in (("plain", "f%d.png"), ("padded", "f%04d.png")):
        (tmp_path / folder).mkdir()
        for number, luma in enumerate(lumas, 1):
            Image.fromarray(luma).save(tmp_path / folder / (pattern % number))
        (tmp_path / folder / "notes.txt").write_text("not a picture")
        assert_array_equal(lumas_read(tmp_path / folder)[0], lumas)
        assert_array_equal(lumas_read(tmp_path / folder / pattern)[0], lumas)


def test_a_folder_with_both_eyes_is_not_one_sequence_in_silence(tmp_path):
    for eye, view in zip(("left", "right"), VIEWS, strict=True):
        for number, luma in enumerate(view):
            Image.fromarray(luma).save(tmp_path / f"{eye}_{number}.png")
    assert "several sequences" in vqpipe.score(tmp_path, metrics="si").warnings[0]
    assert not vqpipe.score(tmp_path / "left_%d.png", metrics="si").warnings


def test_arrays_in_every_form():
    wanted = expected(8)[1]

    def one_buffer(stack):
        buffer = np.empty_like(stack[0])
        for picture in stack:
            buffer[:] = picture
            yield buffer

    grey_as_rgb = tuple(np.stack([view] * 3, axis=-1) for view in VIEWS)
    forms = [list(VIEWS), tuple(map(list, VIEWS)), tuple(map(one_buffer, VIEWS)), zip(*VIEWS, strict=True), grey_as_rgb]
    for form in forms:
        assert scores(vqpipe.score(form, degraded(VIEWS), metrics=METRICS)) == wanted
    assert VIEWS[0].flags.writeable, "the caller's arrays are left as they were"


@pytest.mark.parametrize(
    ("array", "settings", "message"),
    [
        (np.zeros((16, 16), np.uint16), {}, "Give bit_depth"),
        (np.zeros((16, 16)), {}, "float64"),
        (np.full((16, 16), 1024, np.uint16), {"bit_depth": 10}, "exceeds 10 bits"),
        (np.zeros(16, np.uint8), {}, "not an array of shape"),
        ([], {}, "no pictures"),
        (7, {}, "Give a path"),
    ],
)
def test_arrays_that_do_not_say_what_they_are(array, settings, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.score(array, array, **settings)


@pytest.mark.parametrize(
    "name", ["take:1.mp4", "a b, c.mp4", "100%d.mp4", "caf\u00e9 %04d.png", "concat:a|b.mp4", "-x.mp4"]
)
def test_odd_names_are_files(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    lumas = VIEWS[0][:1]
    if name.endswith("png"):
        Image.fromarray(lumas[0]).save(tmp_path / name)
    else:
        write(tmp_path / name, lumas, *LOSSLESS_H264)
    assert_array_equal(lumas_read(name)[0], lumas)


def test_cover_art_is_skipped(tmp_path):
    video, cover = write_pair(tmp_path, "a.mp4", VIEWS, *LOSSLESS_H264)[0], tmp_path / "cover.png"
    Image.fromarray(VIEWS[1][0]).save(cover)
    path = tmp_path / "with_cover.mp4"
    ffmpeg("-i", cover, "-i", video, "-map", 0, "-map", 1, "-c", "copy", "-disposition:0", "attached_pic", path)
    with av.open(path) as container:
        assert len(container.streams.video) == 2
    assert_array_equal(lumas_read(path), VIEWS[:1])


def test_tags_that_are_not_utf8_do_no_harm(tmp_path):
    path = write(tmp_path / "a.avi", VIEWS[0], *FFV1, "-metadata", "title=cafX")
    path.write_bytes(path.read_bytes().replace(b"cafX", b"caf\xe9"))
    assert_array_equal(lumas_read(path)[0], VIEWS[0])
