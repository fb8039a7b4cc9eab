"""How long the viewer takes to deliver a far frame, beside FFmpeg seeking to it and saving it as a PNG.

    python benchmarks/far_frames.py FOLDER

Both files are 1080p H.264 with two-second GOPs. The folder keeps them, and their log, for the next time.
"""

import concurrent.futures
import statistics
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path

import psutil
from clips import converted, raw_clip
from measuring import FFMPEG, VQPIPE, measure, print_header, print_row

FPS, GOP, LOOPS = 25, 50, 60
#: The GOPs to visit, in an order that leaves the decoder nowhere near the next.
VISITS = (55, 20, 58, 31, 47, 12, 52)
PLACES = {"a key frame": 0, "the middle of a GOP": GOP // 2, "the last frame of a GOP": GOP - 1}


def two_minutes(folder: Path, qp: int) -> Path:
    """One GOP, over and over."""
    options = ["-c:v", "libx264", "-preset", "veryfast", "-qp", str(qp), "-g", str(GOP), "-sc_threshold", "0"]
    gop = converted(folder / f"gop_qp{qp}.mp4", [raw_clip(folder, 0, (1920, 1080), GOP)], *options)
    film = folder / f"far_qp{qp}.mp4"
    if not film.exists():
        subprocess.run([*FFMPEG, "-stream_loop", str(LOOPS - 1), "-i", gop, "-c", "copy", film], check=True)
    return film


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    films, log = {"ref": two_minutes(folder, 18), "dist": two_minutes(folder, 32)}, folder / "far.jsonl"
    if not log.exists():
        measure([*VQPIPE, "score", "--ref", films["ref"], "--dist", films["dist"], "-m", "psnr", "--log", log])
    with subprocess.Popen([*VQPIPE, "view", log, "--no-browser"], stdout=subprocess.PIPE, text=True) as viewer:
        try:
            assert viewer.stdout
            compare(viewer.stdout.readline().strip(), psutil.Process(viewer.pid), films, folder)
        finally:
            viewer.terminate()


def compare(url: str, viewer: psutil.Process, films: dict[str, Path], folder: Path) -> None:
    home, _, key = url.partition("?")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ours(frame: int, sides: list[str]) -> tuple[float, float]:
        """Both sides are asked for at once, as the page does."""
        began, used = time.perf_counter(), sum(viewer.cpu_times()[:2])
        addresses = [f"{home}runs/0/frames/{frame}/{side}/left.png?{key}" for side in sides]
        with concurrent.futures.ThreadPoolExecutor() as threads:
            list(threads.map(lambda address: opener.open(address).read(), addresses))
        seconds = time.perf_counter() - began
        time.sleep(0.3)  # The decoders run a few frames ahead, which counts as our work.
        return seconds, sum(viewer.cpu_times()[:2]) - used

    def ffmpegs(frame: int, sides: list[str]) -> tuple[float, float]:
        inputs = [part for side in sides for part in ("-ss", frame / FPS, "-i", films[side])]
        outputs = [part for n, side in enumerate(sides) for part in ("-map", n, "-frames:v", 1, folder / f"{side}.png")]
        cost = measure([*FFMPEG, *inputs, *outputs])
        return cost.seconds, cost.cpu_seconds

    def row(title: str, frames: list[int], sides: list[str]) -> None:
        ways: list[Callable[[int, list[str]], tuple[float, float]]] = [ours, ffmpegs]
        costs = [[cost for way in ways for cost in way(frame, sides)] for frame in frames]
        seconds, cpu, their_seconds, their_cpu = map(statistics.median, zip(*costs, strict=True))
        print_row([title, " and ".join(sides), seconds, their_seconds, seconds / their_seconds, cpu / their_cpu])

    print_header("frame", "of", "viewer (s)", "FFmpeg (s)", "ratio", "ratio of CPU time")
    row("the first that is asked for", [40 * GOP + GOP // 2], ["ref", "dist"])
    for sides in (["dist"], ["ref", "dist"]):
        for title, place in PLACES.items():
            row(title, [gop * GOP + place for gop in VISITS], sides)
    row("the next one", [VISITS[-1] * GOP + GOP + n for n in range(20, 27)], ["ref", "dist"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
