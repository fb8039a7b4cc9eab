"""A set's viewers' scores: finding them, checking them before scoring, and evaluating afterwards."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import VqpipeError, listed
from ..evaluation.options import rating_options, stored_options
from ..files import save
from ..names import REFERENCE_CONDITION
from ..remarks import Remarks
from ..tables.writing import FORMATS
from .config import Config, Subjective
from .folder import SetFolder
from .manifest import resolve

# SciPy takes a second to import, so the evaluation is imported only by sets that have ratings.


def find_ratings(config: Config, root: Path, remarks: Remarks) -> Subjective | None:
    """The config's table, or the one spreadsheet in a NAMA3DS1 folder."""
    section = config.subjective or Subjective()
    if section.file:
        return section.model_copy(update={"file": str(resolve(root, section.file))})
    folder = resolve(root, config.nama3ds1.folder) if config.nama3ds1 else None
    sheets = [path for path in sorted(folder.rglob("*.xlsx")) if path.name[0] not in "~."] if folder else []
    if len(sheets) == 1:
        remarks.note(f"{sheets[0].name} is taken as the score sheet. --subjective names another.")
        return section.model_copy(update={"file": str(sheets[0])})
    if config.subjective:
        raise VqpipeError("[subjective] needs a file: the table of viewers' scores.")
    if sheets:
        remarks.warn(f"Nothing is evaluated, as there are several spreadsheets ({listed(sheets)}). Give --subjective.")
    return None


def check_ratings(
    section: Subjective, encodes: list[dict[str, Any]], is_nama3ds1: bool, remarks: Remarks
) -> Subjective:
    """Joins the table to the encodes' names, so that a misfit shows before hours are spent."""
    from ..evaluation.joining import join
    from ..evaluation.subjective import has_condition
    from ..evaluation.tables import read_tables

    options = rating_options(stored_options(vars(section)))
    ours, rated = read_tables(encodes, section.file, options, remarks)
    ours.name = "the set"
    only_mos = not (section.target or section.hidden_reference or rated.first_of(["dmos"]))
    if is_nama3ds1 and only_mos and has_condition(rated, REFERENCE_CONDITION):
        remarks.note(f"DMOS is taken from the MOS in {rated.name}, with {REFERENCE_CONDITION} as the hidden reference.")
        section = section.model_copy(update={"hidden_reference": REFERENCE_CONDITION})
        options.hidden_reference = REFERENCE_CONDITION
    joined = join(ours, rated, options, remarks)
    joined.sources(options.source_column)
    if options.group:
        joined.labels(options.group, "group")
    return section


def evaluate_set(folder: SetFolder, section: Subjective, metrics: list[str]) -> dict[str, Any]:
    from ..evaluation.evaluating import evaluate
    from ..evaluation.layout import render

    evaluation = evaluate(folder.scores_path, section.file, metrics=metrics, **stored_options(vars(section)))
    for suffix, kind in FORMATS.items():
        save(folder.evaluation_path.with_suffix(suffix), render(evaluation, kind))
    return evaluation
