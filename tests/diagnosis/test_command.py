"""`vqpipe diagnose` as users meet it, on the demo's film: output, limits, gates, logs, workers and sets."""

import json
import shutil

import numpy as np
import pytest

import vqpipe
from support.running import command, strict_json
from vqpipe.diagnosis.faults import FAULTS, findings
from vqpipe.diagnosis.limits import Limits
from vqpipe.diagnosis.wording import time_code
from vqpipe.report.fault_pictures import MatchedFrame, fault_pictures

PLANTED = [(0, 19, []), (20, 39, ["swapped_eyes"]), (40, 59, []), (60, 79, ["vertical_offset"])]


@pytest.fixture
def film(demo):
    return demo[0] / "film_sbs.mp4"


@pytest.fixture
def log(demo):
    return demo[0] / "film.jsonl"


def outline(diagnosis):
    return [(scene["first"], scene["last"], scene["faults"]) for scene in diagnosis["scenes"]]


def test_the_demo_finds_its_two_faults_and_lists_the_worst_first(demo, log):
    assert outline(vqpipe.diagnose(log)) == PLANTED
    swapped, low = "00:00:00:20 to 00:00:01:14", "3.0 px too low (limit 0.5). Move it up."
    assert demo[1].index(swapped) < demo[1].index(low)
    assert "frames 0 to 19" not in demo[1]


def test_a_depth_jump_is_the_change_of_near_across_the_cut(log):
    rows = [json.loads(line) for line in log.read_text().splitlines()]
    jumps = [scene["depth_jump"] for scene in vqpipe.diagnose(log)["scenes"]]
    expected = [rows[n]["stereo_near"] - rows[n - 1]["stereo_near"] for n in (20, 40, 60)]
    assert jumps == [None, *(pytest.approx(jump, abs=0.001) for jump in expected)]


def test_gates_and_json(log, tmp_path):
    done = command("diagnose", log, "--json", "--fail-on", "any", "-o", tmp_path / "d.json", status=3)
    assert strict_json(done.stdout) == strict_json((tmp_path / "d.json").read_text()) == vqpipe.diagnose(log)
    assert "swapped_eyes in 1 scene" in done.stderr
    command("diagnose", log, "--fail-on", "rotation,too-far")
    assert "Did you mean 'swapped_eyes'" in command("diagnose", log, "--fail-on", "swapped", status=2).stderr


def test_limits_come_from_a_preset_or_a_file(log, tmp_path):
    (tmp_path / "ours.toml").write_text('format = 1\npreset = "broadcast"\ntoo_far = 0.25\nvertical_offset = false\n')
    found = vqpipe.diagnose(log, limits=tmp_path / "ours.toml")
    assert found["limits"] == vars(Limits(too_near=-1, too_far=0.25, vertical_offset=None))
    assert all("too_far" in faults and "vertical_offset" not in faults for *_, faults in outline(found))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"limits": "brodcast"}, "Did you mean 'broadcast'"),
        ({"limits": {"color": 3}}, "Did you mean 'colour'"),
        ({"limits": {"rotation": -1}}, "above 0"),
        ({"limits": {"scale": "1%"}}, "takes a number"),
        ({"limits": {"too_near": 5}}, "below too_far"),
        ({"limits": {"format": 2}}, "Upgrade"),
        ({"interval": 0}, "--interval"),
        ({"pixel_aspect": 0}, "--pixel-aspect"),
        ({"layout": "mono"}, "no stereo to diagnose"),
    ],
)
def test_bad_settings_are_refused(film, keywords, words):
    with pytest.raises(vqpipe.VqpipeError, match=words):
        vqpipe.diagnose(film, **keywords)


def test_a_log_that_is_no_diagnosis_and_options_that_cannot_apply_are_refused(demo, log):
    with pytest.raises(vqpipe.VqpipeError, match="-m diagnosis"):
        vqpipe.diagnose(demo[0] / "scores" / "encodes" / "qp32.jsonl")
    with pytest.raises(vqpipe.VqpipeError, match="--frames does not apply"):
        vqpipe.diagnose(log, frames=5)


def test_an_unfinished_log_gives_verdicts_and_resumes_to_the_same_bytes(film, log, tmp_path):
    part = tmp_path / log.name
    shutil.copy(f"{log}.meta.json", tmp_path)
    part.write_text("".join(log.read_text().splitlines(keepends=True)[:41]))
    so_far = vqpipe.diagnose(part)
    assert (so_far["complete"], outline(so_far)) == (False, [*PLANTED[:2], (40, 40, [])])
    command("diagnose", part, "--fail-on", "rotation", status=1)
    assert outline(vqpipe.diagnose(film, layout="sbs", log=part, resume=True, threads=1)) == PLANTED
    assert part.read_bytes() == log.read_bytes()


def test_pieces_on_workers_give_the_same_bytes(film, log, tmp_path):
    vqpipe.diagnose(film, log=tmp_path / "run.jsonl", workers=2, segment_frames=19)
    assert (tmp_path / "run.jsonl").read_bytes() == log.read_bytes()


def test_a_set_gives_the_verdicts_of_its_source(film, log, tmp_path):
    sequences = [{"name": "copy", "ref": str(film), "dist": str(film)}]
    vqpipe.run_set({"metrics": "psnr,diagnosis", "sequences": sequences}, tmp_path / "set", workers=1)
    [encode] = vqpipe.diagnose(tmp_path / "set")["encodes"]
    assert encode["scenes"] == vqpipe.diagnose(log)["scenes"]


def test_every_fault_has_words_for_both_signs():
    for sign, words in ((1, "redder"), (-1, "bluer")):
        scene = dict.fromkeys(FAULTS.values(), sign * 30.0) | {"eyes": "swapped" if sign > 0 else "identical"}
        found = {finding.fault: finding.advice for finding in findings(scene, Limits(), (1920, 1080))}
        assert FAULTS.keys() - found.keys() == (
            {"identical_eyes", "too_near", "window"} if sign > 0 else {"swapped_eyes", "too_far"}
        )
        assert words in found["colour"]
        assert not set("[]|{}") & set("".join(found.values()))
    assert "back by 27.5%" in found["too_near"]


@pytest.mark.parametrize(
    ("frame", "fps", "code"), [(0, 25, "00:00:00:00"), (90049, 25, "01:00:01:24"), (25, 24000 / 1001, "00:00:01:01")]
)
def test_time_codes(frame, fps, code):
    assert time_code(frame / fps, fps) == code


def test_every_fault_has_pictures_of_its_own_kind():
    luma = np.random.default_rng(0).integers(0, 255, (90, 160), np.uint8)
    frame = vqpipe.Frame(index=3, source=(vqpipe.View(luma=luma),) * 2)
    points = np.random.default_rng(1).uniform(0, 89, (2, 50, 3))
    shown = MatchedFrame(frame, tuple(points), (np.linspace(-5, 5, luma.size).reshape(luma.shape),) * 2, 16 / 9)
    last = {fault: fault_pictures(fault, shown, shown, Limits())[-1] for fault in FAULTS}
    assert all(data.startswith(b"\xff\xd8") for _, data in last.values())
    assert len({caption for caption, _ in last.values()}) == 8
    shown.parallax = (np.full(luma.shape, np.nan),) * 2
    assert all(fault_pictures(fault, shown, shown, Limits()) for fault in FAULTS), "also where no depth was found"
