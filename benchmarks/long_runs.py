"""Peak memory and time of long runs, also behind a stage that is slower than the decoder."""

import tempfile
from pathlib import Path

from clips import converted, encoded, raw_clip, vqpipe_inputs
from measuring import VQPIPE, measure, print_header, print_row

SLOW_STAGE = """
import time
from vqpipe import Metric, Stage

class Slow(Stage):
    name = "slow"

    def gives(self):
        return [Metric("slow", per_view=False)]

    def compute(self, frame):
        time.sleep({seconds})
        return {{"slow": 0}}

STAGES = [Slow()]
"""
LOOP, LENGTHS = 50, (2_000, 20_000)
#: The size of a view, and how long the slow stage takes on a frame.
CASES = (((640, 360), 0), ((640, 360), 0.008), ((1920, 1080), 0))


def looped(folder: Path, size: tuple[int, int]) -> list[Path]:
    """Both eyes as H.264, repeated without coding them again."""
    paths = []
    for eye in (0, 1):
        once = encoded(raw_clip(folder, eye, size, LOOP))
        playlist = once.with_suffix(".ffconcat")
        playlist.write_text("ffconcat version 1.0\n" + f"file {once.name}\n" * (max(LENGTHS) // LOOP))
        paths.append(converted(once.with_suffix(".mkv"), [playlist], "-c", "copy"))
    return paths


def main() -> None:
    print_header("view", "slow stage", "MB at 2,000", "MB at 20,000", "ratio", "s at 2,000", "s at 20,000", "ratio")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for size, seconds in CASES:
            files = looped(folder, size)
            command = [
                *VQPIPE,
                "score",
                *vqpipe_inputs(ref=files, dist=files),
                "--log",
                folder / "log.jsonl",
                "--overwrite",
            ]
            if seconds:
                (folder / "slow.py").write_text(SLOW_STAGE.format(seconds=seconds))
                command += ["--plugin", folder / "slow.py", "-m", "psnr,ssim,pw_ssim,dpw_ssim,slow"]
            measure([*command, "--frames", 1])  # compiles the kernels
            short, long = (measure([*command, "--frames", length]) for length in LENGTHS)
            print_row(
                [
                    *(f"{size[0]}x{size[1]}", f"{seconds * 1000:g} ms" if seconds else "none"),
                    *(round(short.megabytes), round(long.megabytes), long.megabytes / short.megabytes),
                    *(short.seconds, long.seconds, long.seconds / short.seconds),
                ]
            )


if __name__ == "__main__":
    main()
