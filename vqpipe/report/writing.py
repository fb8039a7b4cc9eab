"""`write_report`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..diagnosis.limits import LimitsSource, load_limits
from ..diagnosis.shown import check_pixel_aspect
from ..errors import VqpipeError, listed
from ..files import PathLike, check_writable, make_folder, save
from ..media.options import count_from, is_path
from ..names import comma_separated
from ..results.summary import Result
from .diagnosis_page import diagnosis_page
from .figures import FIGURE_FORMATS, figure_files
from .page import Choices
from .rendering import render_file
from .sources import load_evaluation, open_source


def write_report(
    source: PathLike | Result | Mapping[str, Any],
    output: PathLike,
    *,
    evaluation: PathLike | Mapping[str, Any] | None = None,
    metric: str | None = None,
    worst: int = 3,
    against: str | None = None,
    anchor: str | None = None,
    limits: LimitsSource = None,
    pixel_aspect: float | None = None,
    figures: PathLike | None = None,
    figure_formats: Sequence[str] = FIGURE_FORMATS,
) -> None:
    """Writes one self-contained HTML file for a log or a `Result`, the folder of a set, or an evaluation.

    An evaluation is what `evaluate` returns, or that as a JSON file; a set's own is included unless
    another is given. `metric` chooses each run's `worst` frames. In a set, `against` is the encode or the
    condition that the others of each source are held against, and `anchor` is the series that BD-rates are
    measured against. `limits` and `pixel_aspect` are those of `diagnose`, for the log of a diagnosis. With `figures`,
    each figure is also saved in that folder. An `output` that ends in .csv gets the page's main table instead.
    """
    is_table = _check_output(output, source) == ".csv"
    if figures is not None and not is_path(figures):
        raise VqpipeError(f"figures takes the path of a folder, not {figures!r}.")
    formats = _formats(figure_formats)
    chosen = checked_choices(metric, worst, against, anchor, limits, pixel_aspect, evaluation)
    opened = open_source(source, chosen)
    opened.catch_up()
    page = opened.page(pictures=not is_table)
    if not page.sections:
        raise VqpipeError(f"{source} holds no whole row yet.")
    save(output, opened.to_csv() if is_table else render_file(page))
    if figures is not None:
        folder = make_folder(figures)
        for name, chart in page.charts.items():
            for file_format, data in figure_files(chart, formats).items():
                save(folder / f"{name}.{file_format}", data)


def write_diagnosis_report(result: Result, diagnosis: Mapping[str, Any], output: PathLike) -> None:
    """For a run that is at hand, and so needs no log."""
    save(output, render_file(diagnosis_page(result, diagnosis, pictures=True)))


def checked_choices(
    metric: Any = None,
    worst: Any = 3,
    against: Any = None,
    anchor: Any = None,
    limits: LimitsSource = None,
    pixel_aspect: Any = None,
    evaluation: Any = None,
) -> Choices:
    """From the arguments of `write_report` or `view`."""
    check_pixel_aspect(pixel_aspect)
    for name, value in (("metric", metric), ("against", against), ("anchor", anchor)):
        if value is not None and not isinstance(value, str):
            raise VqpipeError(f"{name} takes one name, not {value!r}.")
    return Choices(
        metric=metric,
        worst=count_from(0)("--worst", worst),
        against=against,
        anchor=anchor,
        limits=load_limits(limits),
        pixel_aspect=pixel_aspect,
        evaluation=None if evaluation is None else load_evaluation(evaluation),
    )


def _check_output(output: Any, source: Any) -> str:
    """Returns its ending."""
    if not is_path(output):
        raise VqpipeError(f"output takes the path of an .html file, not {output!r}.")
    if (ending := Path(output).suffix.lower()) not in (".html", ".htm", ".csv"):
        raise VqpipeError(f"The report {output} must end in .html, or in .csv for its table alone.")
    check_writable(output, [source] if is_path(source) else [])
    return ending


def _formats(given: Any) -> list[str]:
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    formats = comma_separated(str(name).lower() for name in names)
    if unknown := [name for name in formats if name not in FIGURE_FORMATS]:
        raise VqpipeError(f"Figures can be saved as {listed(FIGURE_FORMATS)}, not {listed(unknown)}.")
    return formats
