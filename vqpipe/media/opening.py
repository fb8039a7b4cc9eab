"""Chooses the reader for what a user gave."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..threads import WAKE_SECONDS
from . import stills, y4m
from .arrays import ArrayReader, is_stack
from .byte_streams import ByteStream
from .container import ContainerReader
from .raw import open_raw
from .reader import Opening, Reader

_RAW_SUFFIXES = {".yuv", ".raw", ".rgb", ".gray", ".nv12", ".p010", ".uyvy", ".i420"}
_PLAIN_SUFFIXES = {"", ".bin", ".dat"}
_CONTAINER = re.compile(
    rb"....(ftyp|moov|mdat)|\x1a\x45\xdf\xa3|RIFF....AVI|nut/multi|DKIF|FLV\x01|OggS\x00|YUV4MPEG2|\x89PNG"
    rb"|\x00\x00\x00\x01[\x09\x27\x40\x46\x67]|\x00\x00\x01[\xb3\xba]|\x47\x40[\x00\x11].{185}\x47.{187}\x47",
    re.DOTALL,
)
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |v=0\r?\n|(<\?xml[^>]*>\s*)?<MPD)")
_SNIFF_BYTES = 377


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def split_side(side: Any) -> list[Any]:
    """One input, or the left and the right. A list of two pictures is a clip, not a pair."""
    if side is None:
        return []
    is_two = isinstance(side, tuple | list) and len(side) == 2
    if is_two and (isinstance(side, tuple) or all(is_path(item) or is_stack(item) for item in side)):
        return list(side)
    return [side]


def open_all(inputs: Sequence[tuple[str, Any]], opening: Opening, threads: int) -> list[Reader]:
    """Opens (label, input) pairs at once: one writer may feed several named pipes, in any order."""
    paths = [os.fspath(value) for _, value in inputs if is_path(value)]
    pipes = [path for path in paths if path == "-" or Path(path).is_fifo()]
    if len(set(pipes)) < len(pipes):
        raise VqpipeError("One pipe is given for two inputs, and can be read only once. Use a named pipe for each.")
    compressed = sum(Path(path).suffix.lower() not in {*_RAW_SUFFIXES, ".y4m"} for path in paths)
    opening = replace(opening, decoder_threads=-(-threads // max(compressed, 1)))
    with ThreadPoolExecutor(len(inputs), "vqpipe-open") as pool:
        futures = [pool.submit(_open, label, value, opening) for label, value in inputs]
        try:
            while (waited := wait(futures, WAKE_SECONDS)).not_done:
                for future in waited.done if pipes else ():
                    future.result()  # an error cannot wait for the pipes, which may never open
            return [future.result() for future in futures]
        except BaseException:
            opening.stop.set()
            for future in futures:
                if not future.exception():
                    future.result().close()
            raise


def _open(label: str, value: Any, opening: Opening) -> Reader:
    if not is_path(value):
        return ArrayReader(f"the {label} array", value, opening)
    name = os.fspath(value)
    path = Path(name)
    if re.match(r"[a-zA-Z][\w+.-]+:/", name) and not os.path.exists(name):
        raise VqpipeError(f"{name} is a URL, and only local files and pipes are opened. Download it first.")
    if not name:
        raise VqpipeError(f"The path of the {label} input is empty.")
    if name != "-" and (files := stills.sequence_files(path)):
        return stills.StillsReader(path, files, opening)
    if path.suffix.lower() in stills.SUFFIXES and path.is_file():
        return stills.StillsReader(path, [path], opening)
    source = ByteStream(name, opening.stop)
    try:
        return _open_stream(source, path.suffix.lower(), opening)
    except BaseException:
        source.close()
        raise


def _open_stream(source: ByteStream, suffix: str, opening: Opening) -> Reader:
    if source.peek(len(y4m.MAGIC)) == y4m.MAGIC and suffix not in _RAW_SUFFIXES:
        return y4m.Y4mReader(source)
    head = source.peek(_SNIFF_BYTES)
    if not head:
        raise VqpipeError(f"{source.name} is empty. Check that whatever wrote it succeeded.")
    if _PLAYLIST.match(head):
        raise VqpipeError(f"{source.name} is a playlist, and only local files and pipes are opened. Give the video.")
    if suffix in _RAW_SUFFIXES:
        if _CONTAINER.match(head):
            raise VqpipeError(
                f"{source.name} is named like raw video but is really a container or a coded stream. "
                "Give it its proper extension, such as .y4m or .mp4."
            )
        return open_raw(source, opening)
    if opening.size and (suffix in _PLAIN_SUFFIXES or not source.is_file) and not _CONTAINER.match(head):
        return open_raw(source, opening)
    return ContainerReader(source, opening)
