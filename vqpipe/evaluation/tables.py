"""The table of metrics' scores and that of viewers' scores, from files or from Python, each with a row per encode."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..remarks import Remarks
from ..tables.grid import column_key
from ..tables.objects import object_grid
from ..tables.reading import read_table, upright_table, without_empty_rows
from ..tables.table import Table
from . import columns
from .matching import stem
from .options import RatingOptions


def read_tables(
    scores: Any, subjective: Any, options: RatingOptions, remarks: Remarks, metrics: tuple[str, ...] = ()
) -> tuple[Table, Table]:
    """Without `subjective`, both are the same table."""
    ours = _read(scores, "the table", "score", options, remarks, metrics)
    if subjective is None:
        return ours, ours
    name = "the viewers' table" if ours.in_memory else "the table"
    theirs = _read(subjective, name, columns.TARGETS[-1], options, remarks, ())
    theirs = _upright(theirs, ours, remarks)
    return _upright(ours, theirs, remarks), theirs


def _read(
    source: Any, name: str, lone_title: str, options: RatingOptions, remarks: Remarks, metrics: tuple[str, ...]
) -> Table:
    values = {column_key(title) for title in (options.target, *metrics, *columns.TARGETS) if title}
    named = [title for text in (options.on, options.votes) if text for title in text.replace("=", ",").split(",")]
    likely = {*values, *map(column_key, named), *columns.NAMES, *columns.OTHER_NAMES}
    likely |= {"src", "hrc", "source", "condition"}
    if isinstance(source, str | os.PathLike):
        reading = {"sheet": options.sheet, "encoding": options.encoding, "decimal": options.decimal}
        return read_table(Path(source), likely, remarks, value_titles=values, **reading)
    grid = without_empty_rows(object_grid(source, name, lone_title))
    if not grid.rows or not grid.rows[0][1]:
        raise VqpipeError(f"{name.capitalize()} is empty.")
    table = upright_table(name, grid, likely, values, remarks, options.decimal)
    table.in_memory = True
    return table


def _upright(table: Table, other: Table, remarks: Remarks) -> Table:
    """Transposed, if its titles are the names in the other's rows. Then it has a row per viewer, or per metric."""
    titles = {key: stem((title,)) for key, title in table.titles.items() if key not in table.index}
    if len(titles) < 4:
        return table
    names = {stem((text,)) for key in other.text_columns() for text in set(other.texts(key))}
    named = {key for key in titles if titles[key] in names}
    if len(named) < 3 or 2 * len(named) < min(len(titles), len(other)):
        return table
    remarks.note(f"{table.name} has a column per encode, and is read transposed.")
    first, *_ = table.titles
    candidates = (key for key in (*table.text_columns(), first) if key not in named)
    labels = next((key for key in candidates if len(set(table.texts(key))) == len(table)), None)
    if labels is None:
        # Bare rows in a file could as well be the MOS and its deviation.
        header = [f"{'viewer' if table.in_memory else 'row'} {number}" for number in range(1, len(table) + 1)]
    elif labels in columns.VIEWERS or table.is_numeric(labels):
        header = [f"viewer {label}" for label in table.texts(labels)]
    else:
        header = table.texts(labels)
    keys = [key for key in titles if key in named or (key != labels and table.is_numeric(key))]
    return table.transposed(["name", *header], keys, remarks)
