"""Dropped and repeated frames: the warning that names them, and `--pair content`."""

import functools
import os
import threading
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import vqpipe
from support.pictures import degraded, moving
from support.running import command, scores, strict_json
from support.videos import FFV1, ffmpeg, h264, side_by_side, write, write_pair
from vqpipe.media.sync.pairing import Cursor
from vqpipe.scoring.replay import Replay

LENGTH = 100
VIEWS = moving(LENGTH)
CODED = degraded(VIEWS)
ALL = list(range(LENGTH))

#: For each kind of slip: the reference frames that the encode shows, and the words of the warning.
SLIPS = {
    "drop": ([*range(50), *range(51, LENGTH)], "frame 50: the encode has 1 frame dropped."),
    "repeat": ([*range(64), *range(63, LENGTH)], "frame 64: the encode has 1 frame repeated."),
    "repeat, cut to length": ([*range(31), *range(30, LENGTH - 1)], "frame 31: the encode has 1 frame repeated."),
    "one frame replaced": ([*range(70), 69, *range(71, LENGTH)], "frame 70: the encode has 1 frame repeated."),
    "undone": ([*range(40), *range(41, 45), *range(44, LENGTH)], "frame 40: the encode has 1 frame dropped."),
    "run of drops": ([*range(30), *range(60, LENGTH)], "frame 30: the encode has 30 frames dropped."),
    "run of repeats": ([*range(40), *[39] * 9, *range(40, LENGTH)], "frame 40: the encode has 9 frames repeated."),
    "freeze": ([*range(40), *[39] * 20, *range(60, LENGTH)], "frame 40: the encode has 20 frames repeated."),
    "played twice": ([*range(80), *range(74, LENGTH)], "frame 80: the encode has 6 frames repeated."),
    "early": ([0, 1, *range(3, LENGTH)], "frame 2: the encode has 1 frame dropped."),
    "last": ([*range(LENGTH - 1), LENGTH - 2], f"frame {LENGTH - 1}: the encode has 1 frame repeated."),
    "every fifth": ([n for n in ALL if n % 5 != 3], "frame 3: the encode has 1 frame dropped."),
}


def showing(shown, views=CODED):
    return tuple(view[shown] for view in views)


def piped(views):
    return tuple(map(iter, views))


def scored(ref, dist, **keywords):
    """On one thread, since handing such small frames to others costs more than scoring them."""
    return vqpipe.score(ref, dist, metrics="psnr", threads=1, **keywords)


def by_content(ref, dist, **keywords):
    return scored(ref, dist, pair="content", **keywords)


def warnings_of(ref, dist, **keywords):
    return scored(ref, dist, shortest=True, **keywords).warnings


@functools.cache
def scores_in_step(kind):
    shown = SLIPS[kind][0]
    return scores(scored(showing(shown, VIEWS), showing(shown), checks=False))


@pytest.mark.parametrize("as_input", [tuple, piped])
@pytest.mark.parametrize("kind", SLIPS)
def test_a_slip_is_named_and_followed(kind, as_input):
    shown, words = SLIPS[kind]
    (warning,) = warnings_of(as_input(VIEWS), as_input(showing(shown)))
    if (kind, as_input) == ("run of drops", piped):  # the frame that it shows has not come through the pipe yet
        words = "at frame 30, where"
    assert words in warning
    assert "--pair content" in warning

    result = by_content(as_input(VIEWS), as_input(showing(shown)))
    rows = result.to_dataframe()
    assert list(rows.ref_frame) == shown
    assert list(rows.frame) == list(rows.dist_frame) == list(rows.dist_frame_right) == list(range(len(shown)))
    assert list(rows.held) == [False, *(np.diff(shown) == 0)]
    assert scores(result) == scores_in_step(kind)
    assert (result.complete, result.warnings) == (True, [])
    assert any("--pair content followed" in note for note in result.notes)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(1, 50), st.sampled_from([0, 0, 2, 3, 6]), max_size=8))
def test_any_mix_of_slips_is_followed(times_shown):
    shown = [n for n in range(60) for _ in range(times_shown.get(n, 1))]
    assert list(by_content(VIEWS[0][:60], CODED[0][shown]).to_dataframe().ref_frame) == shown


