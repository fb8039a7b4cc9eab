"""Reduced-reference features: what a sender writes so that a receiver needs no reference video."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import VqpipeError
from .files import PathLike, load_document, save, to_json_line
from .frames import RANGE_NAMES, Frame
from .version import __version__

FEATURES_FORMAT = 1


def save_features(
    path: PathLike, metric: str, source: dict[str, Any], columns: Sequence[str], rows: list[list[float]], complete: bool
) -> None:
    """`source` is the reference's entry in a summary's `inputs`. Row n is its frame n."""
    document = {
        "format": FEATURES_FORMAT,
        "version": __version__,
        "metric": metric,
        "complete": complete,
        "view_size": source["view_size"],
        "range": source["files"][0]["range"],
        "columns": list(columns),
        "frames": rows,
    }
    save(path, to_json_line(document))


class ReferenceFeatures:
    def __init__(self, path: Path, metric: str, columns: Sequence[str]) -> None:
        self._path = path
        self._document = document = load_document(path, "feature file", FEATURES_FORMAT)
        self._frames = document.get("frames")
        expected = {"metric": metric, "columns": list(columns)}
        if any(document.get(key) != value for key, value in expected.items()) or not isinstance(self._frames, list):
            raise VqpipeError(f"{path} holds no features of {metric}. Write them with `vqpipe features`.")

    def check(self, first: Frame) -> None:
        """With no reference at hand nothing can be converted to match it, so the encode must match as it is."""
        view = first.dist[0]
        size, range_tag = list(view.luma.shape[::-1]), RANGE_NAMES[view.full_range]
        if size != (theirs := self._document["view_size"]):
            raise VqpipeError(
                "{} describes views of {}x{}, and the encode's are {}x{}. Scale the encode to match, or check "
                "--layout.".format(self._path, *theirs, *size)
            )
        if None not in (range_tag, theirs := self._document["range"]) and range_tag != theirs:
            raise VqpipeError(
                f"{self._path} describes {theirs}-range video, and the encode is {range_tag}-range. "
                "Write the features from a reference of the encode's range."
            )

    def at(self, frame: Frame) -> list[float]:
        assert isinstance(self._frames, list)
        if frame.ref_index >= len(self._frames):
            raise VqpipeError(
                f"{self._path} has features of {len(self._frames)} frames, and the encode is longer. "
                "Use --frames to score only those."
            )
        return list(self._frames[frame.ref_index])
