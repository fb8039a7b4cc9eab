"""How long a far frame of a 1080p file with two-second GOPs takes, against `ffmpeg -ss`.

    python benchmarks/seeking.py FOLDER

vqpipe is timed from opening the file to the picture, in a process that is already running, as in a report or the
viewer. FFmpeg is timed as a whole process. Both decode on one thread, and the times are those of the processor.
"""

import contextlib
import statistics
import subprocess
import sys
import time
from pathlib import Path

from clips import camera_footage, converted
from measuring import FFMPEG, measure, print_header, print_row

from vqpipe.media.options import InputOptions
from vqpipe.media.readers.opening import open_reader
from vqpipe.media.readers.reader import EntryPoint, ReadContext

GOP, RATE = 60, 30
#: Frames after a key frame.
PLACES = (5, 30, 55)


def film(folder: Path, minutes: int, suffix: str) -> Path:
    encoder = ("-r", str(RATE), "-frames:v", str(2 * GOP), "-an", "-preset", "veryfast", "-crf", "20")
    piece = converted(folder / "two_gops.mp4", [camera_footage(folder)], *encoder, "-g", str(GOP), "-sc_threshold", "0")
    path = folder / f"{minutes}_minutes.{suffix}"
    if not path.exists():
        loops = str(minutes * 60 * RATE // (2 * GOP) - 1)
        subprocess.run([*FFMPEG, "-stream_loop", loops, "-i", piece, "-c", "copy", path], check=True)
    return path


def seconds_to_frame(path: Path, frame: int, entries: dict[str, EntryPoint]) -> float:
    began = time.process_time()
    context = ReadContext(options=InputOptions(path), side="ref", entry_points=entries)
    with contextlib.closing(open_reader(path, context)) as reader:
        next(reader.pictures(frame, chroma=True, both_eyes=False))
    return time.process_time() - began


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print_header("file", "FFmpeg, s", "vqpipe, s", "ratio", "ratio from a known entry", "listing all entries, s")
    for path in (film(folder, minutes, suffix) for suffix in ("mp4", "mkv", "ts") for minutes in (1, 10)):
        began = time.process_time()
        with contextlib.closing(open_reader(path, ReadContext(options=InputOptions(path), side="ref"))) as reader:
            entry = reader.entry_points()[-2]
        listing = time.process_time() - began
        frames = [entry.frame + place for place in PLACES]
        ffmpeg = statistics.mean(
            measure(
                [*FFMPEG, "-threads", 1, "-ss", n / RATE, "-i", path, "-frames:v", 1, "-f", "null", "-"]
            ).cpu_seconds
            for n in frames
        )
        alone, known = (
            statistics.mean(seconds_to_frame(path, n, entries) for n in frames) for entries in ({}, {str(path): entry})
        )
        print_row([path.name, ffmpeg, alone, alone / ffmpeg, known / ffmpeg, listing])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
