"""Of several picture streams, the one that a viewer is shown is scored, and the others are named."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from support.running import account, command, lumas_read, scores
from support.videos import FFV1, LOSSLESS_H264, ffmpeg, h264, muxed, write, write_pair
from vqpipe.media.readers.ffmpeg.bitrate import bitrate_kbps
from vqpipe.scoring.replay import Replay

VIEWS = moving(20)
SECOND_IS_DEFAULT = ("-disposition:v:0", 0, "-disposition:v:1", "default")


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    left, right = write_pair(folder, "a.mp4", VIEWS, *LOSSLESS_H264)
    return {
        "left": left,
        "right": right,
        "small": write(folder / "small.mp4", VIEWS[1][:, :32, :48], *LOSSLESS_H264),
        "still": write(folder / "still.mp4", VIEWS[1][:1], *LOSSLESS_H264),
        "large still": write(folder / "large.mp4", moving(1, 192, 128)[0], *LOSSLESS_H264),
        "grey": write(folder / "grey.mp4", VIEWS[1], *LOSSLESS_H264, sampling="400"),
    }


@pytest.mark.parametrize(
    ("name", "streams", "options", "named"),
    [
        ("a.mkv", ["small", "left"], SECOND_IS_DEFAULT, "as the default is stream 1. --ref-stream 0 reads it"),
        ("a.mp4", ["right", "left"], SECOND_IS_DEFAULT, "as the default is stream 1"),
        ("a.mkv", ["right", "left", "right"], (*SECOND_IS_DEFAULT, "-disposition:v:2", 0), "video stream 2"),
        ("a.ts", ["small", "left"], (), "as the largest is stream 1"),
        ("a.mkv", ["large still", "left"], (), "is a still picture"),
        ("a.mp4", ["still", "left"], (), "is a still picture"),
        ("a.mkv", ["left", "grey"], (), "is grey, as an alpha or depth map is"),
        ("a.mkv", ["right", "left"], ("-metadata:s:v:0", "title=Depth map"), "is a depth map"),
        ("a.mov", ["left", "right"], ("-metadata:s:v:1", "handler_name=Alpha"), "is an alpha map"),
        ("a.mkv", ["left", "right"], ("-metadata:s:v:1", "title=Angle 2"), "'Angle 2') is left out"),
    ],
)
def test_the_picture_wins_and_the_rest_is_named(clips, tmp_path, name, streams, options, named):
    path = muxed(tmp_path / name, *(clips[each] for each in streams), *options)
    assert_array_equal(lumas_read(path), VIEWS[:1])
    assert named in " ".join(vqpipe.probe(path)["notes"])


def test_a_cover_is_told_from_the_film_in_a_pipe_too(clips, tmp_path):
    data = muxed(tmp_path / "a.mkv", clips["large still"], clips["left"]).read_bytes()
    assert "100.000" in command("score", "-r", clips["left"], "-d", "-", "-m", "psnr", input=data).stdout


def test_an_avif_animation_is_not_its_cover_or_its_alpha(clips, tmp_path):
    av1 = ("-c:v", "libaom-av1", "-cpu-used", 8, "-usage", "realtime", "-frames:v", 3)
    ffmpeg(
        "-i",
        clips["left"],
        "-i",
        clips["right"],
        "-map",
        0,
        "-map",
        1,
        "-pix_fmt:v:1",
        "gray",
        *av1,
        tmp_path / "a.avif",
    )
    found = vqpipe.probe(tmp_path / "a.avif")
    assert (found["views"], found["files"][0]["frames_hint"]) == (1, 3)
    assert "is an alpha or depth map" in account(tmp_path / "a.avif")


def test_titles_say_which_stream_is_which_eye(clips, tmp_path):
    titles = ("-metadata:s:v:0", "title=Right eye", "-metadata:s:v:2", "title=Left eye")
    path = muxed(tmp_path / "a.mkv", clips["right"], clips["small"], clips["left"], *titles)
    assert_array_equal(lumas_read(path), VIEWS)


def test_a_layout_that_is_given_makes_eyes_of_doubtful_streams(clips, tmp_path):
    path = muxed(tmp_path / "a.mkv", clips["left"], clips["right"], *SECOND_IS_DEFAULT)
    assert_array_equal(lumas_read(path, layout="streams"), VIEWS)


def test_an_eye_that_the_layout_leaves_out_is_named(clips, tmp_path):
    path = muxed(tmp_path / "a.mkv", clips["left"], clips["right"])
    assert "applied: video stream 1 (h264, 96x64) is the other eye." in account(path)
    assert "note: video stream 1 (h264, 96x64) is left out, as the layout is sbs." in account(path, layout="sbs")
    assert "video stream 1" in vqpipe.probe(path, layout="sbs")["notes"][0]


def test_the_stream_asked_for_is_scored_resumed_shown_and_weighed(clips, tmp_path):
    lossy = write(tmp_path / "lossy.mp4", degraded(VIEWS)[0], *h264())
    path, log = muxed(tmp_path / "a.mkv", clips["left"], lossy), tmp_path / "a.jsonl"
    alone, result = vqpipe.score(clips["left"], lossy), vqpipe.score(path, path, ref_stream=0, dist_stream=1, log=log)
    assert scores(result) == scores(alone)
    assert bitrate_kbps(result.inputs["dist"]) == pytest.approx(bitrate_kbps(alone.inputs["dist"]), rel=1e-9)
    with Replay(result) as replay:
        assert_array_equal(replay.frame(15).dist[0].luma, lumas_read(lossy)[0, 15])
    with pytest.raises(vqpipe.VqpipeError, match="dist_stream was 1 and is now 0"):
        vqpipe.score(path, path, ref_stream=0, dist_stream=0, log=log, resume=True)


@pytest.mark.parametrize("name", ["a.mkv", "a.y4m", "a_96x64.yuv", "a.png"])
def test_a_stream_that_is_not_there(tmp_path, name):
    path = write(tmp_path / name, VIEWS[0][:1], *FFV1 if name == "a.mkv" else ())
    with pytest.raises(vqpipe.VqpipeError, match="has 1 video stream, so --dist-stream 1 names none"):
        vqpipe.score(path, path, ref_stream=0, dist_stream=1)


def test_only_a_file_whose_stream_is_now_another_is_scored_again(clips, tmp_path):
    before = muxed(tmp_path / "a.mkv", clips["left"], clips["small"])
    now = muxed(tmp_path / "b.mkv", clips["right"], clips["left"], *SECOND_IS_DEFAULT)
    assert [vqpipe.probe(path)["files"][0]["revision"] for path in (before, now)] == [1, 2]


def test_probe_prints_the_account(clips, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "a.wav")
    path = muxed(tmp_path / "a.mkv", tmp_path / "a.wav", clips["small"], clips["left"], *SECOND_IS_DEFAULT)
    lines = [" ".join(line.split()) for line in called("probe", path).stdout.splitlines()]
    assert "applied Video stream 1 (h264, 96x64) is read." in lines
    assert "harmless The audio stream is no part of the picture." in lines
    assert np.array_equal(lumas_read(path, ref_stream=0)[0], VIEWS[1][:, :32, :48])
