"""The columns that identify a row, in one table and between two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from ..errors import VqpipeError, counted
from ..names import source_and_condition
from ..remarks import Remarks
from ..tables.objects import ROW_LABELS
from ..tables.table import Table
from . import columns
from .matching import Key, stem

#: Our columns and theirs. With none, rows are paired by their order.
KeyColumns: TypeAlias = tuple[list[str], list[str]]


def keys_of(table: Table, key_columns: Sequence[str]) -> list[Key]:
    """Without columns, a row is known by its line."""
    if not key_columns:
        return [(f"line {line}",) for line in table.lines]
    return list(zip(*map(table.texts, key_columns), strict=True))


def own_columns(table: Table, on: str | None) -> list[str]:
    """For a table that holds both kinds of score."""
    if on and not _means_order(on, table):
        return _named_columns(table, table, on)[0]
    index = [key for key in table.index if key != ROW_LABELS]
    if len(set(keys_of(table, index))) < len(table):
        index = []
    return _name_column(table) or index or _present(table, "id")


def joining_columns(ours: Table, theirs: Table, on: str | None, remarks: Remarks) -> KeyColumns:
    """The first likely columns in which the tables have a name in common."""
    if on:
        return _by_order(ours, theirs, remarks) if _means_order(on, ours) else _named_columns(ours, theirs, on)
    likely = [pair for pair in _likely_columns(ours, theirs) if all(pair)]
    for pair in likely:
        if _have_a_name_in_common(keys_of(ours, pair[0]), keys_of(theirs, pair[1])):
            return pair
    if found := _text_columns_in_common(ours, theirs):
        titles = ours.titles[found[0][0]], theirs.titles[found[1][0]]
        remarks.note("The tables are joined on {}={}. --on chooses other columns.".format(*titles))
        return found
    if likely:
        return likely[0]
    if _need_aligning(ours, theirs):
        return [ROW_LABELS], [ROW_LABELS]
    if any(table.in_memory and not identity_columns(table) for table in (ours, theirs)):
        return _by_order(ours, theirs, remarks)
    raise VqpipeError(
        f"No column is seen to join {ours.name} and {theirs.name}. Name it with --on, or give --on order "
        "if they list the same encodes in the same order."
    )


def _likely_columns(ours: Table, theirs: Table) -> Iterator[KeyColumns]:
    shared = [key for key in columns.NAMES if key in ours.titles and key in theirs.titles][:1]
    yield shared, shared
    identities = identity_columns(ours), identity_columns(theirs)
    labels = source_and_condition_columns(ours), source_and_condition_columns(theirs)
    if len(identities[0]) != len(identities[1]):
        yield labels
    yield identities
    yield labels
    for index in (ours.index, theirs.index):
        if index != [ROW_LABELS] and all(key in ours.titles and key in theirs.titles for key in index):
            yield index, index
    if not shared:
        yield _present(ours, "id"), _present(theirs, "id")


def _named_columns(ours: Table, theirs: Table, on: str) -> KeyColumns:
    pairs = [part.partition("=") for part in on.split(",")]
    return [ours.require(a, "--on") for a, _, _ in pairs], [theirs.require(b or a, "--on") for a, _, b in pairs]


def _text_columns_in_common(ours: Table, theirs: Table) -> KeyColumns | None:
    """The two that share the most names. Ours must name most rows differently, or it holds mere labels."""
    our_stems = {key: stems for key in ours.text_columns() if 2 * len(stems := _stems(ours, [key])) > len(ours)}
    their_stems = {key: _stems(theirs, [key]) for key in theirs.text_columns()}
    shared = {(a, b): len(our_stems[a] & their_stems[b]) for a in our_stems for b in their_stems}
    best = max(shared, key=lambda pair: shared[pair], default=None)
    return ([best[0]], [best[1]]) if best and shared[best] > 1 else None


def _means_order(on: str, table: Table) -> bool:
    return on.casefold() == "order" and not table.first_of([on])


def _by_order(ours: Table, theirs: Table, remarks: Remarks) -> KeyColumns:
    if len(ours) != len(theirs):
        raise VqpipeError(
            f"{ours.name} has {counted(len(ours), 'row')} and {theirs.name} has {len(theirs)}, so they cannot be "
            "paired by their order. Give both a column of names."
        )
    remarks.note(f"The rows of {ours.name} and {theirs.name} are paired by their order.")
    return [], []


def _need_aligning(ours: Table, theirs: Table) -> bool:
    """Whether both come from pandas, and their row numbers show that one was sorted or filtered."""
    if not ours.index == theirs.index == [ROW_LABELS]:
        return False
    a, b = ours.texts(ROW_LABELS), theirs.texts(ROW_LABELS)
    return a != b and any(labels != [str(number) for number in range(len(labels))] for labels in (a, b))


def _have_a_name_in_common(ours: list[Key], theirs: list[Key]) -> bool:
    """Most tables spell their names alike, and that is much quicker to see."""
    a, b = ({key for key in keys if any(key)} for keys in (ours, theirs))
    return not (a.isdisjoint(b) and set(map(stem, a)).isdisjoint(map(stem, b)))


def _stems(table: Table, key_columns: list[str]) -> set[str]:
    return {stem(key) for key in set(keys_of(table, key_columns)) if any(key)}


def _present(table: Table, *candidates: str) -> list[str]:
    """The first of the candidates that the table has, as a list of columns."""
    return [key] if (key := table.first_of(candidates)) else []


def _name_column(table: Table) -> list[str]:
    return _present(table, *columns.NAMES)


def source_and_condition_columns(table: Table) -> list[str]:
    found = _present(table, *columns.SOURCES) + _present(table, *columns.CONDITIONS)
    return found if len(found) == 2 else []


def identity_columns(table: Table) -> list[str]:
    """A column of names, or source and condition, or the first text column in which no two rows agree."""
    if found := _name_column(table) or source_and_condition_columns(table):
        return found
    distinct = (key for key in table.text_columns() if len(set(table.texts(key))) == len(table))
    return _present(table, next(distinct, "id"))


def sources_and_conditions(table: Table, keys: list[Key]) -> list[Key | None]:
    """From columns, else from names such as src02_hrc01."""
    if found := source_and_condition_columns(table):
        return [*keys_of(table, found)]
    return [source_and_condition(" ".join(key)) for key in keys]
