"""Single frames through the stages, for saving their maps and for checking stored rows."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ..errors import VqpipeError
from ..frames import Frame
from ..media.footage import Footage
from ..media.options import InputOptions
from ..media.sync.pairing import Pair
from ..pipeline.engine import End, Lane, run_stages
from ..pipeline.jobs import FrameRange
from ..pipeline.plan import Plan
from ..remarks import Remarks

T = TypeVar("T")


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
            raise VqpipeError(f"The inputs end before frame {index}. Frames count from 0.")
        yield found
