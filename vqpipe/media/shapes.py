"""Comparing picture sizes: a scaled copy has the same shape, and a crop does not."""

from __future__ import annotations

from typing import TypeAlias

#: Width and height.
Size: TypeAlias = tuple[int, int]

#: Nobody scales by less than this; so small a difference is a crop or padding.
_LEAST_SCALING = 0.05


def describe_size(size: Size) -> str:
    return f"{size[0]}x{size[1]}"


def same_shape(a: Size, b: Size) -> bool:
    """Whether one could be the other scaled, with the result rounded to an even size."""
    (small_w, small_h), (large_w, large_h) = sorted((a, b))
    if small_w > large_w * (1 - _LEAST_SCALING) or small_h > large_h * (1 - _LEAST_SCALING):
        return a == b
    return min(abs(small_w - large_w * small_h / large_h), abs(small_h - large_h * small_w / large_w)) <= 1
