"""vqpipe beside FFmpeg: whole processes, raw reference against H.264 at QP 32, with the log on.

The full table takes about an hour on two cores and 10 GB of disk. For the headline alone:

    python benchmarks/speed.py --kinds 1080p --threads 2
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from clips import converted, encoded, ffmpeg_input, raw_clip, vqpipe_inputs
from measuring import FFMPEG, VQPIPE, Cost, first_frame_only, measure, medians, print_header, print_row

KINDS = ("1080p", "10-bit", "side-by-side", "uyvy-avi", "2160p")
COLUMNS = (
    *("input", "threads", "decoding, s", "FFmpeg ssim, s"),
    *("default, s", "÷ ssim", "without start-up", "in CPU time", "MB", "÷ decoding"),
    *("twelve + SI/TI, s", "÷ ssim", "without start-up", "in CPU time", "MB"),
    *("SI/TI, s", "FFmpeg siti, s", "times faster"),
)


def footage(kind: str, folder: Path, frames: int) -> tuple[list[Path], list[Path]]:
    """The reference and the encode."""
    raw = [raw_clip(folder, eye, (3840, 2160) if kind == "2160p" else (1920, 1080), frames) for eye in (0, 1)]
    if kind == "uyvy-avi":
        ref = [converted(path.with_suffix(".avi"), [path], "-c:v", "rawvideo", "-pix_fmt", "uyvy422") for path in raw]
        return ref, [encoded(path) for path in raw]
    if kind == "10-bit":
        raw = [converted(path.with_stem(f"{path.stem}10le"), [path], "-pix_fmt", "yuv420p10le") for path in raw]
    if kind == "side-by-side":
        raw = [converted(folder / f"sbs-{frames}_3840x1080_yuv420p.yuv", raw, "-filter_complex", "hstack")]
    return raw, [encoded(path) for path in raw]


def ffmpeg(files: list[Path], graph: str, threads: int) -> list[object]:
    inputs = [part for path in files for part in ("-threads", threads, *ffmpeg_input(path))]
    return [*FFMPEG, *inputs, "-filter_complex_threads", threads, "-filter_complex", graph, "-f", "null", "-"]


def commands(ref: list[Path], dist: list[Path], threads: int, log: Path) -> dict[str, list[object]]:
    eyes = range(len(ref))
    ours = [*VQPIPE, "score", "--threads", threads, "--log", log, "--overwrite"]
    return {
        "decoding": ffmpeg(dist, ";".join(f"[{n}]null" for n in eyes), threads),
        "ssim": ffmpeg(dist + ref, ";".join(f"[{n}][{n + len(ref)}]ssim" for n in eyes), threads),
        "default": [*ours, *vqpipe_inputs(ref=ref, dist=dist)],
        "twelve": [*ours, *vqpipe_inputs(ref=ref, dist=dist), "-m", "weighted,si,ti"],
        "si,ti": [*ours, *vqpipe_inputs(ref=ref), "-m", "si,ti"],
        "siti": ffmpeg(ref, ";".join(f"[{n}]siti" for n in eyes), threads),
    }


def compare(kind: str, threads: int, runs: dict[str, list[object]], rounds: int, theirs: float | None) -> None:
    """`theirs` is the time of FFmpeg's siti filter."""
    del runs["siti"]
    measure(runs["ssim"])  # brings the files into the page cache
    starts = {f"{name}, start-up": first_frame_only(runs[name]) for name in ("ssim", "default", "twelve")}
    for command in starts.values():
        measure(command)  # compiles the kernels
    decoding, ssim, default, twelve, ours, ssim_start, default_start, twelve_start = medians(
        runs | starts, rounds, threads
    ).values()

    def beside_ssim(cost: Cost, start: Cost) -> tuple[float, ...]:
        ratios = cost.seconds / ssim.seconds, (cost.seconds - start.seconds) / (ssim.seconds - ssim_start.seconds)
        return cost.seconds, *ratios, cost.cpu_seconds / ssim.cpu_seconds, round(cost.megabytes)

    print_row(
        [
            *(kind, threads, decoding.seconds, ssim.seconds),
            *(*beside_ssim(default, default_start), default.seconds / decoding.seconds),
            *beside_ssim(twelve, twelve_start),
            *(ours.seconds, theirs or "-", round(theirs / ours.seconds) if theirs else "-"),
        ]
    )


def side_costs(runs: dict[str, list[object]], rounds: int, folder: Path) -> list[str]:
    checked, unchecked = medians(
        {"on": runs["default"], "off": [*runs["default"], "--no-checks"]}, 2 * rounds + 1
    ).values()
    lines = [f"With the alignment checks, a run takes {checked.seconds / unchecked.seconds:.3f} times as long."]
    for name in ("default", "twelve"):
        with tempfile.TemporaryDirectory(dir=folder) as cache:
            cold, warm = (measure([*runs[name], "--frames", 1], VQPIPE_CACHE_DIR=cache) for _ in range(2))
        lines.append(
            f"One frame, {name} metrics: {cold.seconds:.1f} s and {cold.megabytes:.0f} MB on the first run, "
            f"which compiles the kernels, and {warm.seconds:.2f} s afterwards."
        )
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument(
        "--threads", nargs="+", type=int, default=[2, 1], help="also the cores that either side may use"
    )
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--skip-siti", action="store_true", help="leave out FFmpeg's slow siti filter")
    parser.add_argument("--table-only", action="store_true", help="leave out the cost of the checks and of compiling")
    parser.add_argument("--folder", type=Path, help="keep the footage here for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, log = given.folder or Path(scratch, "footage"), Path(scratch, "log.jsonl")
        closing = []
        print_header(*COLUMNS)
        for kind in given.kinds:
            folder.mkdir(exist_ok=True)
            ref, dist = footage(kind, folder, given.frames)
            os.sync()
            most = max(given.threads)  # siti takes minutes and has no threads of its own, so it runs once
            siti = None if given.skip_siti else measure(commands(ref, dist, most, log)["siti"], most).seconds
            for threads in given.threads:
                compare(kind, threads, commands(ref, dist, threads, log), given.rounds, siti)
            if kind == "1080p" and not given.table_only:
                closing = side_costs(commands(ref, dist, most, log), given.rounds, Path(scratch))
            if not given.folder:
                shutil.rmtree(folder)
        print("", *closing, sep="\n")


if __name__ == "__main__":
    main()
