"""Watching and stopping a run."""

import fcntl
import os
import pty
import re
import resource
import signal
import struct
import subprocess
import termios
import time

import numpy as np
import pytest

import vqpipe
from support.pictures import degraded, moving
from support.running import SLOW_PLUGIN, command, input_flags, line_count, start, strict_json, wait_until
from support.videos import write, write_pair
from vqpipe.cli.watching.run_view import sparkline

VIEWS = moving(120)


@pytest.fixture
def inputs(tmp_path):
    return input_flags(write_pair(tmp_path, "ref.y4m", VIEWS), write_pair(tmp_path, "dist.y4m", degraded(VIEWS)))


def start_slowly(inputs, log, *more, seconds=0.02):
    environment = os.environ | {"SLOW_SECONDS": str(seconds)}
    return start("score", *inputs, "-m", "ssim,slow", "--plugin", SLOW_PLUGIN, "--log", log, *more, env=environment)


@pytest.mark.parametrize("threads", [1, 2])
def test_each_row_is_readable_before_the_next_frame_is_sent(tmp_path, threads):
    ref, log = write(tmp_path / "ref.y4m", VIEWS[0][:6]), tmp_path / "log.jsonl"
    header, *frames = ref.read_bytes().split(b"FRAME\n")
    with start(
        "score", "-r", ref, "-d", "-", "-m", "ssim,ti", "--log", log, "--threads", threads, stdin=subprocess.PIPE
    ) as run:
        run.stdin.write(header)
        for number, frame in enumerate(frames, 1):
            run.stdin.write(b"FRAME\n" + frame)
            run.stdin.flush()
            wait_until(lambda number=number: line_count(log) == number)
    assert (run.returncode, len(frames)) == (0, 6)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_signal_does_not_wait_for_a_slow_stage_and_leaves_a_summary(inputs, tmp_path, stop, threads):
    log = tmp_path / "log.csv"
    with start_slowly(inputs, log, "-o", tmp_path / "s.json", "--threads", threads, seconds=45) as run:
        wait_until(lambda: line_count(log) == 2)
        run.send_signal(stop)
        output, errors = run.communicate(timeout=30)
    summary = strict_json((tmp_path / "s.json").read_text())
    assert (run.returncode, summary["complete"], summary["frames"]) == (130, False, 1)
    assert b"INCOMPLETE" in output
    assert b"Traceback" not in errors


@pytest.mark.parametrize("frames_sent", [0, 2])
def test_a_signal_ends_the_wait_for_a_silent_pipe(tmp_path, frames_sent):
    data, log = write(tmp_path / "a.y4m", VIEWS[0][:2]).read_bytes(), tmp_path / "log.jsonl"
    with start("score", "-d", "-", "-m", "si", "--log", log, stdin=subprocess.PIPE) as run:
        run.stdin.write(data if frames_sent else b"")
        run.stdin.flush()
        wait_until(lambda: log.exists() and line_count(log) == frames_sent)
        run.terminate()
        assert run.wait(30) == 130


def test_two_runs_cannot_write_one_log(tmp_path):
    with vqpipe.stream(VIEWS, VIEWS, log=tmp_path / "log.jsonl") as first:
        next(first)
        for flag in ("resume", "overwrite"):
            with pytest.raises(vqpipe.VqpipeError, match="Another run is writing"):
                vqpipe.score(VIEWS, VIEWS, log=tmp_path / "log.jsonl", **{flag: True})
    assert line_count(tmp_path / "log.jsonl") == 1


def test_a_full_disk_leaves_whole_rows_that_resume(inputs, tmp_path):
    log, whole = tmp_path / "log.jsonl", tmp_path / "whole.jsonl"
    command("score", *inputs, "--log", whole)
    limit = resource.RLIMIT_FSIZE, (20_000, 20_000)
    done = command("score", *inputs, "--log", log, status=1, preexec_fn=lambda: resource.setrlimit(*limit))
    assert "Free some space" in done.stderr
    assert f"{line_count(log)} frames" in done.stdout
    assert log.read_bytes().endswith(b"}\n")
    command("score", *inputs, "--log", log, "--resume")
    assert log.read_bytes() == whole.read_bytes()


def test_a_closed_pipe_ends_the_run_quietly(inputs):
    with start_slowly(inputs, "-") as run:
        run.stdout.readline()
        run.stdout.close()
        assert (run.wait(30), run.stderr.read()) == (0, b"")


def test_tail_waits_for_the_log_and_ends_with_the_run(inputs, tmp_path):
    log = tmp_path / "log.csv"
    with start("tail", log) as tail:
        assert b"Waiting" in tail.stderr.readline()
        with start_slowly(inputs, log, seconds=0.005) as run:
            printed = tail.communicate(timeout=60)[0]
    assert (run.returncode, tail.returncode) == (0, 0)
    assert [strict_json(line)["ssim"] for line in printed.splitlines()] == list(vqpipe.pool(log).to_dataframe().ssim)


def test_tail_says_when_the_writer_has_died_and_skips_its_half_line(inputs, tmp_path):
    log = tmp_path / "log.jsonl"
    with start_slowly(inputs, log, seconds=45) as run, start("tail", log) as tail:
        assert strict_json(tail.stdout.readline())["frame"] == 0
        with log.open("ab") as file:
            file.write(b'{"frame": 1, "ti')
        time.sleep(0.2)
        assert tail.poll() is None
        run.kill()
        assert (tail.wait(30), tail.stdout.read()) == (1, b"")
        assert b"has died" in tail.stderr.read()


@pytest.mark.parametrize("width", [80, 140])
def test_tail_on_a_terminal(tmp_path, width):
    result = vqpipe.score(VIEWS, degraded(VIEWS), log=tmp_path / "log.jsonl")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, width, 0, 0))
    environment = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")} | {
        "TERM": "xterm"
    }
    with start("tail", tmp_path / "log.jsonl", stdin=theirs, stdout=theirs, env=environment) as tail:
        os.close(theirs)
        drawn = b""
        with pytest.raises(OSError, match="Input/output"):  # how a terminal ends
            while True:
                drawn += os.read(ours, 1 << 16)
    os.close(ours)
    screen = re.sub(r"\x1b\[[\d;?]*\w", "", drawn.decode())
    assert tail.returncode == 0
    assert max(map(len, screen.splitlines())) <= width
    score = result["dpw_ssim"]
    for shown in ("120/120 frames", f"{score.ci95[0]:.6f} to", "█", f"worst frames by dpw_ssim: {score.worst_frame} ("):
        assert shown in screen


def test_a_sparkline_keeps_a_single_bad_frame():
    values = np.ones(100_000)
    values[54_321] = 0
    assert sparkline(values, 10, keep_lows=True) == "█████▁████"
