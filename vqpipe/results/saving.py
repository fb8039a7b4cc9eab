"""A run's summary in the format that the ending of its file names."""

from __future__ import annotations

from pathlib import Path

from ..files import PathLike, save, to_json
from ..tables.writing import format_by_ending, to_csv, to_latex, to_markdown, with_interval_ends
from .summary import Result, score_table


def save_summary(path: PathLike, result: Result) -> list[str]:
    """Returns the notes for the user: one if the ending names no format, and so the file is JSON."""
    kind, notes = format_by_ending(Path(path))
    save(path, render_summary(result, kind))
    return notes


def render_summary(result: Result, kind: str) -> str:
    if kind == "json":
        return to_json(result.to_dict())
    if kind == "csv":
        return _csv(result)
    return (to_markdown if kind == "markdown" else to_latex)([score_table(result)])


def _csv(result: Result) -> str:
    """A row per metric. Each says whether the run was complete, so that no part passes for the whole."""
    run = {"frames": result.frames, "complete": result.complete}
    rows = [{"metric": name} | with_interval_ends(vars(score)) | run for name, score in result.items()]
    return to_csv(list(rows[0]) if rows else ["metric"], [list(row.values()) for row in rows])
