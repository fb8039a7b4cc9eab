"""Each slower metric per 1920x1080 stereo frame on one core, beside scikit-image's SSIM of one view."""

import os
import statistics
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from clips import encoded, raw_clip
from measuring import print_header, print_row
from skimage.metrics import structural_similarity

import vqpipe

#: Each with the frames to time together: VMAF works in runs.
METRICS = {"sazzad": 1, "osiqa": 1, "sspm": 1, "bjnd": 1, "gaussian_ssim": 1, "ms_ssim": 1, "vmaf": 8}
ROUNDS = 5


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        raw = [raw_clip(Path(scratch), eye, (1920, 1080), 8 * (ROUNDS + 1)) for eye in (0, 1)]
        dist = tuple(encoded(path) for path in raw)
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        cv2.setNumThreads(1)
        f, h = (np.fromfile(path, np.uint8, 1920 * 1080).reshape(1080, 1920) for path in raw)
        print_header("metric", "ms per stereo frame, with decoding", "scikit-image, ms", "ratio")
        for metric, frames in METRICS.items():
            ours, theirs = [], []
            with vqpipe.stream(tuple(raw), dist, metrics=metric, threads=1, checks=False) as rows:
                for _ in range(frames):  # pays for start-up
                    next(rows)
                for _ in range(ROUNDS):
                    began = time.perf_counter()
                    for _ in range(frames):
                        next(rows)
                    between = time.perf_counter()
                    structural_similarity(f, h, data_range=255)
                    ours.append((between - began) / frames)
                    theirs.append(time.perf_counter() - between)
            a, b = statistics.median(ours), statistics.median(theirs)
            print_row([metric, round(a * 1000), round(b * 1000), a / b])


if __name__ == "__main__":
    main()
