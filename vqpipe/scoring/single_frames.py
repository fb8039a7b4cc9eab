"""Single frames of a run, for showing them and for checking stored rows."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ..errors import VqpipeError
from ..frames import Frame
from ..media.footage import Footage
from ..media.options import OPTIONS, InputOptions
from ..media.sync.pairing import Pair
from ..pipeline.engine import End, Lane, run_stages
from ..pipeline.jobs import FrameRange
from ..pipeline.plan import Plan
from ..remarks import Remarks

T = TypeVar("T")


def recorded_options(inputs: dict[str, Any], settings: dict[str, Any]) -> InputOptions:
    """How to read the inputs of the run that a summary describes, with what it found settled."""
    files = [file for clip in inputs.values() for file in clip["files"]]
    if not files or not all(file["path"] for file in files):
        raise VqpipeError("The run is not known to have read files that can be opened again.")
    again = {name: settings[name] for name in OPTIONS if name in settings}
    again |= {"layout": "auto", "sync": False, "checks": False}
    for side, clip in inputs.items():
        paths = tuple(file["path"] for file in clip["files"])
        again |= {side: paths if len(paths) == 2 else paths[0], f"{side}_offset": clip["offset"]}
        again[f"{side}_layout"] = "mono" if clip["layout"] == "files" else clip["layout"]
    return InputOptions(**again)


def recorded_frame(inputs: dict[str, Any], settings: dict[str, Any], index: int) -> Frame:
    """A frame of the run that a summary describes, with chroma, if its files are still what they were."""
    with contextlib.closing(Footage(recorded_options(inputs, settings), 1, Remarks())) as footage:
        for side, clip in footage.clips.items():
            for stored, info in zip(inputs[side]["files"], clip.infos, strict=True):
                if stored["fingerprint"] != info.fingerprint:
                    raise VqpipeError(f"{stored['name']} has changed since it was scored.")
        for pair in footage.pairs(index, chroma=True):
            return footage.conversion.frame(pair, chroma=True)
    raise _beyond_end(index)


def score_frame(
    options: InputOptions, plan: Plan, index: int, remarks: Remarks, finish: Callable[[Pair, Frame, dict[str, Any]], T]
) -> T | None:
    """What `finish` makes of one frame's outputs. None if the inputs end before it."""
    with contextlib.closing(Footage(options, 1, remarks)) as footage:
        lane = Lane(footage, plan, FrameRange(index, index + 1), remarks, finish)
        with contextlib.closing(run_stages([lane], threads=1)) as scored:
            _, found = next(scored)
    if isinstance(found, End) and found.error:
        raise found.error
    return None if isinstance(found, End) else found


def maps_at(
    options: InputOptions, plan: Plan, indices: Sequence[int], remarks: Remarks
) -> Iterator[tuple[Frame, dict[str, Any]]]:
    """Each frame with all the outputs of `plan`."""
    for index in indices:
        found = score_frame(options, plan, index, remarks, lambda _, frame, outputs: (frame, outputs))
        if found is None:
            raise _beyond_end(index)
        yield found


def _beyond_end(index: int) -> VqpipeError:
    return VqpipeError(f"The inputs end before frame {index}. Frames count from 0.")
