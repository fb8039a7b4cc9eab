"""Drops or repeats one frame of real footage, and shows what the checks and `--pair content` make of it.

    python benchmarks/slips.py congo.mp4 driving.mp4 [--places 50] [--encoded 2] [--qp 24 34 44]

Each clip is encoded once per QP, and the slips are planted among its decoded frames. `--encoded` more are
planted before encoding, as a faulty capture would have them. The clips must be tagged as top and bottom stereo.
"""

import argparse
import contextlib
import re
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np
from clips import converted
from measuring import print_header, print_row

import vqpipe
from vqpipe.media.footage import Footage
from vqpipe.media.options import InputOptions
from vqpipe.remarks import Remarks


class Trial(NamedTuple):
    #: In dB below the encode paired rightly: paired by order, and by content.
    cost: float
    left: float
    #: How far the warning's frame is from the slip; None if there is no warning.
    off_by: int | None


def decoded(path: Path) -> np.ndarray:
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray()[: frame.height].copy() for frame in container.decode(video=0)])


def encoded(source: Path, path: Path, qp: int, *options: str) -> Path:
    return converted(path, [source], *options, "-an", "-c:v", "libx264", "-preset", "veryfast", "-qp", str(qp))


def paired(ref: object, dist: object, **options: object) -> tuple[list[int], list[str]]:
    """The reference frame of each row, and the warnings. No metric is computed, as neither depends on one."""
    remarks = Remarks()
    with contextlib.closing(Footage(InputOptions(ref, dist, layout="tb", **options), 1, remarks)) as footage:
        numbers = [pair.ref_index for pair in footage.pairs(0, chroma=False)]
        footage.conclude()
    return numbers, remarks.warnings


class Encode:
    """Decoded frames, with the squared errors that have been asked for."""

    def __init__(self, ref: np.ndarray, path: Path) -> None:
        self.ref, self.frames, self._errors = ref, decoded(path), {}

    def psnr(self, order: list[int], ref_numbers: list[int]) -> float:
        pairs = list(zip(order, ref_numbers, strict=False))
        for own, theirs in set(pairs) - self._errors.keys():
            self._errors[own, theirs] = cv2.norm(self.frames[own], self.ref[theirs], cv2.NORM_L2SQR)
        return 10 * np.log10(255**2 * self.ref[0].size / statistics.mean(self._errors[pair] for pair in pairs))

    def trial(self, order: list[int], shown: list[int], place: int) -> Trial:
        """Its frames are played in `order`, and then truly show the reference's frames `shown`."""
        played = [self.frames[number] for number in order]
        by_order, warnings = paired(self.ref, played, shortest=True)
        by_content, _ = paired(self.ref, played, pair="content", checks=False)
        named = re.search(r"frame (\d+)", warnings[0]) if warnings else None
        right = self.psnr(order, shown)
        cost, left = (right - self.psnr(order, numbers) for numbers in (by_order, by_content))
        return Trial(cost, left, abs(int(named[1]) - place) if named else None)


def slipped(length: int, place: int, is_drop: bool) -> list[int]:
    return [*range(place), *range(place + 1 if is_drop else place - 1, length)]


def report(labels: list[object], trials: list[Trial]) -> None:
    costly = [trial for trial in trials if trial.cost >= 1]
    named = [sum(trial.off_by is not None and trial.off_by <= 1 for trial in each) for each in (costly, trials)]
    warned = sum(trial.off_by is not None for trial in trials)
    worst = max(trial.cost for trial in trials), max(abs(trial.left) for trial in trials)
    print_row([*labels, len(trials), f"{named[0]} of {len(costly)}", f"{named[1]} of {warned}", *map(float, worst)])


def cost_of_checks(source: Path, path: Path, rounds: int) -> float:
    """CPU time of the default run, against that with `--no-checks`. Start-up is left out, which would flatter it."""

    def seconds(checks: bool) -> float:
        began = time.process_time()
        warnings = vqpipe.score(source, path, layout="tb", checks=checks).warnings
        if warnings:
            raise SystemExit(f"{path.name} is a correct encode, and has the warning: {warnings[0]}")
        return time.process_time() - began

    seconds(True)
    return statistics.median(seconds(True) / seconds(False) for _ in range(rounds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--qp", nargs="+", type=int, default=[24, 34, 44])
    parser.add_argument("--places", type=int, default=50)
    parser.add_argument("--encoded", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=7, help="pairs of runs that time the checks")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "vqpipe-slips"))
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    costs = []
    print_header(
        *("clip", "QP", "planted", "slips", "named, of those that cost 1 dB", "named, of those warned of"),
        *("worst cost (dB)", "worst left by --pair content (dB)"),
    )
    for source in arguments.clips:
        ref = decoded(source)
        for qp in arguments.qp:
            places = np.random.default_rng(qp).integers(1, len(ref) - 1, arguments.places + arguments.encoded).tolist()
            slips = [(place, slipped(len(ref), place, is_drop=n % 2 == 0)) for n, place in enumerate(places)]
            path = encoded(source, arguments.folder / f"{source.stem}_qp{qp}.mp4", qp)
            encode = Encode(ref, path)
            if trials := [encode.trial(shown, shown, place) for place, shown in slips[: arguments.places]]:
                report([source.name, qp, "after encoding"], trials)
            trials = []
            for place, shown in slips[arguments.places :]:
                is_drop = len(shown) < len(ref)
                change = f"select='not(eq(n,{place}))'" if is_drop else f"loop=loop=1:size=1:start={place}"
                faulty = path.with_stem(f"{path.stem}_{'drop' if is_drop else 'repeat'}{place}")
                encode = Encode(
                    ref, encoded(source, faulty, qp, "-vf", f"{change},settb=1/25,setpts=N", "-fps_mode", "passthrough")
                )
                trials.append(encode.trial(list(range(len(shown))), shown, place))
            if trials:
                report([source.name, qp, "before encoding"], trials)
            costs.append([source.name, qp, f"{cost_of_checks(source, path, arguments.rounds):.3f}"])
    print_header("clip", "QP", "CPU time with checks, against without; no correct encode has a warning")
    for row in costs:
        print_row(row)


if __name__ == "__main__":
    main()
