"""Benchmark footage: a pan and zoom over scikit-image's stereo photograph."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from measuring import FFMPEG
from skimage.data import stereo_motorcycle

H264 = ["-c:v", "libx264", "-qp", "32", "-preset", "veryfast"]


def frames(eye: int, size: tuple[int, int], count: int) -> Iterator[np.ndarray]:
    """As 4:2:0 planes. The motion is by fractions of a pixel, as a camera's is."""
    unit = size[0] / 1920
    large = cv2.resize(stereo_motorcycle()[eye], None, fx=3.2 * unit, fy=3.2 * unit, interpolation=cv2.INTER_CUBIC)
    for n in range(count):
        zoom, x, y = 1 + 0.05 * np.sin(n / 70), 160 + 150 * np.sin(n / 40), 220 + 200 * np.cos(n / 55)
        window = np.array([[zoom, 0, x * unit], [0, zoom, y * unit]])
        rgb = cv2.warpAffine(large, window, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        yield cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420)


def raw_clip(folder: Path, eye: int, size: tuple[int, int], count: int) -> Path:
    path = folder / f"{'lr'[eye]}{count}_{size[0]}x{size[1]}_yuv420p.yuv"
    if not path.exists():
        with path.with_suffix(".part").open("wb") as file:
            file.writelines(frame.data for frame in frames(eye, size, count))
        path.with_suffix(".part").rename(path)
    return path


def ffmpeg_input(path: Path) -> list[object]:
    """Raw clips are named NAME_WxH_FORMAT.yuv."""
    if path.suffix != ".yuv":
        return ["-i", path]
    _, size, pix_fmt = path.stem.split("_")
    return ["-f", "rawvideo", "-s", size, "-pix_fmt", pix_fmt, "-i", path]


def converted(path: Path, sources: list[Path], *options: str) -> Path:
    if not path.exists():
        unfinished = path.with_name(f"part-{path.name}")
        inputs = [part for source in sources for part in ffmpeg_input(source)]
        subprocess.run([*FFMPEG, *map(str, inputs), *options, unfinished], check=True)
        unfinished.rename(path)
    return path


def encoded(source: Path) -> Path:
    return converted(source.with_suffix(".mp4"), [source], *H264)


def camera_footage(folder: Path) -> Path:
    """300 frames of 1920x1080, top and bottom: congo.mp4 if the test data has it, and otherwise the pan."""
    real = Path(os.environ.get("VQPIPE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data") / "congo.mp4"
    if real.exists():
        return real
    print("congo.mp4 is not at hand, so the footage is a pan over a photograph.")
    views = [raw_clip(folder, eye, (1920, 540), 300) for eye in (0, 1)]
    return converted(folder / "pan_1920x1080_yuv420p.yuv", views, "-filter_complex", "vstack")


def vqpipe_inputs(**sides: list[Path]) -> list[object]:
    return [
        x
        for side, paths in sides.items()
        for pair in zip((f"--{side}", f"--{side}-right"), paths, strict=False)
        for x in pair
    ]
