"""What each metric costs per 1920x1080 stereo frame on one core, decoding included.

The metrics take turns, so that a busy spell on the machine falls on all alike. To set `bjnd` beside
another release, name that release's interpreter:

    python benchmarks/image_metrics.py --other-python ../old/.venv/bin/python
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from clips import encoded, raw_clip
from measuring import print_header, print_row
from skimage.metrics import structural_similarity

#: Each with the frames to time together. FFmpeg's filters work in runs, and the fastest metrics need several.
FRAMES = {
    **dict.fromkeys(("psnr", "ws_psnr", "ssim", "ws_ssim", "dpw_ssim", "ws_dpw_ssim"), 16),
    **dict.fromkeys(("gaussian_ssim", "rivalry_ssim", "ms_ssim", "sazzad"), 4),
    **dict.fromkeys(("osiqa", "sspm", "cyclopean_ms_ssim", "depth_kept", "bjnd"), 1),
    "vmaf": 16,
    "xpsnr": 8,
    "cambi": 4,
    "psnr_hvs": 4,
    "ciede2000": 4,
}
#: A metric, and the one that it is held against.
PEERS = {
    "ws_psnr": "psnr",
    "ws_ssim": "ssim",
    "ws_dpw_ssim": "dpw_ssim",
    "rivalry_ssim": "gaussian_ssim",
    "cyclopean_ms_ssim": "osiqa",
    "bjnd": "bjnd of the other release",
}
YARDSTICK = "scikit-image's SSIM of one view"

# For each line that it reads, this scores some more frames and prints the processor time that each took.
_SCORER = """
import sys, time, cv2, vqpipe
cv2.setNumThreads(1)
metric, frames, *paths = sys.argv[1:]
with vqpipe.stream(tuple(paths[:2]), tuple(paths[2:]), metrics=metric, threads=1, checks=False) as rows:
    for _ in range(int(frames)):
        next(rows)
    print(flush=True)
    for _ in sys.stdin:
        began = time.process_time()
        for _ in range(int(frames)):
            next(rows)
        print((time.process_time() - began) / int(frames), flush=True)
"""


def scorer(stack: contextlib.ExitStack, python: str, metric: str, paths: list[Path]) -> Callable[[], float]:
    """Starts a process, and waits until its first frames have paid for the start-up."""
    command = [python, "-P", "-c", _SCORER, metric, str(FRAMES[metric]), *map(str, paths)]
    process = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
    process.stdout.readline()

    def seconds() -> float:
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    return seconds


def yardstick(raw: list[Path]) -> Callable[[], float]:
    f, h = (np.fromfile(path, np.uint8, 1920 * 1080).reshape(1080, 1920) for path in raw)

    def seconds() -> float:
        began = time.process_time()
        structural_similarity(f, h, data_range=255)
        return time.process_time() - began

    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--metrics", nargs="+", choices=FRAMES, default=list(FRAMES))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--other-python", help="an interpreter that has another release of vqpipe")
    parser.add_argument("--folder", type=Path, help="keep the footage here for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        count = max(FRAMES.values()) * (given.rounds + 1) + 4
        raw = [raw_clip(given.folder or Path(scratch), eye, (1920, 1080), count) for eye in (0, 1)]
        paths = [*raw, *map(encoded, raw)]
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        timers = {YARDSTICK: yardstick(raw)}
        for metric in given.metrics:
            timers[metric] = scorer(stack, sys.executable, metric, paths)
            if metric == "bjnd" and given.other_python:
                timers[PEERS["bjnd"]] = scorer(stack, given.other_python, metric, paths)
        rounds = [{name: seconds() for name, seconds in timers.items()} for _ in range(given.rounds)]

    def ratio(name: str, peer: str) -> float:
        return statistics.median(times[name] / times[peer] for times in rounds)

    print_header("metric", "ms per stereo frame", f"÷ {YARDSTICK}", "beside", "÷ that")
    for name in timers:
        peer = PEERS.get(name)
        beside = (peer, ratio(name, peer)) if peer in timers else ("", "")
        print_row(
            [name, round(1000 * statistics.median(times[name] for times in rounds)), ratio(name, YARDSTICK), *beside]
        )


if __name__ == "__main__":
    main()
