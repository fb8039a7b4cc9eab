import itertools
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

import numpy as np
import psutil
import pytest

import vqpipe
from support.pictures import degraded, moving
from support.running import PROJECT, Spy, command, scores, strict_json, wait_until
from support.videos import h264, write, write_pair
from vqpipe import Map, Metric, Needs, Stage, option
from vqpipe.media.readers.ffmpeg.container import ContainerReader
from vqpipe.stages import Weighted

VIEWS = moving(20)


class Made(Stage):
    """A stage from a function of the frame."""

    def __init__(self, name, function, kind=Metric, **needs):
        self.name, self._function, self._kind, self._needs = name, function, kind, Needs(**needs)

    def needs(self):
        return self._needs

    def gives(self):
        return [self._kind(self.name)]

    def compute(self, frame):
        return {self.name: self._function(frame)}


def test_rows_are_the_same_and_in_order_at_any_thread_count(tmp_path):
    ref, dist = write_pair(tmp_path, "ref.y4m", VIEWS), write_pair(tmp_path, "dist.mp4", VIEWS, *h264())
    uneven = Made("uneven", lambda frame: time.sleep(frame.index * 7 % 5 / 1000) or [0, 0])
    runs = [list(vqpipe.stream(ref, dist, metrics=["weighted", "siti", uneven], threads=n)) for n in (1, 2, 7)]
    assert runs[0] == runs[1] == runs[2]
    assert [(row["frame"], row["time"]) for row in runs[0]] == [(n, n / 25) for n in range(20)]


def test_a_shared_map_is_computed_once_a_frame_and_cannot_be_changed():
    calls = []
    ones = Made("ones", lambda frame: calls.append(frame.index) or [np.ones((64, 96)) for _ in frame.ref], Map)
    writable = Made(
        "writable", lambda f: [f.maps["ones"][0].flags.writeable, f.ref[0].luma.flags.writeable], maps=("ones",)
    )
    metrics = ["ssim,psnr", Weighted("a", weights=["ones"]), Weighted("b", "squared_error", ["ones"]), writable]
    result = vqpipe.score(VIEWS, degraded(VIEWS), metrics=metrics, plugins=[ones])
    assert sorted(calls) == list(range(20))
    assert (result["a"].score, result["b"].score) == pytest.approx((result["ssim"].score, result["psnr"].score))
    assert result["writable"].max == 0


@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize("threads", [1, 3])
def test_runs_of_frames_come_with_their_neighbours(every, threads):
    lengths = []

    class Runs(Spy):
        def compute_run(self, frames):
            lengths.append(len(frames))
            return super().compute_run(frames)

    spy = Runs(before=2, after=1, run=6)
    vqpipe.score(VIEWS, metrics=[spy], every=every, threads=threads)
    assert sorted(lengths) == ([2, 6, 6, 6] if every == 1 else [1] * 7)
    for index, frame in spy.frames.items():
        assert {step: other.index for step, other in frame.neighbours.items()} == {
            step: index + step for step in (-2, -1, 1) if 0 <= index + step < 20
        }


