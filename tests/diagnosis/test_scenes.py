"""Cuts are found at their frame and nowhere else, and each scene is pooled as a run of its own would be."""

import functools

import cv2
import numpy as np
import pytest
from skimage import data

import vqpipe
from support.videos import real_file
from vqpipe.results.scenes import find_scenes, scene_scores, worst_scene
from vqpipe.scoring.stored import load_run


@functools.cache
def picture(name):
    image = getattr(data, name)()
    return cv2.resize(image[..., 1] if image.ndim == 3 else image, (640, 320), interpolation=cv2.INTER_AREA)


def pan(name, frames=10, step=1):
    return np.stack([picture(name)[100:196, n * step : n * step + 160] for n in range(frames)])


def lit(frames, gain=1, lift=0):
    shape = (-1, 1, 1)
    return np.clip(frames * np.reshape(gain, shape) + np.reshape(lift, shape), 0, 255).astype(np.uint8)


def rows_of(tmp_path, **keywords):
    vqpipe.score(**{"metrics": "cuts", "log": tmp_path / "run.jsonl"} | keywords)
    return load_run(tmp_path / "run.jsonl").rows


FADE = [1, 1, 1, 0.8, 0.6, 0.4, 0.2, 0, 0, 0]
FILMS = {
    "plain": (lambda: [pan("astronaut"), pan("coffee"), pan("chelsea")], [10, 20]),
    "short scenes": (lambda: [pan("astronaut"), pan("coffee", 1), pan("chelsea", 3), pan("coins")], [10, 11, 14]),
    "fast pans": (lambda: [pan("astronaut", step=25), pan("coffee", step=25)], [10]),
    "held frames": (lambda: [pan("astronaut", step=25).repeat(3, axis=0)], []),
    "dark": (lambda: [lit(pan("astronaut"), 0.25), lit(pan("coffee"), 0.25)], [10]),
    "letterbox": (lambda: [np.pad(pan(n), ((0, 0), (20, 20), (0, 0))) for n in ("astronaut", "coffee")], [10]),
    "black": (lambda: [pan("astronaut"), lit(pan("coins"), 0), pan("coffee")], [10, 20]),
    "flash": (lambda: [lit(pan("astronaut", 12), lift=[0] * 5 + [120] + [0] * 6)], []),
    "white-out": (lambda: [lit(pan("astronaut", 13, step=12), lift=[0] * 5 + [255] * 3 + [0] * 5)], []),
    "dying flash": (lambda: [lit(pan("coffee", 14), lift=[0] * 5 + [255, 180, 120, 60] + [0] * 5)], []),
    "fade in and out": (lambda: [lit(pan("astronaut", 20), FADE[::-1] + FADE)], []),
    "dip to black": (lambda: [lit(pan("astronaut", 20), FADE + FADE[::-1])], []),
    "fade to another": (lambda: [lit(pan("astronaut"), FADE), lit(pan("coffee"), FADE[::-1])], [13]),
    "one frame": (lambda: [pan("astronaut", 1)], []),
}


@pytest.mark.parametrize("name", FILMS)
def test_cuts_are_at_their_frames_and_nowhere_else(name, tmp_path):
    shots, cuts = FILMS[name]
    film = np.concatenate(shots())
    scenes = find_scenes(rows_of(tmp_path, ref=film))
    assert [scene.first for scene in scenes] == [0, *cuts]
    assert [scene.last + 1 for scene in scenes] == [*cuts, len(film)]


@pytest.mark.parametrize(("name", "layout"), [("congo.mp4", "auto"), ("driving.mp4", "tb")])
def test_real_clips_have_no_cut(name, layout, tmp_path):
    assert len(find_scenes(rows_of(tmp_path, ref=real_file(name), layout=layout))) == 1


def test_a_scene_scores_as_its_frames_do_alone(tmp_path):
    ref = np.concatenate([pan("astronaut"), pan("coffee"), pan("chelsea")])
    errors = np.repeat([2, 9, 4], 10)[:, None, None] * np.random.default_rng(0).normal(size=ref.shape)
    dist = np.clip(ref + errors, 0, 255).astype(np.uint8)
    rows = rows_of(tmp_path, ref=ref, dist=dist, metrics="psnr,pw_ssim,si,cuts")
    metrics = vqpipe.pool(tmp_path / "run.jsonl").metrics
    scenes = scene_scores(list(metrics.values()), rows)
    for scene in scenes:
        frames = slice(scene["first"], scene["last"] + 1)
        alone = vqpipe.score(ref=ref[frames], dist=dist[frames], metrics="psnr,pw_ssim,si")
        assert {name: scene[name] for name in alone} == {name: alone[name].score for name in alone}
    assert worst_scene(scenes, metrics["psnr"])["first"] == 10
    assert worst_scene(scenes, metrics["si"]) is None


def test_rows_with_gaps_are_refused(tmp_path):
    with pytest.raises(vqpipe.VqpipeError, match="without --every"):
        find_scenes(rows_of(tmp_path, ref=pan("coffee"), every=2))
