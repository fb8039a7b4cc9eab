"""Each measure reads the fault that is planted, with its sign, and pictures with nothing to measure raise none."""

import cv2
import numpy as np
import pytest

import vqpipe
from support.pages import with_no_figure
from support.stereo import CONVERGED, SIZE, photograph, scene_of, untouched, view
from support.videos import ffmpeg, h264, real_file

DEPTH_FAULTS = {"too_near", "too_far", "window"}


def faults(scene):
    """The photograph has more depth than the limits allow, whatever is planted."""
    return set(scene["faults"]) - DEPTH_FAULTS


def tinted(picture, *gains):
    return np.clip(np.rint(picture * np.array(gains)), 0, 255).astype(np.uint8)


def test_the_untouched_pair_has_its_true_depth_and_no_other_fault():
    scene = untouched()
    disparity = photograph()[2][110 : 110 + SIZE[1], 150 : 150 + SIZE[0]]
    truth = np.percentile(100 * (CONVERGED - disparity[np.isfinite(disparity)]) / SIZE[0], (2, 98))
    assert [scene["near"], scene["far"]] == pytest.approx(truth, abs=0.5)
    assert (scene["eyes"], faults(scene), scene["time_shift"], scene["depth_jump"]) == ("correct", set(), None, None)


@pytest.mark.parametrize(
    ("right", "planted", "fault"),
    [
        (lambda: view(1, down=2.4), {"vertical_offset": 2.4}, "vertical_offset"),
        (lambda: view(1, down=-21), {"vertical_offset": -21}, "vertical_offset"),
        (lambda: view(1, rotation=0.6), {"rotation": 0.6}, "rotation"),
        (lambda: view(1, scale=-1.5), {"scale": -1.5}, "scale"),
        (lambda: tinted(view(1), 0.85, 0.85, 0.85), {"gain": -15}, "brightness"),
        (lambda: tinted(view(1), 1.04, 1, 0.94), {"cast": 10}, "colour"),
    ],
)
def test_a_planted_fault_moves_its_own_measure_alone(right, planted, fault):
    scene = scene_of(view(0), right())
    for name, tolerance in {"vertical_offset": 0.2, "rotation": 0.05, "scale": 0.2, "gain": 2.5, "cast": 2.5}.items():
        assert scene[name] - untouched()[name] == pytest.approx(planted.get(name, 0), abs=tolerance), name
    assert faults(scene) == {fault}


@pytest.mark.parametrize("sigma", [0.5, 1.5, -1])
def test_blur_is_the_sigma_of_the_gaussian(sigma):
    eyes = [view(0), view(1)]
    eyes[sigma > 0] = cv2.GaussianBlur(eyes[sigma > 0], (0, 0), abs(sigma))
    scene = scene_of(*eyes)
    assert scene["blur"] == pytest.approx(sigma, abs=0.25)
    assert faults(scene) == ({"sharpness"} if abs(sigma) > 0.6 else set())


@pytest.mark.parametrize("upside_down", [False, True])
@pytest.mark.parametrize("behind", [-30, 30])
def test_the_eyes_order_depends_on_neither_convergence_nor_gravity(upside_down, behind):
    left, right = (eye[::-1] if upside_down else eye for eye in (view(0), view(1, x=150 - behind)))
    assert [scene_of(left, right)["eyes"], scene_of(right, left)["eyes"]] == ["correct", "swapped"]


def test_one_picture_twice_is_identical_even_if_it_is_moved():
    scene = scene_of(view(0), view(0, x=144, down=1, rotation=0.4))
    assert scene["eyes"] == "identical"
    assert faults(scene) == {"identical_eyes", "vertical_offset", "rotation"}


def test_a_slanted_plane_is_not_one_picture_twice():
    sheared = cv2.warpAffine(view(0), np.array([[1, -0.03, 4], [0, 1, 0]]), SIZE, borderMode=cv2.BORDER_REFLECT)
    assert scene_of(view(0), sheared)["eyes"] == "unknown"


def test_a_floating_window_cures_a_window_violation():
    left, right = view(0), view(0, x=162)
    assert scene_of(left, right)["edge"] == pytest.approx(-100 * 12 / SIZE[0], abs=0.1)
    left[:, :14] = right[:, -14:] = 0
    assert scene_of(left, right)["edge"] == pytest.approx(100 * 2 / SIZE[0], abs=0.3)


def test_bars_and_a_subtitle_do_not_hide_a_fault():
    eyes = [np.pad(eye, ((40, 40), (24, 24), (0, 0))) for eye in (view(0), view(1, down=2))]
    for eye in eyes:
        cv2.putText(eye, "Where did you leave it?", (90, 345), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (255, 255, 255), 2)
    scene = scene_of(*eyes)
    assert scene["vertical_offset"] - untouched()["vertical_offset"] == pytest.approx(2, abs=0.2)
    assert (scene["eyes"], faults(scene)) == ("correct", {"vertical_offset"})