@pytest.mark.parametrize("kind", ["drop", "repeat", "one frame replaced"])
@pytest.mark.parametrize("eye", [0, 1])
def test_one_eye_slips_alone(eye, kind):
    shown, words = SLIPS[kind]
    dist = tuple(view[shown] if n == eye else view for n, view in enumerate(CODED))
    (warning,) = warnings_of(VIEWS, dist)
    assert f"{words[:-1]} in the {('left', 'right')[eye]} eye" in warning
    rows = by_content(VIEWS, dist).to_dataframe()
    own, other = (rows.dist_frame, rows.dist_frame_right)[:: -1 if eye else 1]
    assert [shown[n] for n in own] == list(other) == list(rows.ref_frame) == sorted(set(shown))[: len(rows)]
    assert len(rows) >= len(set(shown)) - 1
    in_step = scored(VIEWS, CODED, checks=False).to_dataframe()
    assert list(rows.psnr) == list(in_step.psnr[rows.ref_frame])


@pytest.mark.parametrize(
    "storage", [("-vf", "scale=192:64"), ("-pix_fmt", "yuv420p10le"), ("-vf", "scale=out_range=pc")]
)
def test_a_slip_that_was_encoded_at_another_size_depth_or_range(tmp_path, storage):
    views = moving(48, 192, 128, step=1)
    shown = [*range(20), *range(21, 35), *range(34, 48)]
    ref = write(tmp_path / "ref_sbs.y4m", side_by_side(views), tags="range=tv")
    slipped = write(tmp_path / "slipped.y4m", side_by_side(views)[shown], tags="range=tv")
    ffmpeg("-i", slipped, *storage, *h264(32), tmp_path / "dist_sbs.mp4")
    assert "at frame 20:" in warnings_of(ref, tmp_path / "dist_sbs.mp4")[0]
    assert list(by_content(ref, tmp_path / "dist_sbs.mp4").to_dataframe().ref_frame) == shown


def test_a_long_run_of_dropped_frames_is_found_in_files_and_does_not_wait_in_memory(tmp_path, monkeypatch):
    alive, counts, take = [], [], Cursor.take

    def counting(cursor):
        if eyes := take(cursor):
            alive.append(weakref.ref(eyes[0]))
            counts.append(sum(each() is not None for each in alive))
        return eyes

    lumas = moving(300, step=1)[0]
    shown = [*range(40), *range(240, 300)]
    ref, dist = write(tmp_path / "ref.mkv", lumas, *FFV1), write(tmp_path / "dist.mp4", lumas[shown], *h264(30))
    assert "frame 40: the encode has 200 frames dropped" in warnings_of(ref, dist)[0]
    monkeypatch.setattr(Cursor, "take", counting)
    assert list(by_content(ref, dist).to_dataframe().ref_frame) == shown
    assert max(counts) < 100


def test_a_slip_in_a_still_scene_is_named_where_it_begins_to_show():
    scene = [*range(20), *[20] * 50, *range(21, 50)]
    ref, dist = VIEWS[0][scene], np.delete(CODED[0][scene], 30, axis=0)
    assert "at frame 69:" in warnings_of(ref, dist)[0]
    result = by_content(ref, dist)
    assert result["psnr"].score == vqpipe.score(np.delete(ref, 30, axis=0), dist, metrics="psnr")["psnr"].score


def test_frames_dropped_from_a_still_ending_are_no_error():
    scene = [*range(20), *[20] * 30]
    result = by_content(VIEWS[0][scene], CODED[0][scene[:-10]])
    assert (result.complete, result.frames) == (True, 40)
    assert any("ends with 10 frames" in note for note in result.notes)


@pytest.mark.parametrize(("ref_length", "dist_length"), [(60, 40), (40, 60)])
def test_an_input_that_is_cut_short_is_still_an_error(ref_length, dist_length):
    ref, dist = VIEWS[0][:ref_length], CODED[0][:dist_length]
    with pytest.raises(vqpipe.IncompleteError, match=r"lengths differ.*--shortest") as stopped:
        by_content(ref, dist)
    assert list(stopped.value.result.to_dataframe().ref_frame) == ALL[:40]
    assert by_content(ref, dist, shortest=True).frames == 40


def test_damage_ends_the_run_after_the_frames_before_it(tmp_path):
    ref, dist = write(tmp_path / "ref.y4m", VIEWS[0][:40]), write(tmp_path / "dist.y4m", CODED[0][:40])
    for path in (ref, dist):
        whole = path.read_bytes()
        path.write_bytes(whole[:-100])
        with pytest.raises(vqpipe.IncompleteError, match="cut short") as stopped:
            by_content(ref, dist)
        assert stopped.value.result.frames == 39
        path.write_bytes(whole)


def test_frames_that_were_put_in_are_named_and_the_rest_is_paired_rightly():
    black = np.full_like(CODED[0][:20], 16)
    dist = np.concatenate([CODED[0][:40], black, CODED[0][40:]])
    assert "at frame 40" in warnings_of(VIEWS[0], dist)[0]
    result = by_content(VIEWS[0], dist)
    assert "Frame 40 of" in result.warnings[0]
    assert list(result.to_dataframe().ref_frame.drop(range(40, 60))) == ALL
    assert "--dist-offset 20" in warnings_of(VIEWS[0], np.concatenate([black, CODED[0]]))[0]


