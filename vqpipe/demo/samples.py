"""A small set, named as NAMA3DS1 is, with a ladder, stills and synthetic scores for the sample configs."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image

from ..files import make_folder, save
from ..results.rows import EYES
from ..tables.writing import to_csv
from .clips import FPS, pan, photograph, write_video

QPS = (32, 38, 44)

_SIZE, _FRAMES = (192, 128), 16
#: Where each source looks, and how fast it moves.
_SOURCES = (((0.15, 0.2), 0.4), ((0.5, 0.5), 1.0), ((0.85, 0.25), 2.0), ((0.2, 0.85), 3.0), ((0.8, 0.8), 0.7))


def write_samples(folder: Path) -> None:
    _write_nama3ds1(make_folder(folder / "nama3ds1"))
    _write_ladder(make_folder(folder / "ladder"))
    _write_stills(make_folder(folder / "stills"))


def _write_nama3ds1(folder: Path) -> None:
    noise, ratings = np.random.default_rng(1), []
    for source, (centre, speed) in enumerate(_SOURCES, 1):
        for view, picture in enumerate(photograph()):
            frames = list(pan(picture, _SIZE, _FRAMES, centre=centre, speed=speed))
            for condition, qp in enumerate((0, *QPS)):
                name = f"src{source:02}_hrc{condition:02}_s{_SIZE[0]}x{_SIZE[1]}p{FPS}n{_FRAMES}v{view}.avi"
                if qp:
                    write_video(folder / name, frames, "libx264", qp=str(qp), preset="veryfast", bf="0")
                else:
                    write_video(folder / name, frames, "rawvideo")
        # Nobody rated these: the scores are a line in the condition, plus noise.
        ratings += [
            [source, hrc, round(4.6 - 0.95 * hrc + noise.normal(0, 0.15), 2), 0.3] for hrc in range(len(QPS) + 1)
        ]
    save(folder / "synthetic_scores.csv", to_csv(["SRC", "HRC", "MOS", "CI"], ratings))


def _write_ladder(folder: Path) -> None:
    views = [list(pan(picture, _SIZE, _FRAMES)) for picture in photograph()]
    for eye, frames in zip(EYES, views, strict=True):
        write_video(folder / f"motorcycle_{eye}.y4m", frames, "wrapped_avframe")
        for preset in ("medium", "ultrafast"):
            for qp in (26, *QPS):
                write_video(
                    folder / f"motorcycle_{preset}_qp{qp}_{eye}.mp4", frames, "libx264", qp=str(qp), preset=preset
                )


def _write_stills(folder: Path) -> None:
    rows = []
    for source, (x, y) in {"engine": (240, 170), "shelves": (400, 10)}.items():
        for eye, picture in zip(EYES, photograph(), strict=True):
            image = Image.fromarray(picture[y : y + 240, x : x + 320])
            image.save(folder / f"{source}_{eye}.png")
            for quality in (10, 27, 55, 79):
                image.save(folder / f"{source}_q{quality}_{eye}.jpg", quality=quality)
                if eye == EYES[0]:
                    files = [f"{source}_{e}.png" for e in EYES] + [f"{source}_q{quality}_{e}.jpg" for e in EYES]
                    rows.append([source, f"q{quality}", *files])
    save(folder / "manifest.csv", to_csv(["source", "condition", "ref", "ref_right", "dist", "dist_right"], rows))
