import json
import os
import random
import signal

import numpy as np
import pytest

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from support.running import (
    SLOW_PLUGIN,
    input_flags,
    line_count,
    scores,
    start,
    strict_json,
    wait_until,
)
from support.videos import FFV1, h264, side_by_side, write, write_pair

VIEWS = moving(90)
CLOSED_GOPS = h264(30, "keyint=12:bframes=3:b-adapt=0:scenecut=0")
OPEN_GOPS = h264(30, "keyint=12:open-gop=1:bframes=3:b-adapt=0:scenecut=0")
HEVC = ("-c:v", "libx265", "-preset", "ultrafast", "-x265-params", "keyint=12:open-gop=1:bframes=3:log-level=none")


def keep_rows(log, count):
    log.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:count]))


@pytest.mark.parametrize(
    ("name", "options", "suffix"),
    [
        ("a.mp4", CLOSED_GOPS, "jsonl"),
        ("a.mkv", OPEN_GOPS, "csv"),
        ("a.ts", CLOSED_GOPS, "csv"),
        ("a.mp4", HEVC, "jsonl"),
    ],
)
def test_killed_five_times_and_resumed_the_log_is_that_of_an_unbroken_run(tmp_path, monkeypatch, name, options, suffix):
    monkeypatch.setenv("SLOW_SECONDS", "0")
    slowly = os.environ | {"SLOW_SECONDS": "0.01"}
    ref, dist = write_pair(tmp_path, "ref.y4m", VIEWS), write_pair(tmp_path, name, VIEWS, *options)
    whole, log = tmp_path / f"whole.{suffix}", tmp_path / f"log.{suffix}"
    arguments = ("score", *input_flags(ref, dist), "-m", "psnr,dpw_ssim,si,ti,slow", "--plugin", SLOW_PLUGIN, "--json")
    expected = strict_json(called(*arguments, "--log", whole).stdout)
    chance = random.Random(name + suffix)
    for rows in sorted(chance.sample(range(2, 70, 6), 5)):
        with start(*arguments, "--log", log, "--resume", "--threads", 1, env=slowly) as process:
            target = max(rows, line_count(log) + 1)
            wait_until(lambda target=target: line_count(log) >= target)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        if chance.random() < 0.6:
            os.truncate(log, log.stat().st_size - chance.randrange(1, 80))
    assert strict_json(called(*arguments, "--log", log, "--resume").stdout) == expected
    assert log.read_bytes() == whole.read_bytes()
    assert strict_json(called("pool", log, "--json").stdout) == expected


@pytest.mark.parametrize(
    "settings",
    [
        {"every": 4},
        {"frames": 50},
        {"sync": True},
        {"pair": "time", "ref_offset": 2},
        {"ref_offset": 2, "metrics": "ti"},
    ],
    ids=str,
)
@pytest.mark.parametrize("kept", [1, 11, 1000])
def test_any_settings_resume_from_any_row(tmp_path, settings, kept):
    ref = write(tmp_path / "ref.mkv", np.stack(VIEWS, axis=1).reshape(-1, 64, 96), *FFV1, rate=50)
    dist = write(tmp_path / "dist_sbs.mp4", side_by_side(VIEWS)[2:], *CLOSED_GOPS)
    settings = {
        "ref": ref,
        "dist": dist,
        "ref_layout": "frames",
        "shortest": True,
        "log": tmp_path / "a.jsonl",
    } | settings
    expected, whole = vqpipe.score(**settings), settings["log"].read_bytes()
    keep_rows(settings["log"], kept)
    assert scores(vqpipe.score(**settings, resume=True)) == scores(expected)
    assert settings["log"].read_bytes() == whole


@pytest.fixture
def begun(tmp_path):
    """The settings of a run whose log has 20 rows."""
    ref, dist = write_pair(tmp_path, "ref.y4m", VIEWS), write_pair(tmp_path, "dist.y4m", degraded(VIEWS))
    settings = {"ref": ref, "dist": dist, "metrics": "psnr,si", "log": tmp_path / "log.jsonl"}
    vqpipe.score(**settings)
    keep_rows(settings["log"], 20)
    return settings


