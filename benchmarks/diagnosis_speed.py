"""`vqpipe diagnose` against decoding alone, on a 1080p film with scenes of four seconds."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from clips import H264, converted
from measuring import FFMPEG, VQPIPE, medians, print_header, print_row
from skimage.data import stereo_motorcycle

SIZE, SCENE_FRAMES, SCENES = (1920, 1080), 100, 4

_DECODE = """
import sys, av
from concurrent.futures import ThreadPoolExecutor
def decode(path):
    with av.open(path) as container:
        container.streams.video[0].thread_type = "AUTO"
        for _ in container.decode(video=0):
            pass
list(ThreadPoolExecutor().map(decode, sys.argv[1:]))
"""


def frames(eye: int) -> Iterator[np.ndarray]:
    """Each scene pans over the stereo photograph, mirrored another way. Mirroring across also exchanges the eyes."""
    for scene in range(SCENES):
        across, down = scene % 2, scene // 2
        picture = stereo_motorcycle()[eye ^ across][:: -1 if down else 1, :: -1 if across else 1]
        large = cv2.resize(picture, None, fx=3.2, fy=3.2, interpolation=cv2.INTER_CUBIC)
        for n in range(SCENE_FRAMES):
            window = np.array([[1, 0, 160 + 150 * np.sin(n / 40)], [0, 1, 220 + 200 * np.cos(n / 55)]])
            rgb = cv2.warpAffine(large, window, SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
            yield cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420)


def film(folder: Path, eye: int, qp: int, repeats: int) -> Path:
    once = folder / f"scenes_{'lr'[eye]}_qp{qp}.mp4"
    if not once.exists():
        raw = folder / "scenes_{}x{}_yuv420p.yuv".format(*SIZE)
        with raw.open("wb") as file:
            file.writelines(frame.data for frame in frames(eye))
        converted(once, [raw], *H264, "-qp", str(qp))
        raw.unlink()
    path = once.with_stem(f"{once.stem}_x{repeats}")
    if not path.exists():
        subprocess.run([*FFMPEG, "-stream_loop", str(repeats - 1), "-i", once, "-c", "copy", path], check=True)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "vqpipe-benchmarks"))
    parser.add_argument("--qp", type=int, default=32)
    parser.add_argument("--repeats", type=int, default=4, help="of its 16 seconds")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    left, right = (film(arguments.folder, eye, arguments.qp, arguments.repeats) for eye in (0, 1))
    commands = {
        "decoding with PyAV": [sys.executable, "-c", _DECODE, left, right],
        "decoding with FFmpeg": [*FFMPEG, "-i", left, "-i", right, "-map", "0", "-map", "1", "-f", "null", "-"],
        "vqpipe diagnose": [*VQPIPE, "diagnose", left, right],
    }
    costs = medians(commands, arguments.rounds)
    decoding = costs["decoding with PyAV"]
    title = f"{SCENES * SCENE_FRAMES * arguments.repeats} stereo frames at 1080p"
    print_header(title, "seconds", "ratio", "CPU seconds", "ratio", "MB")
    for name, cost in costs.items():
        ratios = cost.seconds / decoding.seconds, cost.cpu_seconds / decoding.cpu_seconds
        print_row([name, cost.seconds, ratios[0], cost.cpu_seconds, ratios[1], round(cost.megabytes)])


if __name__ == "__main__":
    main()
