"""How frames are cut into jobs, and runs into pieces, on drawn cases."""

import itertools
import math

from hypothesis import given, settings
from hypothesis import strategies as st

from vqpipe import VqpipeError
from vqpipe.pipeline.catalogue import Catalogue
from vqpipe.pipeline.jobs import FrameRange, cut_into_jobs
from vqpipe.pipeline.plan import Plan
from vqpipe.remarks import Remarks
from vqpipe.scoring.pieces import _ranges

seeded = settings(derandomize=True, max_examples=400, deadline=None, database=None)
small = st.integers(0, 4)


@seeded
@given(
    length=st.integers(0, 40),
    frames=st.builds(FrameRange, st.integers(0, 30), st.integers(1, 45) | st.just(math.inf), st.integers(1, 5)),
    before=small,
    after=small,
    run=st.integers(1, 9),
    damaged=st.booleans(),
)
def test_each_frame_is_in_one_job_with_all_its_neighbours(length, frames, before, after, run, damaged):
    read, jobs, failed = [], [], False

    def reading():
        for index in range(max(frames.first - before, 0), length):
            read.append(index)
            yield index, f"frame {index}"
        if damaged:
            raise VqpipeError("damage")

    try:
        for ready in cut_into_jobs(reading(), frames, before=before, after=after, run=run):
            jobs += [(job, read[-1]) for job in ready]
    except VqpipeError:
        failed = True
    wanted = [n for n in range(length) if frames.first <= n < frames.stop and n % frames.every == 0]
    assert [index for job, _ in jobs for index in job.indices] == wanted
    for (indices, window), last_read in jobs:
        assert indices == list(range(indices[0], indices[-1] + 1))
        assert indices[0] // run == indices[-1] // run
        assert window == {
            n: f"frame {n}" for n in range(indices[0] - before, indices[-1] + after + 1) if n in range(length)
        }
        assert last_read <= indices[-1] + after, "a job waits for no frame that it does not need"
    if read:
        assert failed == (damaged and length < frames.stop)
        assert read[-1] < max(frames.stop + after, read[0] + 1)


@seeded
@given(frames=st.integers(1, 5000), threads=st.integers(1, 8), samples=st.integers(1, 40_000_000))
def test_runs_of_frames_are_shared_evenly_between_the_threads(frames, threads, samples):
    plan = Plan(Catalogue((), Remarks()), ["vmaf"], {})
    longest, length = plan.run_length(samples, None, threads), plan.run_length(samples, frames, threads)
    assert 8 <= length <= longest
    rounds = math.ceil(frames / (length * threads))
    assert rounds == math.ceil(frames / (longest * threads)), "shorter runs add no round"
    assert length == 8 or rounds * (length - 1) * threads < frames, "and no shorter ones would do"


pieces = st.tuples(st.integers(0, 60), st.integers(1, 30) | st.none()).map(lambda p: (p[0], p[1] and p[0] + p[1]))


@seeded
@given(first=st.integers(0, 50), cuts=st.sets(st.integers(0, 90)), end=st.integers(0, 90), stored=st.sets(pieces))
def test_pieces_cover_the_rest_of_a_run_once(first, cuts, end, stored):
    ranges = _ranges(first, cuts, end, stored)
    assert ranges[0][0] <= first
    assert ranges[-1][1] is None
    assert all(start < stop == following for (start, stop), (following, _) in itertools.pairwise(ranges))
    if len(stored) == 1 and (next(iter(stored))[1] or math.inf) > first:
        assert stored <= set(ranges)
