"""Dropped and repeated frames, read off the path of an encode through the reference."""

from __future__ import annotations

from typing import NamedTuple

from ...errors import counted
from .tracking import Match


class Slip(NamedTuple):
    #: The first frame of the encode that does not show the next frame of the reference.
    frame: int
    #: For each eye, how many frames are dropped there; or repeated, if it is negative.
    shifts: tuple[int, ...]

    @property
    def shift(self) -> int:
        return max(self.shifts, key=abs)

    @property
    def eye(self) -> str | None:
        """None if all the eyes slip."""
        return None if all(self.shifts) else "left" if self.shifts[0] else "right"

    def __str__(self) -> str:
        what = f"{counted(abs(self.shift), 'frame')} {'dropped' if self.shift > 0 else 'repeated'}"
        return f"{what} in the {self.eye} eye" if self.eye else what


class Slips:
    """Those of the matches so far. A run of repeated frames is one slip."""

    def __init__(self, offset: int, most: int) -> None:
        """`offset` is how much higher the reference's numbers are at the start."""
        #: The first `most` of them.
        self.first: list[Slip] = []
        self.count = 0
        self.in_one_eye = False
        self._offset, self._most = offset, most
        self._shown: tuple[int, ...] = ()
        self._last_shifts: tuple[int, ...] = ()

    def add(self, match: Match) -> None:
        before = self._shown or (match.frame + self._offset - 1,) * len(match.shown)
        shifts = tuple(now - then - 1 for now, then in zip(match.shown, before, strict=True))
        if min(shifts) < 0 and shifts == self._last_shifts:
            if self.count == len(self.first):
                frame, so_far = self.first[-1]
                self.first[-1] = Slip(frame, tuple(map(sum, zip(so_far, shifts, strict=True))))
        elif any(shifts):
            self.count += 1
            self.in_one_eye |= len(set(shifts)) > 1
            if len(self.first) < self._most:
                self.first.append(Slip(match.frame, shifts))
        self._shown, self._last_shifts = match.shown, shifts
