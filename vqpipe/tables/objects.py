"""Tables that are Python objects: parsed JSON, pandas, NumPy, and plain lists and dicts."""

from __future__ import annotations

import json
import numbers
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import VqpipeError, listed
from ..files import parse_nested
from .grid import Grid, as_text, cell, check_size, is_number

#: The title of a pandas index that merely numbers the rows.
ROW_LABELS = "(index)"


def json_grid(text: str, path: Path) -> Grid:
    check_size(path, text.count(","))
    try:
        document = parse_nested(json.loads, text, path)
    except ValueError as error:
        try:
            document = [parse_nested(json.loads, line, path) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise VqpipeError(f"{path} is not valid JSON: {error}.") from error
    if isinstance(document, dict):
        document = _unwrapped(document)
    if not document or (grid := _collection_grid(document, str(path), "score")) is None:
        raise VqpipeError(f"{path} holds no table. Give a list of objects, one per row.")
    return grid


def _unwrapped(document: dict[str, Any]) -> Any:
    """The rows, where an object holds them among other things, or as pandas writes them."""
    values = list(document.values())
    if len(lists := [v for v in values if isinstance(v, list) and v and _all_are(v, Mapping)]) == 1:
        return lists[0]
    if document.keys() == {"columns", "index", "data"} and _all_are(values, list) and _all_are(document["data"], list):
        rows = zip(document["index"], document["data"], strict=False)
        return [["", *document["columns"]], *([label, *row] for label, row in rows)]
    return document


def object_grid(table: Any, name: str, lone_title: str) -> Grid:
    """`lone_title` is for a single list of values that has no name of its own."""
    if hasattr(table, "to_dataframe"):
        table = table.to_dataframe()
    if _is_pandas(table):
        return _pandas_grid(table, name, lone_title)
    if hasattr(table, "to_dicts"):  # Polars
        table = table.to_dicts()
    elif fields := getattr(getattr(table, "dtype", None), "names", None):
        table = {field: table[field] for field in fields}
    elif hasattr(table, "shape") and hasattr(table, "tolist"):
        table = _array_columns(table, name, lone_title)
    if (grid := _collection_grid(table, name, lone_title)) is None:
        raise VqpipeError(
            f"{name.capitalize()} cannot be read from this {type(table).__name__}. Give a path, a DataFrame, "
            "a Series, an array, a dict of columns or a list of dicts."
        )
    return grid


def _is_pandas(table: Any) -> bool:
    return hasattr(table, "iloc")


def _pandas_grid(table: Any, name: str, lone_title: str) -> Grid:
    if table.ndim == 1:
        table = table.to_frame(lone_title if table.name is None else table.name)
    titles = [" ".join(map(str, title)).strip() if isinstance(title, tuple) else title for title in table.columns]
    columns = [table.iloc[:, number].tolist() for number in range(len(titles))]
    index = []
    for level, title in enumerate(table.index.names):
        labels = table.index.get_level_values(level)
        if title is None and table.index.nlevels > 1:
            title = f"index {level + 1}"
        elif title is None or title in titles:
            title = ROW_LABELS if labels.dtype.kind in "iu" or "name" in titles or not labels.is_unique else "name"
        index.append(str(title))
        titles.insert(level, title)
        columns.insert(level, labels.tolist())
    return _headed_grid(titles, list(zip(*columns, strict=True)), name)._replace(index_titles=tuple(index))


def _array_columns(array: Any, name: str, lone_title: str) -> dict[str, list[Any]]:
    if sum(size > 1 for size in array.shape) <= 1:
        return {lone_title: array.reshape(-1).tolist()}
    if len(array.shape) > 2:
        raise VqpipeError(f"{name.capitalize()} has the shape {tuple(array.shape)}. Give a row per encode.")
    return {str(number): column for number, column in enumerate(array.T.tolist(), 1)}


def _collection_grid(table: Any, name: str, lone_title: str) -> Grid | None:
    if isinstance(table, Mapping):
        return _mapping_grid(table, name, lone_title)
    if not _is_list(table):
        return None
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in table]
    if _all_are(rows, Mapping):
        return _records_grid(rows, name)
    if all(map(_is_list, rows)):
        check_size(name, sum(map(len, rows := [list(row) for row in rows])))
        return Grid([(line, [cell(value) for value in row]) for line, row in enumerate(rows, 1)])
    return columns_grid({lone_title: rows}, name) if _all_are(rows, numbers.Number | None) else None


def _mapping_grid(table: Mapping[Any, Any], name: str, lone_title: str) -> Grid | None:
    """From named rows, columns, or a number per name."""
    values = list(table.values())
    if _all_are(values, Mapping):
        if values and all(str(key).isdecimal() for key in values[0]):  # as pandas has it: {column: {row: value}}
            return _records_grid([{title: cells.get(row) for title, cells in table.items()} for row in values[0]], name)
        # A Result maps names to Scores.
        rows = [{"name": key, **{k: getattr(v, "score", v) for k, v in row.items()}} for key, row in table.items()]
        return _records_grid(rows, name)
    if all(_is_pandas(value) and value.ndim == 1 for value in values):
        import pandas as pd

        try:
            return _pandas_grid(pd.DataFrame(dict(table)), name, lone_title)
        except ValueError as error:
            raise VqpipeError(f"The Series of {name} cannot be aligned ({error}). Give a DataFrame.") from error
    if all(map(_is_list, values)):
        return columns_grid({title: list(column) for title, column in table.items()}, name)
    if _all_are(values, numbers.Number | str | None) and 2 * sum(is_number(cell(v)) for v in values) > len(values):
        return columns_grid({"name": list(table), lone_title: values}, name)
    return None


def columns_grid(columns: Mapping[Any, Sequence[Any]], name: str) -> Grid:
    if len({len(column) for column in columns.values()}) > 1:
        lengths = listed(f"{title} has {len(column)}" for title, column in columns.items())
        raise VqpipeError(f"The columns of {name} differ in length: {lengths}. Give each a value per row.")
    return _headed_grid(list(columns), list(zip(*columns.values(), strict=True)), name)


def _records_grid(records: list[Any], name: str) -> Grid:
    titles = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(titles) * len(records))
    return _headed_grid(titles, [[record.get(title) for title in titles] for record in records], name)


def _headed_grid(titles: list[Any], rows: Sequence[Sequence[Any]], name: str) -> Grid:
    check_size(name, len(titles) * len(rows))
    header = [as_text(cell(title)) for title in titles]
    return Grid([(line, [cell(value) for value in row]) for line, row in enumerate([header, *rows])], headed=True)


def _is_list(value: Any) -> bool:
    """A set is none, as it has no order to go by."""
    is_scalar_array = getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not (isinstance(value, str | bytes | set | Mapping) or is_scalar_array)


def _all_are(values: Iterable[Any], kind: Any) -> bool:
    return all(isinstance(value, kind) for value in values)
