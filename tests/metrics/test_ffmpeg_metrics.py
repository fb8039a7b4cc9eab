"""The metrics that FFmpeg's filters compute, against the ffmpeg program."""

import json
import os
import re

import av.filter
import cv2
import numpy as np
import pytest
from skimage.data import stereo_motorcycle

import vqpipe
from support.pictures import deepened, degraded, moving
from support.running import command
from support.videos import ffmpeg, h264, write_pair
from vqpipe.stages.libvmaf import features

FOUR = "cambi,psnr_hvs,ciede2000,xpsnr"


def colour_clips(folder, eye=0, size=(256, 176), pix_fmt="yuv420p", rate=25, frames=11):
    """A reference, half of it a dark, smooth sky that bands, and an encode with errors in every plane."""
    (width, height), photo = size, stereo_motorcycle()[eye]
    pan = np.stack([photo[n * n // 2 :, 3 * n :][:height, :width] for n in range(frames)])
    pan[:, : height // 2] = np.linspace(30, 36 + eye, width)[:, None]
    ref, dist = folder / f"ref{eye}.y4m", folder / f"dist{eye}.y4m"
    for path, pictures in ((ref, pan), (dist, np.where(pan > 40, pan // 16 * 16 + 8, pan))):
        pictures.tofile(folder / "pan.rgb")
        raw = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", rate, "-i", folder / "pan.rgb")
        ffmpeg(*raw, "-pix_fmt", pix_fmt, "-strict", -1, path)
    return ref, dist


def libvmaf(ref, dist, options):
    graph = f"libvmaf=log_fmt=json:log_path=v.json:{options}"
    ffmpeg("-i", dist, "-i", ref, "-lavfi", graph, "-f", "null", "-", cwd=ref.parent)
    frames = [frame["metrics"] for frame in json.loads((ref.parent / "v.json").read_text())["frames"]]
    return {name: [frame[name] for frame in frames] for name in frames[0]}


def xpsnr(ref, dist):
    """Each frame's value, and the average."""
    printed = ffmpeg("-i", ref, "-i", dist, "-lavfi", "xpsnr=stats_file=-", "-f", "null", "-").decode()
    *frames, average = map(float, re.findall(r" y: (\S+)", printed))
    return frames, average


@pytest.mark.parametrize(("pix_fmt", "rate"), [("yuv420p", 25), ("yuv420p10le", 60)])
def test_the_four_are_ffmpegs_wherever_a_run_begins(tmp_path, pix_fmt, rate):
    ref, dist = zip(*(colour_clips(tmp_path, eye, pix_fmt=pix_fmt, rate=rate) for eye in (0, 1)), strict=True)
    log = tmp_path / "log.jsonl"
    result = vqpipe.score(ref, dist, metrics=FOUR, log=log)
    rows = result.to_dataframe()
    for eye, f, h in zip(("left", "right"), ref, dist, strict=True):
        expected = libvmaf(f, h, "feature=name=cambi|name=psnr_hvs|name=ciede")
        assert min(expected["cambi"]) > 0.1
        for name in ("cambi", "psnr_hvs", "ciede2000"):
            assert list(rows[f"{name}_{eye}"]) == pytest.approx(expected[name], abs=1e-5)
        frames, average = xpsnr(f, h)
        assert list(rows[f"xpsnr_{eye}"]) == pytest.approx(frames, abs=1e-4)
        assert getattr(result["xpsnr"], eye) == pytest.approx(average, abs=1e-4)
        assert xpsnr(h, f)[0] != pytest.approx(frames, abs=0.01), "the order of the inputs matters"
    whole = log.read_bytes()
    for kept in (2, 7):
        log.write_bytes(b"".join(whole.splitlines(keepends=True)[:kept]))
        vqpipe.score(ref, dist, metrics=FOUR, log=log, resume=True)
        assert log.read_bytes() == whole
    for name in FOUR.split(","):
        assert list(vqpipe.score(ref, dist, metrics=name, every=5).to_dataframe()[name]) == list(rows[name][::5])


def test_libvmafs_features_share_one_filter(tmp_path, monkeypatch):
    calls, real = [], features.libvmaf_scores
    monkeypatch.setattr(features, "libvmaf_scores", lambda clip, options: calls.append(options) or real(clip, options))
    vqpipe.score(*colour_clips(tmp_path, frames=2), metrics=f"{FOUR},vmaf")
    assert [options["feature"].count("name=") for options in calls] == [3]


def test_equal_pictures_stop_at_100_db_and_cambi_needs_no_reference(tmp_path):
    ref, _ = colour_clips(tmp_path, frames=2)
    result = vqpipe.score(ref, ref, metrics=FOUR)
    assert [result[name].score for name in ("psnr_hvs", "ciede2000", "xpsnr")] == [100] * 3
    assert vqpipe.score(dist=ref, metrics="cambi")["cambi"].score == result["cambi"].score > 0


def test_xpsnr_of_deep_views_whose_rows_ffmpeg_would_pad():
    """The filter reads such rows wrongly. The same samples at 8 bit have a peak that is 0.03 dB lower."""
    ref = moving(3, 162, 120)[0]
    shallow = vqpipe.score(ref, ref // 16 * 16, metrics="xpsnr")["xpsnr"].score
    deep = vqpipe.score(ref * np.uint16(4), ref // 16 * np.uint16(64), metrics="xpsnr", bit_depth=10)["xpsnr"].score
    assert deep == pytest.approx(shallow + 20 * np.log10(1023 / 1020), abs=1e-3)


@pytest.mark.parametrize(("size", "pix_fmt"), [((65, 33), "yuv420p"), ((64, 32), "yuv422p"), ((64, 32), "yuv420p")])
def test_ciede2000_is_that_of_the_chroma_repeated_to_full_size(tmp_path, size, pix_fmt):
    clips = colour_clips(tmp_path, size=size, pix_fmt=pix_fmt, frames=1)
    for path in clips:
        with av.open(str(path)) as file:
            planes = next(file.decode(video=0)).planes
            luma, *chroma = (np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in planes)
            down = 2 if pix_fmt == "yuv420p" else 1
            full = [plane.repeat(down, 0).repeat(2, 1)[: size[1], : size[0]] for plane in chroma]
        header = "YUV4MPEG2 W{} H{} F25:1 C444\nFRAME\n".format(*size).encode()
        path.with_stem(f"full_{path.stem}").write_bytes(header + np.stack([luma, *full]).tobytes())
    expected = libvmaf(*(path.with_stem(f"full_{path.stem}") for path in clips), "model='':feature=name=ciede")[
        "ciede2000"
    ]
    result = vqpipe.score(*clips, metrics="ciede2000")
    assert [result["ciede2000"].score] == pytest.approx(expected, abs=1e-5)
    assert any("4:4:4" in note for note in result.notes) == ((size, pix_fmt) != ((64, 32), "yuv420p"))


@pytest.mark.parametrize(
    ("metric", "shape", "bits", "message"),
    [
        ("vmaf", (66, 66), 8, "66 pixels wide"),
        ("vmaf", (66, 82), 8, "82 pixels wide"),
        ("cambi", (200, 200), 8, "at least 216"),
        ("cambi", (20, 300), 8, "ten times"),
        ("xpsnr", (64, 64), 16, "at most 14 bits"),
        ("xpsnr", (1153, 2050), 8, "even width and height"),
        ("psnr_hvs", (64, 64, 3), 16, "at most 12 bits"),
        ("ciede2000", (64, 64), 8, "needs colour"),
    ],
)
def test_views_that_a_filter_gets_wrong_are_refused(metric, shape, bits, message):
    view = np.zeros(shape, np.uint8 if bits == 8 else np.uint16)
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.score(view, view, metrics=metric, bit_depth=bits)


def test_vmaf_beside_the_refused_widths_does_not_depend_on_the_heap(tmp_path):
    for width in (64, 70):
        pair = write_pair(tmp_path, f"{width}.y4m", (moving(2, width, 66)[0], degraded(moving(2, width, 66))[0]))
        flags = ("score", "-r", pair[0], "-d", pair[1], "-m", "vmaf", "--log", "-")
        first, second = (command(*flags, env=os.environ | {"MALLOC_PERTURB_": fill}).stdout for fill in ("1", "170"))
        assert first == second and "vmaf" in first


def write_model(path, motion, motion_options):
    """A made-up model that depends much on motion."""
    machine = "svm_type nu_svr\nkernel_type rbf\ngamma 0.5\nnr_class 2\ntotal_sv 1\nrho 0\nSV\n1 1:1 2:0 \n"
    model = {
        "model_type": "LIBSVMNUSVR",
        "norm_type": "linear_rescale",
        "feature_names": ["VMAF_integer_feature_adm2_score", f"VMAF_integer_feature_{motion}_score"],
        "feature_opts_dicts": [{}, motion_options],
        "slopes": [0.01, 1, 0.03],
        "intercepts": [0, 0, 0],
        "model": machine,
    }
    path.write_text(json.dumps({"model_dict": model}))


@pytest.mark.parametrize(
    ("motion", "options"),
    [("motion2", {}), ("motion3", {"motion_five_frame_window": True, "motion_moving_average": True})],
)
def test_vmaf_takes_a_model_file(tmp_path, motion, options):
    ref, dist = colour_clips(tmp_path, size=(96, 64), frames=19)
    model = tmp_path / ("my model's.json" if os.name == "nt" else "C:\\my model's=1.json")
    for path in (model, tmp_path / "m.json"):
        write_model(path, motion, options)
    expected = libvmaf(ref, dist, "model=path=m.json")["vmaf"]
    assert np.ptp(expected) > 1
    for every in (1, 2):
        result = vqpipe.score(ref, dist, metrics="vmaf", options={"vmaf.model": str(model)}, every=every)
        assert list(result.to_dataframe().vmaf) == pytest.approx(expected[::every], abs=1e-3)
    assert "files_fingerprint" in result.settings["options"]["vmaf"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Did you mean 'vmaf_4k_v0.6.1'"),
        ("[1]", "not a VMAF model"),
        ('{"model_dict": {"model": "x", "feature_names": ["y"]}}', "libvmaf cannot score"),
    ],
)
def test_a_bad_model_is_named(tmp_path, text, message):
    model = tmp_path / "vmaf_4k_v061"
    if text:
        model.write_text(text)
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.score(moving(1), moving(1), metrics="vmaf", options={"vmaf.model": model})


def test_2160p_views_get_a_note_on_the_4k_model():
    strip = cv2.resize(moving(1)[0][0], (3840, 64))
    for model, expected in (("vmaf_v0.6.1", 1), ("vmaf_4k_v0.6.1", 0), ("vmaf_4k_v0.6.1neg", 0)):
        notes = vqpipe.score(strip, strip, metrics="vmaf", options={"vmaf.model": model}).notes
        assert sum("vmaf.model=vmaf_4k_v0.6.1." in note for note in notes) == expected


@pytest.mark.parametrize("bits", [8, 10])
def test_vmaf_is_ffmpegs_on_the_whole_clip_also_across_a_resume(tmp_path, bits):
    views = [deepened(view[np.cumsum(np.arange(21) % 4)], bits) for view in moving(40, 176, 144, step=1)]
    ref = write_pair(tmp_path, "ref.y4m", views, bits=bits)
    dist = write_pair(tmp_path, "dist.mp4", views, *h264(40 if bits == 8 else 54), bits=bits)
    log = tmp_path / "log.jsonl"
    rows = vqpipe.score(ref, dist, metrics="vmaf", log=log).to_dataframe()
    for eye, f, h in zip(("left", "right"), ref, dist, strict=True):
        ffmpeg("-i", h, "-i", f, "-lavfi", "libvmaf=log_fmt=json:log_path=v.json", "-f", "null", "-", cwd=tmp_path)
        expected = [frame["metrics"]["vmaf"] for frame in json.loads((tmp_path / "v.json").read_text())["frames"]]
        assert max(expected) < 100, "a clipped score would hide a wrong motion term"
        assert list(rows[f"vmaf_{eye}"]) == pytest.approx(expected, abs=0.01)
    whole = log.read_bytes()
    log.write_bytes(b"".join(whole.splitlines(keepends=True)[:11]))
    vqpipe.score(ref, dist, metrics="vmaf", log=log, resume=True)
    assert log.read_bytes() == whole
    sparse = vqpipe.score(ref, dist, metrics="vmaf", every=3, frames=10).to_dataframe()
    assert list(sparse.vmaf) == list(rows.vmaf[:10:3])


def test_a_pyav_without_libvmaf_is_named(monkeypatch):
    monkeypatch.setattr(av.filter, "filters_available", set())
    with pytest.raises(vqpipe.VqpipeError, match="built without it"):
        vqpipe.score(moving(), moving(), metrics="vmaf")
