"""Reduced-reference features: what a sender writes so that a receiver needs no reference video."""

from __future__ import annotations

import codecs
import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import VqpipeError
from .files import PathLike, check_format, load_document, save, to_json_line
from .frames import RANGE_NAMES, Frame
from .tables.text import read_bytes
from .tables.writing import format_by_ending, to_csv
from .version import __version__

FEATURES_FORMAT = 1

_CSV_FACTS = ("format", "version", "metric", "complete", "width", "height", "range")


def save_features(
    path: PathLike, metric: str, source: dict[str, Any], columns: Sequence[str], rows: list[list[float]], complete: bool
) -> list[str]:
    """`source` is the reference's entry in a summary's `inputs`. Row n is its frame n. Returns notes for the user."""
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
    kind, notes = format_by_ending(Path(path), (".json", ".csv"))
    save(path, to_json_line(document) if kind == "json" else _to_csv(document))
    return notes


def _to_csv(document: dict[str, Any]) -> str:
    """A row per frame, each ending in what holds for the whole file."""
    facts = document | dict(zip(("width", "height"), document["view_size"], strict=True))
    rows = ([frame, *row, *(facts[key] for key in _CSV_FACTS)] for frame, row in enumerate(document["frames"]))
    return to_csv(["frame", *document["columns"], *_CSV_FACTS], rows)


def _load(path: Path) -> dict[str, Any]:
    data = read_bytes(path) if path.suffix.lower() == ".csv" else b""
    if not data.removeprefix(codecs.BOM_UTF8).startswith(b"frame,"):  # older releases wrote JSON under any name
        return load_document(path, "feature file", FEATURES_FORMAT)
    try:
        header, *rows = filter(any, csv.reader(data.decode("utf-8-sig").splitlines()))
        facts, end = dict(zip(header, rows[0], strict=True)), header.index(_CSV_FACTS[0])
        if [(int(row[0]), len(row)) for row in rows] != [(frame, len(header)) for frame in range(len(rows))]:
            raise ValueError("rows are missing, cut short or out of order")
        document = facts | {
            "format": int(facts["format"]),
            "view_size": [int(facts["width"]), int(facts["height"])],
            "range": facts["range"] or None,
            "columns": header[1:end],
            "frames": [[float(value) for value in row[1:end]] for row in rows],
        }
    except (ValueError, LookupError, csv.Error) as error:
        raise VqpipeError(f"{path} is not a vqpipe feature file ({error}). Write it with `vqpipe features`.") from error
    check_format(document, path, "feature file", FEATURES_FORMAT)
    return document


class ReferenceFeatures:
    def __init__(self, path: Path, metric: str, columns: Sequence[str]) -> None:
        self._path = path
        self._document = document = _load(path)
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
