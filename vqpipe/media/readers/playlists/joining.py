"""Reads the parts of a playlist as one video."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....errors import VqpipeError
from ...pixels.picture import Picture
from ..account import Account
from ..byte_streams import ByteStream
from ..ffmpeg.container import ContainerReader
from ..reader import EntryPoint, ReadContext, Reader
from .playlist import Playlist, playlist_format


class PlaylistReader(Reader):
    def __init__(self, source: ByteStream, playlist: Playlist, account: Account, context: ReadContext) -> None:
        self._name, self._playlist, self._context = source.name, playlist, context
        source.close()
        self._reader = self._open(0)
        first = self._reader.info
        self.info = replace(
            first,
            files=list(dict.fromkeys([*source.files, *(each.path for part in playlist.parts for each in part)])),
            format=playlist.format,
            stream=first.stream if playlist.variant is None else playlist.variant,
            frames=first.frames if len(playlist.parts) == 1 else None,
            account=account.entries + [entry for entry in first.account if not self._is_renumbered(entry.part)],
        )

    def _is_renumbered(self, part: str) -> bool:
        return self._playlist.variant is not None and part.startswith(f"video stream {self._reader.info.stream} ")

    def _open(self, number: int) -> Reader:
        segments = self._playlist.parts[number]
        source = ByteStream(self._name, self._context.stop, segments)
        try:
            if playlist_format(source):
                raise VqpipeError(f"{self._name} lists the playlist {segments[0].path}. Give that one.")
            return ContainerReader(source, self._context, self._playlist.wish)
        except BaseException:
            source.close()
            raise

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        if len(self._playlist.parts) == 1:
            return self._reader.pictures(start, chroma=chroma, both_eyes=both_eyes)
        return self._in_turn(start, chroma, both_eyes)

    def _in_turn(self, start: int, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        numbers, began, end = [0, 0], 0.0, 0.0
        for part in range(len(self._playlist.parts)):
            if part:
                self._next_part(part)
            step = 1 / (self._reader.info.fps or 25)
            try:
                for picture in self._reader.pictures(0, chroma=chroma, both_eyes=both_eyes):
                    time = None if picture.time is None else began + picture.time
                    end = max(end, (time or 0) + step)
                    if numbers[picture.eye] >= start:
                        yield replace(picture, time=time)
                    numbers[picture.eye] += 1
            except VqpipeError as error:
                where = self._playlist.parts[part][-1].path.name
                raise VqpipeError(f"{error} That is frame {numbers[0]} of the whole, in {where} or before.") from error
            began = end

    def _next_part(self, part: int) -> None:
        self._reader.close()
        self._reader = self._open(part)
        info, first = self._reader.info, self.info
        has_same_layout = (info.tagged, info.separate_eyes) == (first.tagged, first.separate_eyes)
        if info.orientation != first.orientation or not has_same_layout:
            raise VqpipeError(
                f"{self._playlist.parts[part][-1].path} differs from the start of {self._name} in its orientation "
                "or its stereo layout. Score the parts one by one."
            )

    def entry_points(self) -> Sequence[EntryPoint]:
        return self._reader.entry_points() if len(self._playlist.parts) == 1 else []

    def close(self) -> None:
        self._reader.close()
