"""A diagnosis in words, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from ..errors import counted


def time_code(seconds: float, fps: float | None) -> str:
    """Hours, minutes and seconds as a player shows them, and the frame within that second."""
    whole, part = divmod(max(seconds, 0) + 1e-4, 1)
    minutes, second = divmod(int(whole), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}:{int(part * (fps or 25) + 0.05):02}"


def scene_title(scene: Mapping[str, Any], diagnosis: Mapping[str, Any]) -> str:
    if diagnosis["frames"] == 1:
        return "The picture"
    first, last = (time_code(scene[key], diagnosis["input"]["fps"]) for key in ("first_time", "last_time"))
    return f"{first} to {last}, frames {scene['first']} to {scene['last']}"


def input_name(diagnosis: Mapping[str, Any]) -> str:
    return " + ".join(PurePath(file["name"]).name for file in diagnosis["input"]["files"])


def tally(diagnosis: Mapping[str, Any]) -> str:
    """How many scenes have faults, and in how many the absence of one proves little."""
    scenes = diagnosis["scenes"]
    faulty = sum(bool(scene["faults"]) for scene in scenes)
    words = f"{counted(diagnosis['frames'], 'frame')} in {counted(len(scenes), 'scene')}"
    words += "." if diagnosis["complete"] else ", INCOMPLETE."
    words += f" Faults were found in {counted(faulty, 'scene')}." if faulty else " No fault was found."
    unmeasured = sum(scene["blur"] is None and scene["gain"] is None and not scene["faults"] for scene in scenes)
    if unmeasured:
        words += f" {counted(unmeasured, 'scene')} had too little to match."
    unknown = {
        "eye order": sum(scene["eyes"] == "unknown" for scene in scenes),
        "time shift": sum(scene["time_shift"] is None for scene in scenes) if diagnosis["frames"] > 1 else 0,
    }
    for what, count in unknown.items():
        if count:
            words += f" The {what} is unknown in {counted(count, 'scene')}."
    return words
