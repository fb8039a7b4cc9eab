"""An input's pictures straight from its reader, with their times."""

import contextlib
import os
import pickle

from vqpipe.media.options import InputOptions
from vqpipe.media.readers.opening import open_reader
from vqpipe.media.readers.reader import ReadContext


def opened(path, entry=None, threads=1, **options):
    """`entry` is given as a worker gets it: pickled."""
    entries = {os.fspath(path): pickle.loads(pickle.dumps(entry))} if entry else {}
    context = ReadContext(
        options=InputOptions(path, **options), side="ref", decoder_threads=threads, entry_points=entries
    )
    return contextlib.closing(open_reader(path, context))


def entry_points(path, **options):
    with opened(path, **options) as reader:
        return reader.entry_points()


def pictures(path, start=0, entry=None, **options):
    """The eye, time and samples of each, those of one eye together."""
    with opened(path, entry, **options) as reader:
        read = reader.pictures(start, chroma=True, both_eyes=bool(reader.info.separate_eyes))
        found = [(each.eye, each.time, b"".join(plane.tobytes() for plane in each.planes)) for each in read]
    return [[each for each in found if each[0] == eye] for eye in (0, 1)]


def from_frame(start, whole):
    return [eye[start:] for eye in whole]
