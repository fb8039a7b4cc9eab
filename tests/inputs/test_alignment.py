import functools

import numpy as np
import pytest

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from support.running import input_flags, line_count, scores, strict_json
from support.videos import FFV1, LOSSLESS_H264, ffmpeg, h264, real_file, side_by_side, write, write_pair

VIEWS = moving(40, 192, 128, step=2)


def cut(views, frames):
    return tuple(view[frames] for view in views)


@pytest.mark.parametrize(("ref_from", "dist_from", "flag"), [(0, 3, "--ref-offset 3"), (3, 0, "--dist-offset 3")])
def test_an_offset_is_noticed_found_and_set(tmp_path, ref_from, dist_from, flag):
    ref = write_pair(tmp_path, "ref.y4m", cut(VIEWS, np.s_[ref_from:]))
    dist = write_pair(tmp_path, "dist.mp4", cut(VIEWS, np.s_[dist_from:]), *h264(36))
    (warning,) = vqpipe.score(ref, dist, shortest=True).warnings
    assert "--sync" in warning
    assert flag in warning
    by_hand = vqpipe.score(ref, dist, ref_offset=dist_from, dist_offset=ref_from)
    synced = vqpipe.score(ref, dist, sync=True)
    assert scores(synced) == scores(by_hand)
    assert (synced.frames, synced.warnings, by_hand.warnings) == (37, [], [])
    assert (synced.inputs["ref"]["offset"], synced.inputs["dist"]["offset"]) == (dist_from, ref_from)


def test_sync_works_on_input_that_can_be_read_only_once():
    late = tuple(iter(view) for view in cut(VIEWS, np.s_[5:]))
    result = vqpipe.score(tuple(map(iter, VIEWS)), late, sync=True)
    assert (result.frames, result["psnr"].score) == (35, 100)


def test_sync_leaves_a_still_scene_alone_and_warns_of_an_unrelated_one():
    still = cut(VIEWS, [0] * 12)
    assert vqpipe.score(still, degraded(still), sync=True).inputs["ref"]["offset"] == 0
    assert "no match" in vqpipe.score(VIEWS, tuple(view[:, ::-1] for view in VIEWS), sync=True).warnings[0]


def test_one_eye_out_of_step_is_noticed():
    assert "out of step" in vqpipe.score(cut(VIEWS, np.s_[:30]), (VIEWS[0][:30], VIEWS[1][2:32])).warnings[0]


@pytest.mark.parametrize("frames", [1, 40])
def test_swapped_eyes_are_noticed(tmp_path, frames):
    ref = cut(VIEWS, np.s_[:frames])
    dist = write(tmp_path / "dist.mp4", side_by_side(ref[::-1]), *h264(44))
    (warning,) = vqpipe.score(ref, dist).warnings
    assert "swapped" in warning
    assert "sbs_rl" in warning
    assert not vqpipe.score(ref, dist, dist_layout="sbs_rl").warnings
    assert not vqpipe.score(ref, dist, checks=False).warnings