def title(shift, lines=6, ground=0):
    picture = np.full((*SIZE[::-1], 3), ground, np.uint8)
    for line in range(lines):
        cv2.putText(picture, "THE END, part 2 of 35", (40 + shift, 50 + 40 * line), 0, 0.9, (255, 255, 255), 2)
    return picture


def wall(seed, noise):
    shading = np.linspace(90, 150, SIZE[0])[:, None]
    return (shading + np.random.default_rng(seed).normal(0, noise, (*SIZE[::-1], 1)) + (9, 0, -9)).astype(np.uint8)


def pattern(name):
    data = ffmpeg("-f", "lavfi", "-i", f"{name}=s=420x280", "-frames:v", 1, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    return np.frombuffer(data, np.uint8).reshape(*SIZE[::-1], 3)


NOTHING_TO_MEASURE = {
    "black": lambda: (title(0, lines=0),) * 2,
    "title": lambda: (title(0, lines=1),) * 2,
    "credits": lambda: (title(0),) * 2,
    "title in front": lambda: (title(8, ground=70), title(-8, ground=70)),
    "colour bars": lambda: (pattern("smptehdbars"),) * 2,
    "test card": lambda: (pattern("testsrc"),) * 2,
    "wall": lambda: (wall(0, 2), wall(1, 2)),
    "wall with one grain": lambda: (wall(0, 2),) * 2,
    "noise": lambda: (wall(0, 15), wall(1, 15)),
    "two scenes": lambda: (view(0), view(0)[::-1, ::-1]),
    "tiny": lambda: (view(0)[:20, :30], view(1)[:20, :30]),
}


@pytest.mark.parametrize("name", NOTHING_TO_MEASURE)
def test_a_picture_with_nothing_to_measure_is_unknown(name):
    scene = scene_of(*NOTHING_TO_MEASURE[name]())
    assert (scene["eyes"], scene["faults"], scene["near"], scene["vertical_offset"]) == ("unknown", [], None, None)


def packed(path, left, right, *arguments):
    picture = np.hstack([left, right])
    size = "{}x{}".format(*picture.shape[1::-1])
    ffmpeg("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-i", "-", *arguments, path, data=picture.tobytes())
    return path


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p10le", "yuvj444p", "gray"])
def test_range_and_depth_do_not_change_a_reading(pix_fmt, tmp_path):
    path = packed(tmp_path / "a.mkv", view(0), tinted(view(1), 0.8, 0.8, 0.8), "-pix_fmt", pix_fmt, *h264(10))
    scene = scene_of(path, None, layout="sbs")
    assert scene["gain"] == pytest.approx(0.8 * (100 + untouched()["gain"]) - 100, abs=1)
    assert scene["eyes"] == "correct"


@pytest.mark.parametrize(("size", "sar"), [("640:360", "1"), ("420:280", "2")])
def test_squeezed_views_are_measured_as_they_are_shown(size, sar, tmp_path, monkeypatch):
    shown = tuple(map(int, size.split(":")))
    left, right = (eye[: 420 * shown[1] // shown[0]] for eye in (view(0), view(1, rotation=0.8)))
    path = packed(tmp_path / "a.mkv", left, right, "-vf", f"scale={size},setsar={sar}", *h264(10))
    found = vqpipe.diagnose(path, layout="sbs", log=tmp_path / "log.jsonl")
    assert found["view_size"] == list(shown)
    assert found["scenes"][0]["rotation"] == pytest.approx(0.8, abs=0.05)
    assert "--pixel-aspect 1" in found["notes"][-1]
    as_stored = scene_of(path, None, layout="sbs", pixel_aspect=1)["rotation"]
    assert as_stored == pytest.approx(1.6, abs=0.1)
    with_no_figure(monkeypatch)
    vqpipe.write_report(tmp_path / "log.jsonl", tmp_path / "r.html", pixel_aspect=1, worst=0)
    assert f"turned {as_stored:.2f} degrees" in (tmp_path / "r.html").read_text("utf-8")


def test_spherical_footage_gets_only_the_measures_that_hold():
    found = vqpipe.diagnose(real_file("congo.mp4"), frames=2)
    [scene] = found["scenes"]
    assert [scene[name] for name in ("near", "far", "edge", "vertical_offset", "rotation", "scale")] == [None] * 6
    assert abs(scene["gain"]) < 5
    assert scene["faults"] == []
    assert any("spherical" in note for note in found["notes"])
