"""`evaluate` on a study of the usual size and on larger ones, in each form, beside pandas' reading of the same file.

Times are of the call alone, without start-up, which would hide how they grow. The votes are synthetic.
"""

import functools
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
from measuring import print_header, print_row

import vqpipe

#: As in LIVE-YT-HFR, with 30 encodes of each source.
ENCODES, VIEWERS = 480, 40
ROUNDS = 3


def write_study(folder: Path, encodes: int) -> dict[str, tuple[Path, Callable[[Path], Any]]]:
    """Each form's file, with the peer that reads it. The metrics' scores are in scores.csv."""
    rng = np.random.default_rng(0)
    names = pd.Index([f"scene{n // 30}/encode{n % 30}.mp4" for n in range(encodes)], name="name")
    quality = rng.uniform(10, 90, encodes)
    scores = pd.DataFrame({f"metric{n}": quality + rng.normal(0, 5 * n, encodes) for n in (1, 2, 3)}, "/clips/" + names)
    scores.assign(source=np.arange(encodes) // 30).to_csv(folder / "scores.csv")
    votes = (quality[:, None] + rng.normal(0, 9, (encodes, VIEWERS))).clip(0, 100).round()
    wide = pd.DataFrame(votes, names, [f"viewer{n}" for n in range(VIEWERS)])
    mos = pd.DataFrame({"MOS": wide.mean(axis=1), "std": wide.std(axis=1)})
    mos.to_csv(folder / "mos.csv")
    mos.T.to_csv(folder / "transposed.csv")
    mos.to_csv(folder / "spaced.txt", sep=" ")
    scipy.io.savemat(folder / "mos.mat", {"names": names.to_numpy(object), "mos": mos.MOS.to_numpy()})
    wide.to_csv(folder / "wide.csv")
    wide.to_excel(folder / "wide.xlsx")
    wide.rename_axis(columns="viewer").stack().rename("vote").to_csv(folder / "long.csv")
    return {
        "MOS, CSV": (folder / "mos.csv", pd.read_csv),
        "MOS, transposed": (folder / "transposed.csv", pd.read_csv),
        "MOS, split by spaces": (folder / "spaced.txt", functools.partial(pd.read_csv, sep=" ")),
        "MOS, MATLAB": (folder / "mos.mat", scipy.io.loadmat),
        "A column per viewer, CSV": (folder / "wide.csv", pd.read_csv),
        "A column per viewer, xlsx": (folder / "wide.xlsx", pd.read_excel),
        "A row per vote, CSV": (folder / "long.csv", pd.read_csv),
    }


def cpu_seconds(call: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    print_header("form", "seconds", "at 10x", "ratio", "MB", "at 10x", "ratio", "pandas or SciPy reading 10x, seconds")
    with tempfile.TemporaryDirectory() as usual, tempfile.TemporaryDirectory() as large:
        studies = write_study(Path(usual), ENCODES), write_study(Path(large), 10 * ENCODES)
        for form, (large_file, peer) in studies[1].items():
            paths = [study[form][0] for study in studies]
            calls = [functools.partial(vqpipe.evaluate, path.with_name("scores.csv"), path) for path in paths]
            (a, b), (c, d) = map(cpu_seconds, calls), map(peak_megabytes, calls)
            print_row([form, a, b, b / a, c, d, d / c, cpu_seconds(functools.partial(peer, large_file))])


if __name__ == "__main__":
    main()