def assert_refused(settings, message):
    before = settings["log"].read_bytes()
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.score(**settings, resume=True)
    assert settings["log"].read_bytes() == before


def test_other_settings_are_refused_by_name(begun):
    assert_refused(begun | {"metrics": "ssim"}, "metrics was psnr,si and is now ssim")
    assert_refused(begun | {"every": 2}, "every was 1 and is now 2")
    assert_refused(begun | {"options": {"siti.method": 2022}}, "siti.method was 2008 and is now 2022")
    assert_refused(begun | {"dist": begun["dist"][::-1]}, "r_dist.y4m is not .*l_dist.y4m")
    assert vqpipe.score(**begun, resume=True, threads=1).frames == 90


def test_a_change_of_one_byte_is_refused_and_a_move_is_not(begun, tmp_path):
    moved = tuple(path.rename(tmp_path / f"moved_{path.name}") for path in begun["ref"])
    assert vqpipe.score(**begun | {"ref": moved}, resume=True).complete
    with moved[1].open("r+b") as file:
        file.seek(5000)
        file.write(b"\x01")
    assert_refused(begun | {"ref": moved}, "moved_r_ref.y4m has been modified")


def test_changed_arrays_are_caught_by_scoring_the_last_row_again(tmp_path):
    settings = {"ref": VIEWS, "dist": degraded(VIEWS), "log": tmp_path / "log.csv"}
    vqpipe.score(**settings)
    assert_refused(settings | {"dist": VIEWS}, "frame 89 had psnr")


def test_a_log_with_a_hole_or_without_its_record_is_refused(begun, tmp_path):
    lines = begun["log"].read_bytes().splitlines(keepends=True)
    begun["log"].write_bytes(b"".join(lines[:5] + lines[6:]))
    assert_refused(begun, "rows are missing")
    begun["log"].write_bytes(b"".join([*lines[:5], b"garbage\n", *lines[6:]]))
    assert_refused(begun, "Line 6 .* is damaged")
    begun["log"].write_bytes(b"".join(lines))
    record = tmp_path / "log.jsonl.meta.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 2}))
    assert_refused(begun, "Upgrade vqpipe")
    record.unlink()
    assert_refused(begun, "log.jsonl.meta.json, which records its settings, is missing")


def test_an_existing_log_is_never_overwritten_unasked(begun):
    with pytest.raises(vqpipe.VqpipeError, match=r"--resume .* --overwrite"):
        vqpipe.score(**begun)
    with pytest.raises(vqpipe.VqpipeError, match="does not exist"):
        vqpipe.score(**begun | {"dist": "gone.mp4"}, overwrite=True)
    assert line_count(begun["log"]) == 20
    vqpipe.score(**begun, overwrite=True, frames=3)
    assert line_count(begun["log"]) == 3


def test_pooling_part_of_a_log(begun, tmp_path):
    inputs = {key: begun[key] for key in ("ref", "dist", "metrics")}
    partial = vqpipe.pool(begun["log"])
    assert (scores(partial), partial.complete) == (scores(vqpipe.score(**inputs, frames=20)), False)
    ranged = strict_json(called("pool", begun["log"], "--first", 5, "--last", 16, "--json").stdout)["scores"]["psnr"]
    expected = scores(vqpipe.score(**inputs, frames=12, ref_offset=5, dist_offset=5))["psnr"]
    assert ranged == expected | {"worst_frame": expected["worst_frame"] + 5}
    assert "no frames from 500" in called("pool", begun["log"], "--first", 500, status=2).stderr
    assert "not a vqpipe log" in called("pool", begun["ref"][0], status=2).stderr


def test_a_log_alone_is_enough_to_pool(tmp_path):
    expected = vqpipe.score(VIEWS, degraded(VIEWS), metrics="weighted,siti,sazzad", frames=9, log=tmp_path / "a.csv")
    (tmp_path / "a.csv.meta.json").unlink()
    alone = vqpipe.pool(tmp_path / "a.csv")
    assert scores(alone) == scores(expected)
    assert "is missing" in alone.warnings[0]
