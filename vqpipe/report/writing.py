"""`write_report`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..diagnosis.limits import LimitsSource, load_limits
from ..errors import VqpipeError, counted, listed
from ..evaluation.evaluating import EVALUATION_FORMAT
from ..files import PathLike, check_writable, load_document, make_folder, save
from ..results.summary import Result
from ..sets.folder import SetFolder
from .diagnosis_page import diagnosis_page
from .drawing import FIGURE_FORMATS, house_style
from .evaluation_page import evaluation_sections
from .page import Page, render
from .run_page import run_page
from .set_page import set_page


def write_report(
    source: PathLike | Mapping[str, Any],
    output: PathLike,
    *,
    evaluation: PathLike | Mapping[str, Any] | None = None,
    metric: str | None = None,
    worst: int = 3,
    anchor: str | None = None,
    limits: LimitsSource = None,
    figures: PathLike | None = None,
    figure_formats: Sequence[str] = FIGURE_FORMATS,
) -> None:
    """Writes one self-contained HTML file for a log, the folder of a set, or an evaluation.

    An evaluation is what `evaluate` returns, or that as a JSON file; a set's own is included unless
    another is given. `metric` chooses a run's `worst` frames, and `anchor` is the series that
    BD-rates are measured against. `limits` are those of `diagnose`, for the log of a diagnosis.
    With `figures`, each figure is also saved in that folder.
    """
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise VqpipeError(f"The report {output} must end in .html.")
    if unknown := set(figure_formats) - set(FIGURE_FORMATS):
        raise VqpipeError(f"Figures can be saved as {listed(FIGURE_FORMATS)}, not {listed(unknown)}.")
    check_writable(output)
    with house_style():
        if isinstance(source, Mapping) or Path(source).suffix.lower() == ".json":
            evaluation = _loaded(source)
            page = Page("Metrics against viewers' scores", counted(len(evaluation["points"]["names"]), "rated encode"))
        elif Path(source).is_dir():
            folder = SetFolder(Path(source))
            page = set_page(folder, anchor)
            evaluation = evaluation or (folder.evaluation_path if folder.evaluation_path.exists() else None)
        else:
            page = run_page(Path(source), metric, worst, load_limits(limits))
        if evaluation is not None:
            document = _loaded(evaluation)
            page.warnings += [warning for warning in document["warnings"] if warning not in page.warnings]
            page.sections[1:1] = evaluation_sections(document)  # what a rated set is run for
        save(output, render(page))
        for chart in page.charts if figures is not None else ():
            for file_format in figure_formats:
                save(make_folder(figures or "") / f"{chart.name}.{file_format}", chart.as_bytes(file_format))


def write_diagnosis_report(result: Result, diagnosis: Mapping[str, Any], output: PathLike) -> None:
    """For a run that is at hand, and so needs no log."""
    with house_style():
        save(output, render(diagnosis_page(result, diagnosis)))


def _loaded(evaluation: PathLike | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(evaluation, Mapping):
        name, document = "This", dict(evaluation)
    else:
        name, document = str(evaluation), load_document(evaluation, "evaluation", EVALUATION_FORMAT)
    if "points" not in document:
        raise VqpipeError(
            f"{name} is not an evaluation. A report is made from a run's log, "
            "the folder of a set, or the JSON of `vqpipe evaluate`."
        )
    return document
