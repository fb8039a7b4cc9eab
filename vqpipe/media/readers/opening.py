"""Opens what a user gave, with the reader that suits it. The rarer ones are loaded only then."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import VqpipeError
from ...remarks import Remarks
from ...system import is_pipe
from ...threads import WAKE_SECONDS
from ..options import SIDES, InputOptions, is_path
from ..stereo.names import projection_in
from . import stills, y4m
from .account import Account, Entry
from .arrays import ArrayReader
from .byte_streams import ByteStream
from .feed import Feed
from .ffmpeg.container import ContainerReader
from .ffmpeg.mp4 import is_photo
from .playlists.playlist import read_playlist, refuse_lone_segment
from .raw import open_raw
from .reader import EntryPoint, ReadContext, Reader

_RAW_SUFFIXES = {".yuv", ".raw", ".rgb", ".gray", ".nv12", ".p010", ".uyvy", ".i420"}
_PLAIN_SUFFIXES = {"", ".bin", ".dat"}
_CONTAINER = re.compile(
    rb"....(ftyp|moov|mdat)|\x1a\x45\xdf\xa3|RIFF....AVI|nut/multi|DKIF|FLV\x01|OggS\x00|YUV4MPEG2|\x89PNG"
    rb"|\x00\x00\x00\x01[\x09\x27\x40\x46\x67]|\x00\x00\x01[\xb3\xba]|\x47\x40[\x00\x11].{185}\x47.{187}\x47",
    re.DOTALL,
)
_SNIFF_BYTES = 377


def open_inputs(
    options: InputOptions,
    sides: Sequence[str],
    threads: int,
    stop: threading.Event,
    entry_points: Mapping[str, EntryPoint],
) -> dict[str, list[Feed]]:
    """Opens the inputs of `sides` at once, since one writer may feed several named pipes, in any order."""
    pipes = [path for path in options.paths if is_pipe(path)]
    if len(set(pipes)) < len(pipes):
        raise VqpipeError("One pipe is given for two inputs, and can be read only once. Use a named pipe for each.")
    inputs = [(side, value) for side in sides for value in options.inputs(side)]
    with ThreadPoolExecutor(max(len(inputs), 1), "vqpipe-open") as pool:
        futures = []
        for side, value in inputs:
            share = _decoder_threads(value, options, threads)
            context = ReadContext(
                options=options, side=side, decoder_threads=share, stop=stop, entry_points=entry_points
            )
            futures.append(pool.submit(_open_feed, value, context, threads > 1))
        try:
            while (waited := wait(futures, WAKE_SECONDS)).not_done:
                for future in waited.done if pipes else ():
                    future.result()  # an error cannot wait for the pipes, which may never open
            opened: dict[str, list[Feed]] = {}
            for (side, _), future in zip(inputs, futures, strict=True):
                opened.setdefault(side, []).append(future.result())
            return opened
        except BaseException:
            stop.set()
            for future in futures:
                if not future.exception():
                    future.result().close()
            raise


def _decoder_threads(value: Any, options: InputOptions, threads: int) -> int:
    """Threads go where the work is: each input gets them by its share of the compressed bytes."""

    def work(item: Any) -> int:
        if not is_path(item) or Path(item).suffix.lower() in {*_RAW_SUFFIXES, ".y4m"}:
            return 0
        return os.path.getsize(item) if not is_pipe(os.fspath(item)) and os.path.isfile(item) else 1

    total = sum(work(item) for side in SIDES for item in options.inputs(side))
    return max(round(threads * work(value) / max(total, 1)), 1)


def _open_feed(value: Any, context: ReadContext, threaded: bool) -> Feed:
    def reopen() -> Feed:
        return _open_feed(value, replace(context, remarks=Remarks(), stop=threading.Event()), threaded)

    return Feed(open_reader(value, context), context.remarks, reopen, threaded=threaded)


def open_reader(value: Any, context: ReadContext) -> Reader:
    if not is_path(value):
        return ArrayReader(f"the {context.side} array", value, context)
    reader = _open_path(os.fsdecode(value), context)
    info = reader.info
    if info.path and not info.projection and (named := projection_in(info.path.name, info.upright_size[1])):
        info.projection = named
        info.account.append(Entry("applied", "the name", f"gives the projection: {named}."))
    return reader


def _open_path(name: str, context: ReadContext) -> Reader:
    path = Path(name)
    if re.match(r"[a-zA-Z][\w+.-]+:/", name) and not os.path.exists(name):
        raise VqpipeError(f"{name} is a URL, and only local files and pipes are opened. Download it first.")
    if not name:
        raise VqpipeError(f"The path of the {context.side} input is empty.")
    if not is_pipe(name) and (files := stills.sequence_files(path)):
        return stills.StillsReader(path, files, context)
    if path.suffix.lower() in stills.SUFFIXES and path.is_file():
        return stills.StillsReader(path, [path], context)
    source = ByteStream(name, context.stop)
    try:
        return _open_stream(source, path.suffix.lower(), context)
    except BaseException:
        source.close()
        raise


def _open_stream(source: ByteStream, suffix: str, context: ReadContext) -> Reader:
    if source.peek(len(y4m.MAGIC)) == y4m.MAGIC and suffix not in _RAW_SUFFIXES:
        return y4m.Y4mReader(source, context)
    head = source.peek(_SNIFF_BYTES)
    if not head:
        raise VqpipeError(f"{source.name} is empty. Check that whatever wrote it succeeded.")
    account = Account(source.name, context.remarks)
    if suffix not in _RAW_SUFFIXES and (playlist := read_playlist(source, context.stream_wish, account)):
        from .playlists.joining import PlaylistReader

        return PlaylistReader(source, playlist, account, context)
    if suffix in _RAW_SUFFIXES:
        if _CONTAINER.match(head):
            raise VqpipeError(
                f"{source.name} is named like raw video but is really a container or a coded stream. "
                "Give it its proper extension, such as .y4m or .mp4."
            )
        return open_raw(source, context)
    if (
        context.options.value("size")
        and (suffix in _PLAIN_SUFFIXES or not source.is_file)
        and not _CONTAINER.match(head)
    ):
        return open_raw(source, context)
    refuse_lone_segment(source)
    if source.files and is_photo(source.files[0]):
        from .ffmpeg.heif import HeifReader

        return HeifReader(source, context)
    return ContainerReader(source, context)
