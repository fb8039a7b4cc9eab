"""Single frames of a run, with their maps, for showing."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import VqpipeError
from ..frames import Frame
from ..media.footage import Footage
from ..media.reading import Reading
from ..pipeline.engine import Selection, checked, score_frames
from ..pipeline.plan import Plan
from ..remarks import Remarks
from .request import Request


def recorded_frame(inputs: dict[str, Any], settings: dict[str, Any], index: int) -> Frame:
    """A frame of the run that a summary describes, with chroma, if its files are still what they were."""
    files = [file for clip in inputs.values() for file in clip["files"]]
    if not files or not all(file["path"] for file in files):
        raise VqpipeError("The run is not known to have read files that can be opened again.")
    again = {name: settings[name] for name in ("size", "pix_fmt", "fps", "pair", "scale")}
    for side, clip in inputs.items():
        paths = tuple(file["path"] for file in clip["files"])
        again |= {side: paths if len(paths) == 2 else paths[0], f"{side}_offset": clip["offset"]}
        again[f"{side}_layout"] = "mono" if clip["layout"] == "files" else clip["layout"]
    with contextlib.closing(Footage(Reading(**again), 1, Remarks())) as footage:
        for old, new in zip(files, (f for clip in footage.describe().values() for f in clip["files"]), strict=True):
            if old["fingerprint"] != new["fingerprint"]:
                raise VqpipeError(f"{old['name']} has changed since it was scored.")
        for moment in footage.moments(index, chroma=True):
            return moment.convert()
    raise _beyond_end(index)


def maps_at(
    request: Request, plan: Plan, indices: Sequence[int], remarks: Remarks
) -> Iterator[tuple[Frame, dict[str, Any]]]:
    """Each frame with all the outputs of `plan`."""
    for index in indices:
        with contextlib.closing(Footage(request, request.thread_count, remarks)) as footage:
            moments = footage.moments(max(index - plan.before, 0), plan.chroma)
            moments = checked(moments, plan, footage.lead.title, remarks)
            found = list(
                score_frames(moments, plan, Selection(index, index + 1), lambda _, *pair: pair, 1, footage.stop)
            )
        if not found:
            raise _beyond_end(index)
        yield found[0]


def _beyond_end(index: int) -> VqpipeError:
    return VqpipeError(f"The inputs end before frame {index}. Frames count from 0.")
