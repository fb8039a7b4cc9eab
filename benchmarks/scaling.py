"""What limits larger machines: the share of a run that holds the GIL, and what a piece and its joining cost.

It ends with the estimates that follow from these for a two-hour film.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from clips import camera_footage, converted
from ladders import PRORES_HQ, x264
from measuring import VQPIPE, measure, medians, print_header, print_row

from vqpipe.results.log_reader import LogReader
from vqpipe.results.log_writer import LogWriter
from vqpipe.results.table import RowTable
from vqpipe.scoring.pieces import piece_length
from vqpipe.scoring.request import MOST_DEFAULT_THREADS

FRAMES, GOP, FILM_FRAMES = 300, 60, 2 * 3600 * 24
SAMPLES_PER_SECOND = 250


def gil_seconds(command: list[object], scratch: Path) -> float:
    """By py-spy's samples of a run on one thread, less those of a run of one frame."""
    spy = shutil.which("py-spy", path=Path(sys.executable).parent)
    line = [spy, "record", "--gil", "--nonblocking", "-r", SAMPLES_PER_SECOND, "-f", "raw", "-o", scratch / "spy", "--"]
    counts = []
    for frames in (FRAMES, 1):
        measure([*line, *command, "--frames", frames])
        counts.append(sum(int(stack.split()[-1]) for stack in (scratch / "spy").read_text().splitlines()))
    return (counts[0] - counts[1]) / SAMPLES_PER_SECOND


def joining_seconds(log: Path, scratch: Path) -> float:
    """What the coordinator spends on each row: reading it from a piece, logging it, and keeping it."""
    began, rounds = time.process_time(), 20
    writer = LogWriter(scratch / "joined.jsonl", may_exist=True)
    for _ in range(rounds):
        rows = list(LogReader(log).new_rows())
        table = RowTable(list(rows[0]))
        for row in rows:
            writer.write(row)
            table.append(row)
    writer.close()
    return (time.process_time() - began) / (rounds * FRAMES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--folder", type=Path, help="keep the footage here for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, folder = Path(name), given.folder or Path(name)
        master = converted(folder / "master.mov", [camera_footage(folder)], "-an", *PRORES_HQ)
        encode, log = converted(folder / "qp32.mp4", [master], *x264(32)), scratch / "log.jsonl"
        run = [*VQPIPE, "score", "-r", master, "-d", encode, "--layout", "tb", "--threads", 1, "--overwrite"]
        run += ["--log", log]
        commands = {"start": [*run, "--frames", 1], "pieces": [*run, "--segment-frames", GOP // 2], "whole": run}
        start, pieces, whole = (cost.cpu_seconds for cost in medians(commands, given.rounds).values())
        joining = joining_seconds(log, scratch)
        frame, gil = (whole - start) / (FRAMES - 1), gil_seconds(run, scratch) / (FRAMES - 1)
    piece = (pieces - whole) / (FRAMES / (GOP // 2))

    print_header("a frame, ms of CPU", "holding the GIL", "a piece, s", "joining a row, ms", "start-up, s")
    print_row([1000 * frame, f"{gil / frame:.1%}", piece, 1000 * joining, start])
    print_header("estimate for two hours at 24 fps", "minutes", "GIL busy", "spent on pieces")
    for title, processes, threads in (
        ("one core", 1, 1),
        ("16 cores, one process", 1, 16),
        (f"16 cores, processes of {MOST_DEFAULT_THREADS} threads", 16 // MOST_DEFAULT_THREADS, MOST_DEFAULT_THREADS),
        ("100 workers of one thread", 100, 1),
    ):
        length = piece_length(FILM_FRAMES, processes) if processes > 1 else FILM_FRAMES
        overhead = piece if processes > 1 else 0
        per_piece = length * max(frame / threads, gil) + overhead
        rounds = -(-FILM_FRAMES // (length * processes))
        seconds = 2 * start + max(rounds * per_piece, FILM_FRAMES * joining)
        print_row([title, seconds / 60, f"{min(threads * gil / frame, 1):.0%}", f"{overhead / per_piece:.1%}"])


if __name__ == "__main__":
    main()
