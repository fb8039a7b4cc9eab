"""`vqpipe evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import VqpipeError
from ..files import check_writable, save
from .messages import emit, tell_remarks
from .options import Json, Mapping, option_group, subjective_options


@option_group("ratings", subjective_options)
def evaluate(
    *,
    scores: Annotated[Path, Argument(metavar="SCORES", help="A table of metrics' scores, or the folder of a set.")],
    subjective: Annotated[
        Path | None, Argument(metavar="[SUBJECTIVE]", help="Viewers' scores, if they are not in SCORES.")
    ] = None,
    metrics: Annotated[
        list[str] | None, Option("-m", "--metrics", metavar="A,B", help="Columns to judge. Default: all of numbers.")
    ] = None,
    mapping: Mapping = "cubic",
    group: Annotated[str | None, Option(metavar="COLUMN", help="Also evaluate each group of rows by itself.")] = None,
    ratings: dict[str, Any],
    ci: Annotated[str | None, Option(metavar="COLUMN", help="Half-widths of the viewers' 95% intervals.")] = None,
    std: Annotated[str | None, Option(metavar="COLUMN", help="Standard deviations of the viewers' votes.")] = None,
    kind: Annotated[str, Option("--format", metavar="NAME", help="table, json, csv, markdown or latex.")] = "table",
    as_json: Json = False,
    outputs: Annotated[
        list[Path] | None, Option("-o", "--output", metavar="FILE", help="Also write .json, .csv, .md or .tex.")
    ] = None,
) -> None:
    """Compare metrics with viewers' scores."""
    from ..evaluation import evaluating
    from ..evaluation.layout import FORMATS, format_of, render
    from .display import show_evaluation

    kind = "json" if as_json else kind
    if kind not in ("table", *FORMATS.values()):
        raise VqpipeError(f"--format takes table, {', '.join(FORMATS.values())}, not '{kind}'.")
    files = {path: format_of(path) for path in outputs or ()}
    for path in files:
        check_writable(path, [scores, scores / "scores.csv", scores / "set.json", subjective or scores])
    evaluation = evaluating.evaluate(
        scores, subjective, metrics=metrics, mapping=mapping, group=group, ci=ci, std=std, **ratings
    )
    tell_remarks(evaluation["notes"], evaluation["warnings"])
    for path, file_kind in files.items():
        save(path, render(evaluation, file_kind))
    if kind == "table":
        show_evaluation(evaluation)
    else:
        emit(render(evaluation, kind))
