"""`vqpipe report`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .messages import tell_remarks
from .options import Mapping, option_group, subjective_options


@option_group("ratings", subjective_options)
def report(
    *,
    source: Annotated[
        Path, Argument(metavar="LOG_OR_DIR", help="A run's log, the folder of a set, or the JSON of an evaluation.")
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE.html", help="The report to write.")],
    metric: Annotated[str | None, Option("-m", "--metric", metavar="NAME", help="Ranks a run's frames.")] = None,
    worst: Annotated[int, Option(metavar="N", min=0, help="How many of the worst frames to show.")] = 3,
    anchor: Annotated[str | None, Option(metavar="SERIES", help="For BD-rates. Default: the first.")] = None,
    subjective: Annotated[Path | None, Option(metavar="TABLE", help="Evaluate a set against these scores.")] = None,
    mapping: Mapping = "cubic",
    ratings: dict[str, Any],
    figures: Annotated[Path | None, Option(metavar="DIR", help="Also save each figure here.")] = None,
    figure_formats: Annotated[str, Option(metavar="A,B", help="Of those figures.")] = "png,svg,pdf",
) -> None:
    """Plots and tables in one HTML file that works offline."""
    from ..evaluation.evaluating import evaluate
    from ..report.writing import write_report

    evaluation = evaluate(source, subjective, mapping=mapping, **ratings) if subjective else None
    if evaluation:
        tell_remarks(evaluation["notes"], evaluation["warnings"])
    write_report(
        source,
        output,
        evaluation=evaluation,
        metric=metric,
        worst=worst,
        anchor=anchor,
        figures=figures,
        figure_formats=figure_formats.lower().split(","),
    )
