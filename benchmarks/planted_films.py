"""Films made of real stereo pictures, with faults planted in them. The pictures are not ours to ship."""

import functools
import itertools
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np
from measuring import FFMPEG
from PIL import Image
from skimage.data import stereo_motorcycle

DATA = Path(os.environ.get("VQPIPE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
MIDDLEBURY = ("art", "books", "cones", "dolls", "laundry", "moebius", "reindeer", "teddy", "tsukuba", "venus")
EYES = ("left", "right")
SOURCES = (
    *MIDDLEBURY,
    *("motorcycle", "frozenpond", "spatial_photo", "sugarshack"),
    *("congo_0", "congo_1", "congo_2", "driving_0", "driving_1", "driving_2", "driving_3"),
)
#: Every third source was kept aside while the methods were chosen. docs/diagnosis.md names the exceptions.
KEPT_ASIDE = SOURCES[2::3]

Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Shot:
    """A scene to film. The faults are planted in the right eye, in the units that `diagnose` reports."""

    source: str
    frames: int = 8
    eyes: str = "correct"
    upside_down: bool = False
    vertical_offset: float = 0
    rotation: float = 0
    scale: float = 0
    gain: float = 0
    cast: float = 0
    #: Below 0, the left eye is blurred.
    blur: float = 0
    time_shift: float = 0
    #: The median parallax, in % of the width.
    convergence: float = 0
    #: How many frames of a filmed source pass for each of ours, or how fast a photograph is panned.
    speed: int = 1


@functools.cache
def clip(name: str) -> list[Pair]:
    """The frames of a top-and-bottom video."""
    with av.open(DATA / f"{name}.mp4") as container:
        frames = (frame.to_ndarray(format="rgb24") for frame in itertools.islice(container.decode(video=0), 80))
        return [tuple(np.vsplit(frame, 2)) for frame in frames]


@functools.cache
def photograph(name: str) -> Pair:
    if name in MIDDLEBURY:
        return tuple(np.array(Image.open(DATA / "middlebury" / f"{name}_{eye}.png").convert("RGB")) for eye in EYES)
    if name == "motorcycle":
        return stereo_motorcycle()[:2]
    if name == "spatial_photo":
        import pillow_heif

        eyes = pillow_heif.open_heif(DATA / "spatial_photo.heic")
        return tuple(cv2.resize(np.array(eye)[..., :3], (1280, 1280), interpolation=cv2.INTER_AREA) for eye in eyes)
    with Image.open(DATA / f"{name}.mpo") as photo:
        left = np.array(photo)
        photo.seek(1)
        return left, np.array(photo)


def is_filmed(source: str) -> bool:
    return source.startswith(("congo", "driving"))


def pair_at(source: str, instant: int) -> Pair:
    """Parts of one clip differ in place or in time. `instant` is at least -6."""
    if not is_filmed(source):
        return photograph(source)
    name, part = source.split("_")
    if name == "congo":
        return tuple(view[70:470, 640 * int(part) : 640 * int(part) + 640] for view in clip(name)[20 + instant])
    start = (0, 560, 280, 100)[int(part)]
    return tuple(view[:, start : start + 660] for view in clip(name)[6 + 9 * int(part) + instant])


@functools.cache
def median_parallax(source: str) -> float:
    left, right = (cv2.cvtColor(view, cv2.COLOR_RGB2GRAY) for view in pair_at(source, 0))
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(left, right, None)
    return float(np.median(flow[..., 0]))


def film_shot(shot: Shot, size: tuple[int, int]) -> Iterator[Pair]:
    """RGB views. A photograph is panned along a curve, as by a hand-held camera."""
    for number in range(shot.frames):
        left, right = (_view(shot, eye, (number - eye * shot.time_shift) * shot.speed, size) for eye in (0, 1))
        if shot.blur:
            soft = cv2.GaussianBlur(right if shot.blur > 0 else left, (0, 0), abs(shot.blur))
            left, right = (left, soft) if shot.blur > 0 else (soft, right)
        if shot.gain or shot.cast:
            gains = 1 + (shot.gain + shot.cast * np.array([0.5, 0, -0.5])) / 100
            right = cv2.transform(right, np.diag(gains))
        yield left, right


def _view(shot: Shot, eye: int, instant: float, size: tuple[int, int]) -> np.ndarray:
    camera = {"correct": eye, "swapped": 1 - eye, "identical": 0}[shot.eyes]
    picture = pair_at(shot.source, round(instant))[camera]
    height, width = picture.shape[:2]
    parallax = median_parallax(shot.source)
    # The window leaves room for converging, for panning and for the planted faults.
    zoom = min((0.9 * width - abs(parallax)) / size[0], 0.88 * height / size[1])
    centre = np.array([width - 1, height - 1]) / 2 + ((camera - 0.5) * parallax, 0)
    if not is_filmed(shot.source):
        centre += 0.02 * height * np.array([np.sin(instant / 9), np.cos(instant / 7)])
    # From here on, `window` takes a pixel of the view to its place in the picture.
    middle = (np.array(size) - 1) / 2
    window = np.diag([zoom, -zoom if shot.upside_down else zoom])
    if eye:
        angle = np.radians(shot.rotation)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        window = window @ turn / (1 + shot.scale / 100)
        middle += (shot.convergence / 100 * size[0], shot.vertical_offset)
    if zoom > 1.2:
        picture = cv2.GaussianBlur(picture, (0, 0), 0.4 * zoom)
    matrix = np.column_stack([window, centre - window @ middle])
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REFLECT)


def encode(path: Path, pairs: Iterable[Pair], size: tuple[int, int]) -> Path:
    """Side by side, with x264 at QP 32. A film that is already there is kept."""
    if path.exists():
        return path
    unfinished = path.with_name(f"part-{path.name}")
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{2 * size[0]}x{size[1]}", "-r", "25", "-i", "-"]
    codec = ["-pix_fmt", "yuv420p", "-c:v", "libx264", "-qp", "32", "-preset", "veryfast", "-threads", "1"]
    with subprocess.Popen([*FFMPEG, *source, *codec, unfinished], stdin=subprocess.PIPE) as encoder:
        for pair in pairs:
            encoder.stdin.write(np.hstack(pair).tobytes())
    if encoder.returncode:
        sys.exit(f"FFmpeg could not write {path}.")
    return unfinished.rename(path)
