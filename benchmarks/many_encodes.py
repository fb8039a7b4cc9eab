"""A set of 500 tiny encodes: memory and open files as it goes, and how often start-up is paid."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from clips import encoded, raw_clip, vqpipe_inputs
from measuring import VQPIPE, measure, print_header, print_row

ENCODES, WORKERS = 500, 2
CONFIG = '[pattern]\nref = "{view}10_96x54_yuv420p.yuv"\ndist = "set/{condition}_{view}.mp4"\nleft = "l"\nright = "r"\n'


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ref = [raw_clip(folder, eye, (96, 54), 10) for eye in (0, 1)]
        dist = [encoded(path) for path in ref]
        (folder / "set").mkdir()
        for number in range(ENCODES):
            for eye, path in zip("lr", dist, strict=True):
                shutil.copy(path, folder / "set" / f"e{number}_{eye}.mp4")
        (folder / "set.toml").write_text(CONFIG)
        alone = min(measure([*VQPIPE, "score", *vqpipe_inputs(ref=ref, dist=dist)]).seconds for _ in range(3))

        command = [*VQPIPE, "run", folder / "set.toml", "--out", folder / "out", "--workers", str(WORKERS)]
        began, run = time.perf_counter(), psutil.Popen(command, stdout=subprocess.DEVNULL)
        peaks: dict[int, tuple[float, int]] = {}
        workers = set()
        while run.poll() is None:
            time.sleep(0.05)
            try:
                children = [child for child in run.children() if "resource_tracker" not in " ".join(child.cmdline())]
                now = (
                    sum(p.memory_info().rss for p in (run, *children)) / 2**20,
                    sum(p.num_fds() for p in (run, *children)),
                )
            except psutil.Error:
                continue
            workers |= {child.pid for child in children}
            fifth = min(len(list(folder.glob("out/encodes/*.jsonl"))) * 5 // ENCODES, 4)
            peaks[fifth] = tuple(map(max, now, peaks.get(fifth, now)))
        seconds = time.perf_counter() - began
        assert run.returncode == 0

    print_header("encodes", "peak MB, all processes", "most open files")
    for fifth, (megabytes, files) in peaks.items():
        print_row([f"{fifth * ENCODES // 5 + 1}-{(fifth + 1) * ENCODES // 5}", round(megabytes), files])
    print(
        f"\n{len(workers)} worker processes were started. The set took {seconds:.1f} s, which is "
        f"{seconds / (ENCODES * alone / WORKERS):.2f} of the time of a `vqpipe score` for each, {WORKERS} at once."
    )


if __name__ == "__main__":
    main()
