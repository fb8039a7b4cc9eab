"""A compressed master and its encodes, beside FFmpeg doing the same work in one command. Whole processes are timed.

The footage is congo.mp4 where the folder of test data has it, and otherwise a pan over a stereo photograph.
"""

import argparse
import tempfile
from pathlib import Path

from clips import camera_footage, converted
from measuring import FFMPEG, VQPIPE, first_frame_only, measure, medians, print_header, print_row

QPS = (24, 28, 32, 36, 40)
PRORES_HQ = ("-c:v", "prores_ks", "-profile:v", "3", "-pix_fmt", "yuv422p10le")


def x264(qp: int) -> tuple[str, ...]:
    return "-c:v", "libx264", "-qp", str(qp), "-preset", "veryfast", "-g", "60", "-pix_fmt", "yuv420p"


def ffmpeg_ssim(master: Path, encodes: list[Path]) -> list[object]:
    """The master is decoded once, and split."""
    graph = f"[0]split={len(encodes)}" + "".join(f"[m{n}]" for n in range(len(encodes)))
    graph += "".join(f";[{n + 1}][m{n}]ssim" for n in range(len(encodes)))
    inputs = [part for path in (master, *encodes) for part in ("-i", path)]
    return [*FFMPEG, *inputs, "-filter_complex", graph, "-an", "-f", "null", "-"]


def jobs(folder: Path, scratch: Path, vmaf_frames: int) -> dict[str, tuple[list[object], list[object]]]:
    """For each kind of work, our command and FFmpeg's."""
    source = camera_footage(folder)
    prores = converted(folder / "master.mov", [source], "-an", *PRORES_HQ)
    h264 = converted(folder / "master.mp4", [source], "-an", *x264(12))
    encodes = [converted(folder / f"qp{qp}.mp4", [prores], *x264(qp)) for qp in QPS]

    def score(master: Path) -> list[object]:
        files = ["-r", master, "-d", encodes[2], "--log", scratch / "log.jsonl", "--overwrite"]
        return [*VQPIPE, "score", *files, "--layout", "tb"]

    vmaf = ["-i", encodes[2], "-i", h264, "-filter_complex", "libvmaf=n_threads=2", "-frames:v", vmaf_frames]
    return {
        "ladder": ([*VQPIPE, "compare", "-r", prores, "--layout", "tb", *encodes], ffmpeg_ssim(prores, encodes)),
        "prores": (score(prores), ffmpeg_ssim(prores, encodes[2:3])),
        "h264": (score(h264), ffmpeg_ssim(h264, encodes[2:3])),
        "vmaf": ([*score(h264), "-m", "vmaf", "--frames", vmaf_frames], [*FFMPEG, *vmaf, "-an", "-f", "null", "-"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--work", nargs="+", default=["ladder", "prores", "h264", "vmaf"])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--vmaf-frames", type=int, default=300)
    parser.add_argument("--folder", type=Path, help="keep the footage here for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.folder or Path(scratch)
        folder.mkdir(exist_ok=True)
        commands = jobs(folder, Path(scratch), given.vmaf_frames)
        print_header("work", "FFmpeg, s", "vqpipe, s", "÷ FFmpeg", "without start-up", "in CPU time", "MB")
        for work in given.work:
            ours, theirs = commands[work]
            measure(first_frame_only(ours))  # compiles the kernels
            runs = {"ours": ours, "theirs": theirs}
            runs |= {f"{name}, start-up": first_frame_only(command) for name, command in runs.items()}
            a, b, a_start, b_start = medians(runs, given.rounds, cores=2).values()
            ratios = a.seconds / b.seconds, (a.seconds - a_start.seconds) / (b.seconds - b_start.seconds)
            print_row([work, b.seconds, a.seconds, *ratios, a.cpu_seconds / b.cpu_seconds, round(a.megabytes)])


if __name__ == "__main__":
    main()
