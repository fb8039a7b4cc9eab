"""One long encode, split over workers and joined into the same log."""

import json
import os
import signal

import psutil
import pytest

import vqpipe
from support.pictures import moving
from support.running import SLOW_PLUGIN, command, line_count, start, wait_until
from support.videos import h264, side_by_side, write

PACKED = side_by_side(moving(90, 96, 80))
GOPS = h264(30, "keyint=12:bframes=2")
NEIGHBOURLY = "psnr,dpw_ssim,si,ti,vmaf"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pieces")
    write(folder / "ref_sbs.y4m", PACKED)
    write(folder / "ref_sbs.mov", PACKED, "-c:v", "prores")
    write(folder / "dist_sbs.mp4", PACKED, *GOPS)
    write(folder / "late_sbs.mkv", PACKED[3:], *GOPS)
    write(folder / "one_gop_sbs.mp4", PACKED, *h264(30, "keyint=infinite:scenecut=0"))
    return folder


def outcome(folder, name, **settings):
    try:
        result = vqpipe.score(log=folder / name, **settings)
    except vqpipe.IncompleteError as error:
        result = error.result
    return (folder / name).read_bytes(), json.dumps(result.to_dict())


@pytest.mark.parametrize("length", [7, 29])
@pytest.mark.parametrize(
    "settings",
    [
        {"ref": "ref_sbs.mov", "scenes": True},
        {"every": 4},
        {"frames": 58},
        {"ref": None, "metrics": "ti"},
        {"dist": "late_sbs.mkv", "sync": True},
        {"dist": "late_sbs.mkv", "ref_offset": 5, "dist_offset": 2},
        {"dist": "late_sbs.mkv", "metrics": "psnr"},
        {"dist": "late_sbs.mkv", "metrics": "psnr", "shortest": True},
    ],
    ids=str,
)
def test_logs_and_summaries_are_those_of_one_pass(files, tmp_path, monkeypatch, settings, length):
    monkeypatch.chdir(files)
    settings = {"ref": "ref_sbs.y4m", "dist": "dist_sbs.mp4", "metrics": NEIGHBOURLY} | settings
    assert outcome(tmp_path, "split.csv", segment_frames=length, **settings) == outcome(
        tmp_path, "whole.csv", **settings
    )
    assert not list(tmp_path.glob("*.pieces"))


@pytest.mark.parametrize(
    ("settings", "why"),
    [({"dist": "one_gop_sbs.mp4"}, "one_gop_sbs.mp4 has no frame after its first"), ({"pair": "time"}, "--pair time")],
)
def test_what_cannot_be_entered_exactly_is_not_split(files, monkeypatch, settings, why):
    monkeypatch.chdir(files)
    settings = {"ref": "ref_sbs.y4m", "dist": "dist_sbs.mp4", "metrics": "psnr"} | settings
    result = vqpipe.score(workers=2, segment_frames=20, **settings)
    assert any("not split" in note and why in note for note in result.notes)
    assert result["psnr"] == vqpipe.score(**settings)["psnr"]


def slow_line(files, log):
    inputs = ("-r", files / "ref_sbs.y4m", "-d", files / "dist_sbs.mp4")
    return ("score", *inputs, "--plugin", SLOW_PLUGIN, "-m", "dpw_ssim,ti,slow", "--log", log, "-o", f"{log}.json")


def stored(log):
    return log.read_bytes(), log.with_name(f"{log.name}.json").read_bytes()


@pytest.fixture(scope="module")
def whole(files):
    command(*slow_line(files, files / "whole.jsonl"), env=os.environ | {"SLOW_SECONDS": "0"})
    return stored(files / "whole.jsonl")


SLOWLY = os.environ | {"SLOW_SECONDS": "0.04"}


def test_tail_follows_a_run_that_loses_a_worker(files, tmp_path, whole):
    log = tmp_path / "a.jsonl"
    split = ("--workers", 2, "--segment-frames", 30)
    with start("tail", log) as tail, start(*slow_line(files, log), *split, env=SLOWLY) as run:
        wait_until(lambda: line_count(log) > 3)
        assert line_count(log) < 30, "rows arrive before their piece has ended"
        next(child for child in psutil.Process(run.pid).children() if "LokyProcess" in str(child.cmdline())).kill()
        printed = tail.communicate(timeout=120)[0]
        assert (run.wait(60), tail.returncode) == (0, 0), run.stderr.read()
    assert stored(log) == whole
    assert printed == whole[0]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_keeps_what_its_pieces_had_scored(files, tmp_path, whole, stop):
    log = tmp_path / "a.jsonl"
    ahead = tmp_path / "a.jsonl.pieces" / "45-end.jsonl"
    with start(*slow_line(files, log), "--workers", 2, "--segment-frames", 45, env=SLOWLY) as run:
        wait_until(lambda: line_count(ahead) > 3)
        run.send_signal(stop)
        assert b"Traceback" not in run.communicate(timeout=30)[1]  # which waits for the workers too
    # The mark shows afterwards that this row was kept, and not scored again.
    mark = (b'"frame": 45, "time": 1.8,', b'"frame": 45, "time": 7.0,')
    ahead.write_bytes(ahead.read_bytes().replace(*mark))
    command(*slow_line(files, log), "--resume", env=os.environ | {"SLOW_SECONDS": "0"})
    assert log.read_bytes() == whole[0].replace(*mark) != whole[0]
    assert not ahead.parent.exists()


def test_on_a_cluster_that_loses_a_worker(files, tmp_path, whole, cluster):
    workers, log = cluster.add_workers(2, env=SLOWLY), tmp_path / "a.jsonl"
    with start(*slow_line(files, log), "--scheduler", cluster.address, "--segment-frames", 20) as run:
        wait_until(lambda: line_count(log) > 3)
        workers[0].kill()
        errors = run.communicate(timeout=120)[1]
    assert run.returncode == 0, errors
    assert stored(log) == whole


def test_a_ladder_is_split_too(files, tmp_path):
    encodes = [files / name for name in ("dist_sbs.mp4", "late_sbs.mkv", "one_gop_sbs.mp4")]
    settings = {"metrics": "psnr,ti", "sync": True, "workers": 2}
    split = vqpipe.compare(files / "ref_sbs.mov", encodes, out=tmp_path / "split", segment_frames=25, **settings)
    plain = vqpipe.compare(files / "ref_sbs.mov", encodes, out=tmp_path / "plain", **settings)
    assert split["encodes"] == plain["encodes"]
    assert [note[:24] for note in split["notes"] if "not split" in note] == ["one_gop_sbs is not split"]
    kept = [path for path in (tmp_path / "plain" / "encodes").iterdir() if ".meta" not in path.name]
    assert len(kept) == 6
    for path in kept:
        assert (tmp_path / "split" / "encodes" / path.name).read_bytes() == path.read_bytes()