def test_a_drop_just_before_the_last_frame_is_named():
    fast = moving(20, step=1)[0]
    assert "at frame 18: the encode has 1 frame dropped" in warnings_of(fast, np.delete(fast, 18, axis=0))[0]


def test_a_large_offset_is_named():
    assert "--ref-offset 45" in warnings_of(VIEWS, showing(ALL[45:]))[0]


def test_a_slip_is_named_after_sync_has_gone_by_the_frames_that_follow_it():
    shown = [*range(10), *range(11, LENGTH)]
    (warning,) = warnings_of(VIEWS, showing(shown), sync=True)
    assert "at frame 10: the encode has 1 frame dropped" in warning
    assert list(by_content(VIEWS, showing(shown), sync=True).to_dataframe().ref_frame) == shown


def test_an_encode_that_shows_nothing_or_stands_still_gets_no_flattering_score_in_silence():
    lumas = VIEWS[0][:40]
    blank = by_content(lumas, np.zeros_like(lumas))
    assert list(blank.to_dataframe().ref_frame) == ALL[:40]
    assert "looks like no reference frame" in blank.warnings[0]
    assert "ends with 39 frames" in by_content(lumas, lumas[[0] * 40]).warnings[0]


def test_a_slip_is_noticed_when_frames_are_paired_by_time():
    shown, words = SLIPS["repeat, cut to length"]
    assert words in warnings_of(VIEWS, showing(shown), pair="time", fps=25)[0]


def test_eyes_that_are_swapped_part_way_are_no_slip():
    dist = tuple(np.concatenate([own[:64], other[64:]]) for own, other in (CODED, CODED[::-1]))
    (warning,) = warnings_of(VIEWS, dist)
    assert "swapped" in warning


def test_offsets_and_every_apply_and_rows_number_frames_as_the_files_do():
    shown = SLIPS["drop"][0]
    rows = by_content(VIEWS, showing(shown[2:]), ref_offset=5, dist_offset=3, every=10, frames=70).to_dataframe()
    assert list(rows.frame) == list(range(0, 70, 10))
    assert list(rows.dist_frame) == list(range(3, 73, 10))
    assert list(rows.ref_frame) == shown[5:75:10]


@pytest.mark.parametrize("pair", ["order", "content"])
def test_a_resumed_run_says_and_logs_what_a_whole_one_does(tmp_path, pair):
    shown = SLIPS["one frame replaced"][0]
    ref, dist = write_pair(tmp_path, "ref.y4m", VIEWS), write_pair(tmp_path, "dist.y4m", showing(shown))
    keywords = {"metrics": "psnr,ti", "pair": pair}
    whole = vqpipe.score(ref, dist, log=tmp_path / "whole.csv", **keywords)
    for stop in (66, 75):
        log = tmp_path / f"{stop}.csv"
        with vqpipe.stream(ref, dist, log=log, threads=1, **keywords) as rows:
            assert next(row for row in rows if row["frame"] == stop)
        resumed = vqpipe.score(ref, dist, log=log, resume=True, **keywords)
        assert (resumed.warnings, resumed.notes) == (whole.warnings, whole.notes)
        assert log.read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert vqpipe.pool(log).to_dataframe().equals(whole.to_dataframe())
    with Replay(whole) as replay:
        frame = replay.frame(70)
    assert_array_equal(frame.ref[0].luma, VIEWS[0][69 if pair == "content" else 70])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_one_writer_may_feed_both_pipes(tmp_path):
    lumas = moving(80, 320, 240)[0]
    shown = [*range(20), *range(45, 80)]
    pipes = [tmp_path / f"{side}_320x240_gray.yuv" for side in ("ref", "dist")]
    for pipe in pipes:
        os.mkfifo(pipe)

    def feed():
        with open(pipes[0], "wb", buffering=0) as ref, open(pipes[1], "wb", buffering=0) as dist:
            for number, luma in enumerate(lumas):
                ref.write(luma.tobytes())
                if number < len(shown):
                    dist.write(lumas[shown[number]].tobytes())
                else:
                    dist.close()

    threading.Thread(target=feed, daemon=True).start()
    done = command("score", "-r", pipes[0], "-d", pipes[1], "-m", "psnr", "--pair", "content", "--json")
    summary = strict_json(done.stdout)
    assert (summary["frames"], summary["scores"]["psnr"]["score"]) == (len(shown), 100)
    assert "25 frames dropped at frame 20" in done.stderr
