"""Whole processes, timed, and the tables that the benchmarks print."""

import os
import statistics
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import imageio_ffmpeg

VQPIPE = [sys.executable, "-m", "vqpipe"]
FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-y", "-v", "error"]

# A child's peak memory starts at its parent's size, so a bare interpreter starts it and reports.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(status, time.perf_counter() - began, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    #: Steadier than `seconds` on a virtual machine whose host is busy.
    cpu_seconds: float


def measure(command: Sequence[object], cores: int | None = None, **environment: str) -> Cost:
    """With `cores`, the process may use only that many."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    status, *cost = done.stdout.split()[-4:]
    if int(status):
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return Cost(*map(float, cost))


def medians(commands: Mapping[str, Sequence[object]], rounds: int, cores: int | None = None) -> dict[str, Cost]:
    """The commands take turns, so that a busy spell on the machine falls on all alike."""
    costs = [{name: measure(command, cores) for name, command in commands.items()} for _ in range(rounds)]
    return {name: Cost(*map(statistics.median, zip(*(c[name] for c in costs), strict=True))) for name in commands}


def first_frame_only(command: Sequence[object]) -> list[object]:
    """A command of ours or of FFmpeg's, cut down to its start-up."""
    if command[0] == FFMPEG[0]:
        return [*command[:-1], "-frames:v", 1, command[-1]]
    return [*command, "--frames", 1]


def print_header(*titles: str) -> None:
    print()
    print_row(titles)
    print_row("---" for _ in titles)


def print_row(cells: Iterable[object]) -> None:
    print(
        "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
