"""A set's sequences from a table with a row per encode."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import VqpipeError, suggestion
from ..remarks import Remarks
from ..tables.reading import read_table
from ..tables.table import Table
from .config import Sequence, explain

PATH_KEYS = ("ref", "ref_right", "dist", "dist_right", "ref_features")

_SYNONYMS = {"reference": "ref", "ref_left": "ref", "distorted": "dist", "dist_left": "dist"}
_NUMBERS = ("ref_offset", "dist_offset", "frames", "every", "bitrate_kbps")


def read_manifest(path: Path, remarks: Remarks, problems: list[str]) -> list[Sequence]:
    """Paths in it are relative to it."""
    table = read_table(path, [*Sequence.model_fields, *_SYNONYMS], remarks)
    if not table.has_header:
        raise VqpipeError(f"{path} has no header row. Add one that names the columns, such as ref,dist.")
    columns = {}
    for key, title in table.titles.items():
        field = _SYNONYMS.get(key, key)
        if field in Sequence.model_fields:
            columns[field] = _values(table, key)
        else:
            remarks.warn(f"The column '{title}' of {path} is not used.{suggestion(key, Sequence.model_fields)}")
    if "dist" not in columns:
        raise VqpipeError(
            f"{path} has no column 'dist'. A manifest needs it, and mostly 'ref', for each encode's files."
        )
    sequences = []
    for number, line in enumerate(table.lines):
        row = {field: values[number] for field, values in columns.items() if values[number] != ""}
        row |= {key: str(resolve(path.parent, row[key])) for key in PATH_KEYS if key in row}
        try:
            sequences.append(Sequence.model_validate(row))
        except ValidationError as error:
            problems += [f"Line {line} of {path}: {sentence}" for sentence in explain(error, Sequence)]
    return sequences


def _values(table: Table, key: str) -> list[Any]:
    if key in _NUMBERS:
        return ["" if math.isnan(number) else number for number in table.numbers(key)]
    texts = table.texts(key)
    if key == "fps":
        return [text.replace(",", ".") for text in texts]
    return [text.lower() for text in texts] if key in ("pair", "scale", "pix_fmt") else texts


def resolve(base: Path, text: str) -> Path:
    """A path as a config or manifest gives it, perhaps written on Windows."""
    path = (base / Path(text).expanduser()).absolute()
    return resolve(base, text.replace("\\", "/")) if "\\" in text and not path.exists() else path
