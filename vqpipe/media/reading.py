"""The settings that say what to read, and how."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from ..errors import VqpipeError
from ..files import PathLike
from ..frames import Array
from .conforming import SCALERS
from .layouts import parse_layout
from .opening import is_path, split_side

Single: TypeAlias = PathLike | Array | Iterable[Any]
Input: TypeAlias = Single | tuple[Single, Single]


@dataclass(frozen=True)
class Reading:
    ref: Input | None = None
    dist: Input | None = None
    _: KW_ONLY
    layout: str = "auto"
    ref_layout: str = "auto"
    dist_layout: str = "auto"
    size: str | tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: float | str | None = None
    bit_depth: int | None = None
    ref_offset: int = 0
    dist_offset: int = 0
    sync: bool = False
    pair: str = "order"
    shortest: bool = False
    frames: int | None = None
    every: int = 1
    scale: str = "bicubic"
    checks: bool = True

    def __post_init__(self) -> None:
        if self.ref is None and self.dist is None:
            raise VqpipeError("There is nothing to read. Give --ref and --dist.")
        for layout in (self.layout, self.ref_layout, self.dist_layout):
            parse_layout(layout)
        for name, least in (("ref_offset", 0), ("dist_offset", 0), ("frames", 1), ("every", 1)):
            check_count(name, getattr(self, name), least)
        for name, choices in (("pair", ("order", "time")), ("scale", SCALERS)):
            if getattr(self, name) not in choices:
                raise VqpipeError(f"--{name} takes {' or '.join(choices)}, not '{getattr(self, name)}'.")
        if self.bit_depth not in (None, 8, 9, 10, 12, 14, 16):
            raise VqpipeError(f"bit_depth takes 8, 9, 10, 12, 14 or 16, not {self.bit_depth!r}.")
        _ = self.raw_size, self.frame_rate

    @property
    def paths(self) -> list[str]:
        items = [*split_side(self.ref), *split_side(self.dist)]
        return [os.fspath(item) for item in items if is_path(item)]

    @property
    def raw_size(self) -> tuple[int, int] | None:
        if self.size is None:
            return None
        text = self.size if isinstance(self.size, str) else "x".join(map(str, self.size))
        if m := re.fullmatch(r"([1-9]\d*)[xX]([1-9]\d*)", text.strip()):
            return int(m[1]), int(m[2])
        raise VqpipeError(f"--size takes width x height, such as 1920x1080, not '{text}'.")

    @property
    def frame_rate(self) -> float | None:
        if self.fps is None:
            return None
        try:
            if (rate := float(Fraction(self.fps))) > 0:
                return rate
        except (ValueError, ZeroDivisionError, OverflowError):
            pass
        raise VqpipeError(f"--fps takes a positive rate, such as 25 or 30000/1001, not '{self.fps}'.")


def one_side(name: str, left: str | None, right: str | None) -> str | tuple[str, str] | None:
    if right is None:
        return left
    if left is None:
        raise VqpipeError(f"--{name}-right needs --{name}, the left eye.")
    return left, right


def check_count(name: str, value: Any, least: int) -> None:
    if value is not None and (not isinstance(value, int) or value < least):
        raise VqpipeError(f"--{name.replace('_', '-')} takes a whole number from {least} up, not {value!r}.")
