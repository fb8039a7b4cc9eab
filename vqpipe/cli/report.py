"""`vqpipe report`."""

from pathlib import Path
from typing import Any

import click

from . import options as shared
from .messages import tell_remarks
from .options import PATH, option, together, without_unset

#: What the page shows, here and in `vqpipe view`.
page_options = together(
    option("-m", "--metric", metavar="NAME", help="The metric that chooses the worst frames."),
    option("--worst", metavar="N", default=3, help="How many of the worst frames to show."),
    option("--against", metavar="NAME", help="The encode or condition to hold the others against. Default: the first."),
    option("--anchor", metavar="SERIES", help="The series that BD-rates are measured against. Default: the first."),
    option("--limits", metavar="NAME_OR_FILE", help="For a diagnosis: default, broadcast, or a TOML file."),
    option("--pixel-aspect", metavar="RATIO", type=float, help="For a diagnosis: a pixel's width over its height."),
)


@shared.command("vqpipe report frames.jsonl -o report.html")
@click.argument("source", metavar="LOG_OR_DIR", type=PATH)
@option(
    "-o", "--output", metavar="FILE", required=True, help="The .html file to write. A .csv gets its main table alone."
)
@page_options
@option("--figures", metavar="DIR", help="Also save each chart here, as a figure for a paper.")
@option("--figure-formats", metavar="A,B", default="png,svg,pdf", help="The formats of those figures.")
@option("--subjective", metavar="TABLE", help="Evaluate a set against these viewers' scores.")
@shared.statistics
@shared.ratings
def report(
    source: Path,
    output: Path,
    metric: str | None,
    worst: int,
    against: str | None,
    anchor: str | None,
    limits: str | None,
    pixel_aspect: float | None,
    figures: Path | None,
    figure_formats: str,
    subjective: Path | None,
    **ratings: Any,
) -> None:
    """Write charts, tables and the worst frames as one HTML file that works offline.

    It is made from a run's log, the folder of a set, or the JSON of an evaluation.
    """
    from ..report.writing import write_report

    evaluation = None
    if subjective:
        from ..evaluation.evaluating import evaluate

        evaluation = evaluate(source, subjective, **without_unset(ratings))
        tell_remarks(evaluation["notes"], evaluation["warnings"])
    write_report(
        source,
        output,
        evaluation=evaluation,
        metric=metric,
        worst=worst,
        against=against,
        anchor=anchor,
        limits=limits,
        pixel_aspect=pixel_aspect,
        figures=figures,
        figure_formats=figure_formats.lower().split(","),
    )
