"""Damage that decoders pass over in silence."""

from __future__ import annotations

from typing import Any

import av

from ....errors import counted

#: A frame that is still missing after this many later ones will not come.
_REORDER_LIMIT = 20


class Damage(Exception):
    """Says what is wrong with a stream. The reader adds the file and the frame."""


class PacketCount:
    """Notices a packet that gave no frame, which decoders and PyAV can both pass over in silence."""

    def __init__(self) -> None:
        self.started = False
        self._owed: set[int] = set()
        self._held: list[av.VideoFrame] = []
        self._first_pts: int | None = None
        self._last_dts: int | None = None
        self._applies = True

    def sent(self, packet: Any, one_frame_each: bool) -> None:
        self.started = True
        clock_jumped = None not in (packet.dts, self._last_dts) and packet.dts < self._last_dts
        self._last_dts = packet.dts
        self._applies &= one_frame_each and packet.pts is not None and not clock_jumped
        if self._applies and not packet.is_discard:
            self._owed.add(packet.pts)

    def received(self, frame: av.VideoFrame) -> list[av.VideoFrame]:
        """The frames that can be passed on, because none before them is missing."""
        self._held.append(frame)
        self._applies &= not frame.interlaced_frame  # fields may come in a packet each
        if self._applies and frame.pts is not None:
            if self._first_pts is None:
                self._first_pts = frame.pts
            # Pictures that lead the first key frame cannot be decoded, and are not owed.
            self._owed = {pts for pts in self._owed if pts > self._first_pts and pts != frame.pts}
            if any(pts < frame.pts for pts in self._owed):
                if len(self._held) > _REORDER_LIMIT:
                    raise Damage("is damaged (a frame could not be decoded)")
                return []
        ready, self._held = self._held, []
        return ready

    def close(self) -> None:
        if self._applies and self._owed:
            raise Damage(f"is damaged ({counted(len(self._owed), 'frame')} could not be decoded)")
