"""A late eye is found from moving points, from the camera's shake and from cuts, and is otherwise unknown."""

import itertools

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vqpipe
from support.stereo import scene_of, view
from support.videos import real_file
from vqpipe.diagnosis.time_shift import lag


@pytest.fixture(scope="module")
def drive():
    with av.open(real_file("driving.mp4")) as container:
        return np.stack([frame.to_ndarray(format="gray") for frame in itertools.islice(container.decode(video=0), 16)])


@pytest.mark.parametrize(("step", "late"), [(1, 0), (1, 1), (1, -3), (2, 1)])
def test_a_travelling_camera_shows_the_shift(drive, step, late):
    numbers = 5 + step * np.arange(6)
    scene = scene_of(drive[numbers, :368], drive[numbers - late, 368:])
    assert scene["time_shift"] == pytest.approx(late / step, abs=0.1)
    assert ("out_of_step" in scene["faults"]) == bool(late)
    assert (scene["near"] is None) == bool(late)


def filmed(eye, heights):
    return np.stack([view(eye, down=height)[..., 1] for height in heights])


@pytest.mark.parametrize("late", [0, 0.5, -2])
def test_a_shaking_camera_shows_the_shift(late):
    left, right = (
        filmed(eye, 3 * np.sin(t / 2) + 2 * np.sin(t / 1.3)) for eye, t in enumerate(np.arange(30) - [[0], [late]])
    )
    scene = scene_of(left, right)
    assert scene["time_shift"] == pytest.approx(late, abs=0.1)
    assert "vertical_offset" not in scene["faults"]


@pytest.mark.parametrize("speed", [0, 1])
def test_a_still_scene_and_a_steady_tilt_leave_it_unknown(speed):
    heights = speed * np.arange(20)
    assert scene_of(filmed(0, heights), filmed(1, heights - 2 * speed))["time_shift"] is None


def test_a_late_track_shows_at_the_cuts_of_still_scenes():
    def film(eye, first):
        return np.stack([view(eye)[..., 1]] * first + [view(eye)[::-1, :, 1]] * (24 - first))

    scenes = vqpipe.diagnose(film(0, 12), film(1, 14))["scenes"]
    assert [(scene["first"], scene["time_shift"]) for scene in scenes] == [(0, 2), (12, 2)]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-6, 6), st.integers(0, 999), st.sampled_from([0.01, 0.1, 1]))
def test_a_lag_is_within_its_error_or_absent(shift, seed, noise):
    random = np.random.default_rng(seed)
    rates, phases = random.uniform(0.1, 1, (5, 1)), random.uniform(0, 7, (5, 1))
    left, right = (
        np.sin(rates * (np.arange(80) - s) + phases).sum(axis=0) + random.normal(0, noise, 80) for s in (0, shift)
    )
    found = lag(left, right)
    assert found is not None or noise == 1
    assert found is None or abs(found.shift - shift) < 4 * found.error + 0.01
    assert lag(left, random.normal(size=80)) is None
