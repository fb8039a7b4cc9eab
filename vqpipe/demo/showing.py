"""The demo's main job: one scene at three QPs, scored and reported."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..files import make_folder
from ..results.rows import EYES
from .clips import pan, photograph, write_video
from .samples import QPS

SIZE, FRAMES = (640, 360), 48


def write_scene(folder: Path) -> dict[str, Any]:
    """Writes the reference and its encodes, and returns the config of their set."""
    make_folder(folder)
    for eye, picture in zip(EYES, photograph(), strict=True):
        frames = list(pan(picture, SIZE, FRAMES))
        write_video(folder / f"ref_{eye}.y4m", frames, "wrapped_avframe")
        for qp in QPS:
            write_video(folder / f"qp{qp}_{eye}.mp4", frames, "libx264", qp=str(qp), preset="veryfast")
    sequences = [
        {"name": f"qp{qp}", "source": "motorcycle", "dist": f"qp{qp}_left.mp4", "dist_right": f"qp{qp}_right.mp4"}
        for qp in QPS
    ]
    reference = {"ref": "ref_left.y4m", "ref_right": "ref_right.y4m"}
    return {"root": str(folder), "sequences": [sequence | reference for sequence in sequences]}
