"""Finds each row's partner in another table. A row that finds none is counted and named."""

from __future__ import annotations

import collections
import re
from collections.abc import Callable, Sequence

from ..errors import VqpipeError, counted, listed
from ..names import label_key, source_and_condition
from ..remarks import Remarks
from ..tables.table import Table

NAME_COLUMNS = (
    "name",
    "video_name",
    "video",
    "file",
    "filename",
    "file_name",
    "pvs",
    "stimulus",
    "sequence",
    "clip",
    "id",
)
SOURCE_COLUMNS = ("source", "src", "src_id", "src_num", "src_name", "content", "scene")
CONDITION_COLUMNS = ("condition", "hrc", "hrc_id", "hrc_num", "hrc_name")

Key = tuple[str, ...]

_MEDIA_SUFFIX = re.compile(r"\.(mp4|mkv|mov|avi|webm|ts|y4m|yuv|26[45]|hevc|png|jpe?g|mpo|bmp|tiff?)$")


def key_columns(ours: Table, theirs: Table, on: str | None) -> tuple[list[str], list[str]]:
    """The columns that identify a row in each table."""
    if on:
        pairs = [part.partition("=") for part in on.split(",")]
        return [ours.require(a, "--on") for a, _, _ in pairs], [theirs.require(b or a, "--on") for a, _, b in pairs]
    shared = [key for key in NAME_COLUMNS if key in ours.titles and key in theirs.titles]
    found = (shared[:1], shared[:1]) if shared else (identity_columns(ours), identity_columns(theirs))
    if len(found[0]) != len(found[1]) and all(map(source_and_condition_columns, (ours, theirs))):
        return source_and_condition_columns(ours), source_and_condition_columns(theirs)
    if not all(found):
        raise VqpipeError(f"No column is seen to join {ours.name} and {theirs.name}. Name it with --on.")
    return found


def source_and_condition_columns(table: Table) -> list[str]:
    source, condition = table.first_of(SOURCE_COLUMNS), table.first_of(CONDITION_COLUMNS)
    return [source, condition] if source and condition else []


def identity_columns(table: Table) -> list[str]:
    """A column of names, or source and condition, or the first text column in which no two rows agree."""
    if name := table.first_of(NAME_COLUMNS[:-1]):
        return [name]
    texts = (key for key in table.titles if not table.is_numeric(key) and len(set(table.texts(key))) == len(table))
    return source_and_condition_columns(table) or [key for key in [next(texts, table.first_of(["id"]))] if key]


def keys_of(table: Table, columns: Sequence[str]) -> list[Key]:
    """Without columns, a row is known by its line."""
    if not columns:
        return [(f"line {line}",) for line in table.lines]
    return list(zip(*map(table.texts, columns), strict=True))


def shown(key: Key) -> str:
    return " ".join(key).strip() or "(no name)"


def _exact(key: Key) -> Key:
    return tuple(" ".join(part.casefold().split()) for part in key)


def _loose(key: Key) -> Key:
    """Without folder and extension, and by source and condition where a name holds them."""
    if len(key) > 1:
        return tuple(map(label_key, key))
    if parts := source_and_condition(key[0]):
        return tuple(map(label_key, parts))
    return (label_key(_MEDIA_SUFFIX.sub("", re.split(r"[/\\]", key[0].casefold())[-1])),)


def unique_rows(
    table: Table, keys: list[Key], content: list[object], remarks: Remarks, fold: Callable[[Key], Key] = _exact
) -> dict[Key, int]:
    """Row numbers by key. A repeated row counts once; rows that share a key but not their `content` are left out."""
    rows: dict[Key, list[int]] = collections.defaultdict(list)
    for number, key in enumerate(keys):
        rows[fold(key) if any(key) else (f"line {table.lines[number]}",)].append(number)
    repeated = {key: numbers for key, numbers in rows.items() if len(numbers) > 1}
    clashing = {key for key, numbers in repeated.items() if len({repr(content[n]) for n in numbers}) > 1}
    for chosen, fate in (
        (repeated.keys() - clashing, "each counts once"),
        (clashing, "they disagree, and are left out"),
    ):
        if names := sorted(shown(keys[rows[key][0]]) for key in chosen):
            remarks.warn(f"{table.name} has duplicates of {counted(len(names), 'row')} ({listed(names)}); {fate}.")
    return {key: numbers[0] for key, numbers in rows.items() if key not in clashing}


def best_fold(ours: list[Key], theirs: list[Key]) -> Callable[[Key], Key]:
    """Exact names, unless looser matching pairs more rows."""
    return max((_exact, _loose), key=lambda fold: len(set(map(fold, ours)) & set(map(fold, theirs))))