def test_reading_stays_a_few_frames_ahead_and_leaving_the_loop_ends_it():
    taken = itertools.count()
    endless = (VIEWS[0][next(taken) % 20] for _ in itertools.count())
    for _ in vqpipe.stream(endless, metrics="si", threads=2):
        time.sleep(0.3)
        break
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("vqpipe")]
    assert next(taken) < 20


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda frame: [1 / (5 - frame.index)] * 2, "failed on frame 5: ZeroDivisionError"),
        (lambda frame: [0, np.nan if frame.index == 5 else 0], "bad value for frame 5"),
        (lambda frame: [0] * (1 if frame.index == 5 else 2), "1 values for 2 views"),
    ],
)
def test_a_failing_stage_is_named_and_earlier_rows_are_kept(function, message):
    with pytest.raises(vqpipe.IncompleteError, match=message) as stopped:
        vqpipe.score(VIEWS, VIEWS, metrics=[Made("shaky", function)])
    assert (stopped.value.result.frames, stopped.value.result.complete) == (5, False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"metrics": "dwp_ssim"}, "Did you mean 'dpw_ssim'"),
        ({"metrics": "block_ssim"}, "a map, not a metric"),
        ({"metrics": []}, "No metric"),
        ({"metrics": [Weighted("w", weights=["sobel"])]}, "Did you mean 'sobel_si'"),
        ({"metrics": [Weighted("w", weights=["signed_disparity"])]}, "negative or NaN"),
        ({"metrics": [Weighted("ssim")]}, "belongs to an installed stage"),
        ({"metrics": ["ssim", Weighted("ssim_left")]}, "column ssim_left"),
        ({"metrics": [Made("a", id, maps=("b",))], "plugins": [Made("b", id, Map, maps=("b",))]}, "in a circle"),
        ({"metrics": "si", "options": {"siti.mehtod": 2022}}, "Did you mean 'method'"),
        ({"metrics": "si", "options": {"siti.method": 2020}}, "takes 2008 or 2022"),
        ({"options": {"siti.method": 2022}}, "does not use"),
        ({"every": 0}, "--every takes"),
        ({"size": "wide"}, "--size takes"),
        ({"ref": None}, "needs a reference"),
        ({"ref_offset": 99}, "lengths differ"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_row(settings, message):
    with pytest.raises(vqpipe.VqpipeError, match=message) as refused:
        vqpipe.stream(**{"ref": VIEWS, "dist": VIEWS} | settings)
    assert not isinstance(refused.value, vqpipe.IncompleteError)


def test_options_are_typed_and_recorded():
    @dataclass
    class Knobs(Stage):
        gain: float = option(1.0, "")
        flip: bool = option(False, "")
        name = "knobs"

        def gives(self):
            return [Metric("knobs", per_view=False)]

        def compute(self, frame):
            return {"knobs": -self.gain if self.flip else self.gain}

    result = vqpipe.score(VIEWS, VIEWS, metrics=[Knobs()], options={"Knobs.gain": "2.5", "knobs": {"flip": "yes"}})
    assert (result["knobs"].score, result.settings["options"]) == (-2.5, {"knobs": {"gain": 2.5, "flip": True}})


def open_descriptors():
    return psutil.Process().num_fds()


@pytest.mark.parametrize("threads", [1, 2])
def test_abandoned_streams_leave_no_descriptor_even_if_their_reader_is_slow(tmp_path, monkeypatch, threads):
    ref, dist = (write(tmp_path / name, moving(30)[0], *h264()) for name in ("ref.mkv", "dist.mp4"))
    pictures, may_go_on = ContainerReader.pictures, threading.Event()

    def stalling(self, *arguments, **keywords):
        for number, picture in enumerate(pictures(self, *arguments, **keywords)):
            if number == 2:
                may_go_on.wait()
            yield picture

    monkeypatch.setattr(ContainerReader, "pictures", stalling)
    before, streams = open_descriptors(), []  # kept, so that the collector cannot be what closes them
    for number in range(2):
        streams.append(vqpipe.stream(ref, dist, threads=threads, log=tmp_path / f"{number}.jsonl"))
        assert open_descriptors() > before
        streams[-1].close()
    may_go_on.set()
    wait_until(lambda: open_descriptors() <= before, seconds=10)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"metric": "psnr"}, "Did you mean 'metrics'"),
        ({"metrics": 3}, "metrics takes a list"),
        ({"options": "siti.method=2022"}, "options takes a dict"),
        ({"every": 1.5}, "whole number"),
        ({"sync": "no"}, "true or false"),
        ({"layout": 2}, "takes a name"),
        ({"size": 1920}, "width x height"),
        ({"log": 1}, "log takes a path"),
        ({"reference": "a.mp4"}, "multiple values"),
    ],
    ids=str,
)
def test_a_wrong_argument_is_a_vqpipe_error(keywords, words):
    with pytest.raises(vqpipe.VqpipeError, match=words):
        vqpipe.score(*moving(2), **keywords)


def test_keywords_can_be_spelled_as_the_flags_are():
    ref = moving(2)
    dist = degraded(ref)
    spelled = vqpipe.score(reference=ref[0], ref_right=ref[1], distorted=dist[0], dist_right=dist[1], no_checks=True)
    assert spelled.to_dict() == vqpipe.score(ref, dist, checks=False).to_dict()


def test_the_library_prints_nothing(capfd):
    assert vqpipe.score(VIEWS[0], VIEWS[1], metrics="PW-SSIM,vmaf").notes
    assert capfd.readouterr() == ("", "")


def test_the_example_works_as_a_script_and_as_a_plug_in(tmp_path):
    example = PROJECT / "examples" / "custom_stage.py"
    assert "centre_ssim: 0.9" in subprocess.check_output([sys.executable, example], text=True)
    ref, dist = write_pair(tmp_path, "a.y4m", (VIEWS[0] // 2, VIEWS[0] // 2 + 3))
    arguments = ("-m", "centre_ssim", "-m", "brightness_shift", "--plugin", example, "--set", "centre_bias.spread=.1")
    summary = strict_json(command("score", "-r", ref, "-d", dist, *arguments, "--json").stdout)
    assert summary["scores"]["brightness_shift"]["score"] == pytest.approx(3)


def test_another_packages_stages_are_found_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text("from vqpipe.stages import Weighted\nALL = [Weighted('copy_ssim')]")
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1")
    (tmp_path / "theirs-1.dist-info/entry_points.txt").write_text("[vqpipe.stages]\nt = theirs:ALL\nbroken = gone:X")
    monkeypatch.syspath_prepend(tmp_path)
    result = vqpipe.score(VIEWS, degraded(VIEWS), metrics="ssim,copy_ssim")
    assert scores(result)["copy_ssim"] == scores(result)["ssim"]
    assert "'broken'" in result.warnings[0]
