"""Scoring, resuming and sets, with the POSIX modules and calls taken away."""

import os

import pytest

import vqpipe
from support.pictures import moving
from support.running import PROJECT, SLOW_PLUGIN, command, line_count, start, strict_json, wait_until
from support.videos import h264, side_by_side, write
from vqpipe.system import is_reserved_name

pytestmark = pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="the stand-in for Windows needs Linux")


@pytest.fixture
def windows(tmp_path):
    packed = side_by_side(moving(40))
    write(tmp_path / "ref_sbs.y4m", packed)
    write(tmp_path / "CON.sbs.mp4", packed, *h264(30, "keyint=10"))
    write(tmp_path / "é_sbs.mkv", packed, *h264(36))
    return {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(PROJECT / "tests" / "support" / "without_posix")}}


def test_a_killed_run_is_resumed(windows, tmp_path):
    line = ("score", "-r", "ref_sbs.y4m", "-d", "CON.sbs.mp4", "--plugin", SLOW_PLUGIN, "-m", "dpw_ssim,slow", "--log")
    command(*line, "posix.csv", cwd=tmp_path)
    with start(*line, "a.csv", cwd=tmp_path, env=windows["env"] | {"SLOW_SECONDS": "0.5"}) as run:
        wait_until(lambda: line_count(tmp_path / "a.csv") > 2 or run.poll() is not None)
        assert "Another run is writing" in command(*line, "a.csv", "--resume", status=2, **windows).stderr
        run.kill()
    assert "has died" in command("tail", "a.csv", status=1, **windows).stderr
    command(*line, "a.csv", "--resume", "--workers", 2, "--segment-frames", 15, **windows)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "posix.csv").read_bytes()


def test_a_pipe_is_read_and_a_refused_run_leaves_no_log(windows, tmp_path):
    line = ("score", "-r", "-", "-d", "é_sbs.mkv", "--layout", "sbs", "--json", "--log", "a.jsonl")
    command(*line, input=b"", status=2, **windows)
    assert not (tmp_path / "a.jsonl").exists()
    piped = strict_json(command(*line, input=(tmp_path / "ref_sbs.y4m").read_bytes(), **windows).stdout)
    assert piped["scores"] == vqpipe.score(tmp_path / "ref_sbs.y4m", tmp_path / "é_sbs.mkv").to_dict()["scores"]


def test_a_set_is_run_skipped_and_reported(windows, tmp_path):
    (tmp_path / "set.toml").write_text("[pattern]\nref = '.\\ref_sbs.y4m'\ndist = '.\\{condition}.m*'\n")
    line = ("run", "set.toml", "--out", "out", "--workers", 2, "--json")
    rows = strict_json(command(*line, **windows).stdout)["rows"]
    assert [(row["name"], row["status"]) for row in rows] == [("CON.sbs", "complete"), ("é_sbs", "complete")]
    assert not any(is_reserved_name(path.name) for path in (tmp_path / "out" / "encodes").iterdir())
    assert "2 of 2 encodes are finished" in command(*line, **windows).stderr
    command("report", "out", "-o", "set.html", **windows)
    assert "é_sbs" in (tmp_path / "set.html").read_text("utf-8")


def test_names_that_windows_reserves():
    assert all(map(is_reserved_name, ["CON", "nul.jsonl", "Com1.tar.gz"]))
    assert not any(map(is_reserved_name, ["console", "com10", "CON-1234.jsonl"]))