@functools.cache
def scenes():
    still = np.array(cut(VIEWS, [0] * 40)).astype(float)
    ramp = np.linspace(0, 1, 40)[:, None, None]
    grain = np.random.default_rng(0).normal(0, 3, still.shape)
    return {
        "moving": np.array(VIEWS),
        "creeping": np.array(cut(VIEWS, np.arange(40) // 8)),
        "static": still,
        "static with grain": still + grain,
        "fading in": still * ramp,
        "fading out while moving": np.array(VIEWS) * ramp[::-1],
        "dissolving": still * ramp + still[..., ::-1] * ramp[::-1],
        "flat and fading": np.ones_like(still) * 200 * ramp,
        "the same in both eyes": np.array([VIEWS[0]] * 2),
    }


@pytest.mark.parametrize("scene", scenes())
def test_correct_encodes_raise_no_warning(tmp_path, scene):
    lumas = side_by_side(np.clip(np.rint(scenes()[scene]), 0, 255).astype(np.uint8))
    for qp in (20, 32, 44, 51):
        dist = write(tmp_path / f"{qp}.mp4", lumas, *h264(qp))
        result = vqpipe.score(lumas, dist, layout="sbs", metrics="psnr", sync=True, threads=1)
        assert (result.inputs["ref"]["offset"], result.inputs["dist"]["offset"]) == (0, 0)
        assert [warning for warning in result.warnings if "--sync found no match" not in warning] == [], qp
        by_content = vqpipe.score(lumas, dist, layout="sbs", metrics="psnr", pair="content", threads=1)
        assert list(by_content.to_dataframe().ref_frame) == list(range(40)), qp


@pytest.fixture(scope="module")
def calm_footage(tmp_path_factory):
    """Decoded once, and longer than its encodes."""
    path = tmp_path_factory.mktemp("calm") / "congo_tb.y4m"
    ffmpeg("-i", real_file("congo.mp4"), "-frames:v", 60, path)
    return path


@pytest.mark.parametrize("qp", [20, 32, 44, 51])
def test_calm_real_footage_in_step_and_out_of_it(calm_footage, tmp_path, qp):
    source, encode = calm_footage, tmp_path / "a_tb.mp4"
    ffmpeg("-i", source, "-frames:v", 40, *h264(qp), encode)
    settings = {"metrics": "psnr", "frames": 24, "threads": 1}
    assert not vqpipe.score(source, encode, **settings).warnings
    assert "swapped" in vqpipe.score(source, encode, dist_layout="tb_rl", **settings).warnings[0]
    if qp < 51:  # there next to none of its motion is left
        assert "--ref-offset 3" in vqpipe.score(source, encode, dist_offset=3, **settings).warnings[0]
        assert vqpipe.score(source, encode, dist_offset=3, sync=True, **settings).inputs["ref"]["offset"] == 3


def test_dropped_frames_are_held_when_paired_by_time(tmp_path):
    ref = write(tmp_path / "ref.mkv", VIEWS[0], *FFV1)
    ffmpeg(
        "-i", ref, "-vf", r"select=not(between(n\,10\,11))", "-fps_mode", "passthrough", *FFV1, tmp_path / "dist.mkv"
    )
    assert any("--pair time" in text for text in vqpipe.score(ref, tmp_path / "dist.mkv", shortest=True).warnings)
    result = vqpipe.score(ref, tmp_path / "dist.mkv", pair="time", log=tmp_path / "log.csv")
    rows = result.to_dataframe()
    assert list(rows.frame[rows.held]) == list(rows.frame[rows.psnr < 100]) == [10, 11]
    assert rows.psnr[11] == vqpipe.score(VIEWS[0][11], VIEWS[0][9])["psnr"].score
    assert (result.frames, result.warnings) == (40, [])
    assert vqpipe.pool(tmp_path / "log.csv").to_dataframe().equals(rows)


def test_60_against_30_frames_a_second(tmp_path):
    fast, slow = (
        write(tmp_path / "60.mkv", VIEWS[0], *FFV1, rate=60),
        write(tmp_path / "30.mp4", VIEWS[0][::2], *LOSSLESS_H264, rate=30),
    )
    assert "--pair time" in called("score", "-r", fast, "-d", slow, status=1).stderr
    rows = vqpipe.score(fast, slow, pair="time").to_dataframe()
    assert list(rows.held) == list(rows.psnr < 100) == [False, True] * 20
    assert vqpipe.score(slow, fast, pair="time")["psnr"].score == 100
    with pytest.raises(vqpipe.IncompleteError, match="lengths differ") as stopped:
        vqpipe.score(fast, write(tmp_path / "short.y4m", VIEWS[0][:20:2], rate=30), pair="time")
    assert stopped.value.result.frames == 20


@pytest.mark.parametrize("short", range(4))
def test_unequal_lengths_keep_their_rows_and_name_both(tmp_path, short):
    lengths = [9 if short == n or (short, n) == (3, 2) else 14 for n in range(4)]
    paths = [write(tmp_path / f"{n}.mkv", VIEWS[n % 2][:length], *FFV1) for n, length in enumerate(lengths)]
    arguments = ("score", *input_flags(tuple(paths[:2]), tuple(paths[2:])), "--json")
    done = called(*arguments, "--log", tmp_path / "log.jsonl", status=1)
    assert all(words in done.stderr for words in ("9 frames", "14 frames", "--shortest"))
    summary = strict_json(done.stdout)
    assert (summary["complete"], summary["frames"], line_count(tmp_path / "log.jsonl")) == (False, 9, 9)
    accepted = strict_json(called(*arguments, "--shortest").stdout)
    assert (accepted["complete"], accepted["scores"]) == (True, summary["scores"])


def test_an_offset_beyond_the_end_is_not_given_as_the_length(tmp_path):
    short = write(tmp_path / "a.mkv", VIEWS[0][:5], *FFV1)
    with pytest.raises(vqpipe.VqpipeError, match=r"a\.mkv has at most 9 frames"):
        vqpipe.score(VIEWS[0], short, dist_offset=9)


def test_an_odd_number_of_alternating_frames():
    with pytest.raises(vqpipe.IncompleteError, match="3 frames and 2"):
        vqpipe.score(VIEWS[0][:5], metrics="si", layout="frames")


def test_a_frame_count_in_the_header_is_only_a_hint(tmp_path):
    whole = write(tmp_path / "a.mp4", VIEWS[0], *LOSSLESS_H264)
    ffmpeg("-ss", "0.4", "-i", whole, "-c", "copy", tmp_path / "edited.mp4")
    result = vqpipe.score(VIEWS[0][10:], tmp_path / "edited.mp4")
    assert result.inputs["dist"]["files"][0]["frames_hint"] == 40
    assert (result.frames, result["psnr"].score) == (30, 100)


def test_every_and_frames_give_the_rows_of_the_whole_run():
    settings = {"ref": VIEWS, "metrics": "dpw_ssim,ti"}
    whole = list(vqpipe.stream(dist=degraded(VIEWS), **settings))
    assert list(vqpipe.stream(dist=cut(degraded(VIEWS), np.s_[:22]), every=7, frames=22, **settings)) == whole[:22:7]
