"""Opens the encodes of a set as scoring would, and scores nothing."""

from __future__ import annotations

import contextlib
import itertools
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VqpipeError, worded
from ..media.footage import Footage
from ..pipeline.catalogue import Catalogue
from ..remarks import Remarks
from ..results.summary import Record
from ..scoring.request import Request, default_threads
from ..threads import map_in_order
from .encodes import SetPlan


def pairing(plan: SetPlan, remarks: Remarks) -> dict[str, Any]:
    problems, found = list(plan.gaps), list[dict[str, Any]]()
    catalogue = plan.encodes[0].request.catalogue(remarks)
    for encode, seen in zip(plan.encodes, inspect_all([e.request for e in plan.encodes], catalogue), strict=True):
        if isinstance(seen, Inspection):
            labels = {key: getattr(encode, key) for key in ("name", "source", "condition")}
            found.append(labels | {"inputs": seen.record.inputs})
        elif all(Path(path).exists() for path in encode.request.paths):  # a missing one is among the gaps
            problems.append(f"{encode.name}: {seen}")
    return {"format": 1, "encodes": found, "problems": problems, "notes": remarks.notes, "warnings": remarks.warnings}


class Inspection(NamedTuple):
    record: Record
    #: 0 if the length is not known.
    frames: int
    frame_bytes: int
    frames_per_job: int


def inspect_all(requests: Iterable[Request], catalogue: Catalogue) -> Iterator[Inspection | VqpipeError]:
    """On several threads, as each waits for a decoder to give its first frame."""
    planning = threading.Lock()  # the catalogue loads stages as they are asked for

    def inspect(request: Request) -> Inspection | VqpipeError:
        try:
            return _inspect(request, catalogue, planning)
        except Exception as error:  # one encode's trouble is its own
            return VqpipeError(worded(error))

    return map_in_order(inspect, requests, default_threads(), stop=lambda: None)


def _inspect(request: Request, catalogue: Catalogue, planning: threading.Lock) -> Inspection:
    """How the inputs are read, and what will be measured."""
    remarks = Remarks()
    with contextlib.closing(Footage(replace(request, sync=False), 1, remarks)) as footage:
        with planning:
            plan = request.plan(catalogue, stereo=footage.lead.view_count == 2)
        for pair in itertools.islice(footage.pairs(0, plan.chroma), 1):
            plan.check_frame(footage.conversion.frame(pair, plan.chroma), footage.lead.title, remarks)
        encode = footage.clips["dist"]
        frame_bytes = sum(
            info.width * info.height * (6 if info.coding.bit_depth > 8 else 3) // 2 for info in encode.infos
        )
        frames = max(footage.expected_length or 0, 0)
        return Inspection(request.record(plan, footage, remarks), frames, frame_bytes, plan.run)
