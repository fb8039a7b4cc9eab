"""Scenes, from the columns of the `cuts` stage, and the scores of each."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import VqpipeError
from ..frames import Array
from ..stage import Metric
from .pooling import pool_metric
from .table import RowTable

#: The stage whose columns are read here.
CUTS_STAGE = "cuts"

#: This many frames on each side of a fade are compared. They show one scene if any two differ in no more bits.
_FRAMES_COMPARED, _BITS_APART = 25, 9


class Scene(NamedTuple):
    #: Frame numbers, inclusive.
    first: int
    last: int
    #: Its place in the table of rows.
    rows: slice
    #: False for the first scene, and for one that fades in.
    after_cut: bool


def has_scenes(rows: RowTable) -> bool:
    return "scene_cut" in rows.columns


def find_scenes(rows: RowTable) -> list[Scene]:
    """A scene ends at a hard cut, or where it fades out and another picture fades in."""
    if not len(rows):
        return []
    if not has_scenes(rows):
        raise VqpipeError("This run did not look for cuts. Score it again with --scenes.")
    frames, cuts = rows.column("frame"), rows.column("scene_cut") > 0
    if frames[-1] - frames[0] >= frames.size:
        raise VqpipeError("Scenes need every frame, since a cut may fall on any. Score again without --every.")
    starts = sorted({0, *np.flatnonzero(cuts).tolist(), *_fades(rows, cuts)})
    return [
        Scene(int(frames[start]), int(frames[end - 1]), slice(start, end), bool(start and cuts[start]))
        for start, end in itertools.pairwise([*starts, frames.size])
    ]


def _fades(rows: RowTable, cuts: Array) -> Iterator[int]:
    """The first row after each fade to blank frames that has different pictures before and after it."""
    signatures, contrasts = rows.column("scene_signature"), rows.column("scene_contrast")
    shown = np.flatnonzero(~np.isnan(signatures))
    for gap in np.flatnonzero(np.diff(shown) > 1) + 1:
        before, after = shown[max(gap - _FRAMES_COMPARED, 0) : gap], shown[gap : gap + _FRAMES_COMPARED]
        is_flash = contrasts[before[-1]] > 0.7 * contrasts[before].max()
        if is_flash or cuts[before[-1] + 1 : after[0] + 1].any():
            continue
        differing = signatures[before].astype(np.uint64)[:, None] ^ signatures[after].astype(np.uint64)
        if np.bitwise_count(differing).min() > _BITS_APART:
            yield int(after[0])


class _Part(RowTable):
    """Some consecutive rows of a table, for reading."""

    def __init__(self, columns: Sequence[str], whole_column: Callable[[str], Array], rows: slice) -> None:
        super().__init__(columns)
        self._whole_column, self._rows = whole_column, rows

    def __len__(self) -> int:
        return int(self._rows.stop - self._rows.start)

    def column(self, name: str) -> Array:
        return self._whole_column(name)[self._rows].copy()


def scene_tables(rows: RowTable) -> Iterator[tuple[Scene, RowTable]]:
    """Each scene with its own rows."""
    whole_column = functools.cache(rows.column)
    for scene in find_scenes(rows):
        yield scene, _Part(rows.columns, whole_column, scene.rows)


def scene_scores(metrics: Sequence[Metric], rows: RowTable) -> list[dict[str, Any]]:
    """A summary's `scenes`: `first`, `last`, and each metric's score, pooled as that of a whole run is."""
    return [
        {"first": scene.first, "last": scene.last} | {m.name: pool_metric(m, part)[0].score for m in metrics}
        for scene, part in scene_tables(rows)
    ]


def worst_scene(scenes: Sequence[dict[str, Any]], metric: Metric) -> dict[str, Any] | None:
    """The entry of `scene_scores` with the worst score. None if the metric has no direction or no score."""
    scored = [scene for scene in scenes if scene[metric.name] is not None]
    if metric.higher_is_better is None or not scored:
        return None
    worst = min if metric.higher_is_better else max
    return worst(scored, key=lambda scene: scene[metric.name])
