"""The flow of a run, for one reference, any number of encodes, and a range of frames.

open -> decode -> crop -> split eyes -> pair -> convert -> stages -> rows -> log -> pool -> summary
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Generator, Iterator, Sequence

from ..pipeline.engine import End, Lane, run_stages
from ..results.rows import Row
from .run import Run

#: Each row once it is logged. None tells that a run has begun or ended.
Progress = Generator[tuple[Run, Row | None], None, None]


def flow(runs: Sequence[Run], threads: int) -> Progress:
    """Each run has opened its inputs (media/readers/opening.py) and its log."""
    lanes = {}
    for run in runs:
        # A lane draws on `Footage.pairs`, which decodes, crops and splits the eyes of each side
        # (media/clip.py), and pairs the two sides' frames (media/sync/pairing.py).
        lanes[Lane(run.footage, run.plan, run.frames, run.remarks, run.row, _run_length(runs, threads))] = run
    # Threads convert each pair (media/conversion.py), run the stages on it, and make its row (results/rows.py).
    with contextlib.closing(run_stages(list(lanes), threads)) as scored:
        for lane, row in scored:
            # The row goes to the log. After the last one, the rows are pooled into the summary.
            yield from record(lanes[lane], row)


def _run_length(runs: Sequence[Run], threads: int) -> int:
    """The same for every run, so that their jobs line up."""
    first, lead = runs[0], runs[0].footage.lead
    samples = math.prod(lead.view_size) * lead.view_count * (1 + len(runs))
    length = first.footage.expected_length
    frames = max(int(min(length, first.frames.stop)) - first.frames.first, 1) if length else None
    return first.plan.run_length(samples, frames, threads)


def record(run: Run, row: Row | End) -> Iterator[tuple[Run, Row | None]]:
    """A run's trouble ends that run alone, and is kept as its `failure`."""
    if run.has_ended:
        return
    if isinstance(row, End):
        run.end(row.error)
    else:
        try:
            if not run.has_begun:
                run.begin(row)
                yield run, None
            if run.keep(row):
                yield run, row
            return
        except Exception as error:
            run.end(error)
    yield run, None
