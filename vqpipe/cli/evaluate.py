"""`vqpipe evaluate`."""

from pathlib import Path
from typing import Any

import click

from ..errors import VqpipeError
from ..files import check_writable, save
from ..tables.writing import FORMATS
from . import options as shared
from .messages import emit, tell_remarks
from .options import PATH, option, without_unset


@shared.command("vqpipe evaluate results mos.csv")
@click.argument("scores", type=PATH)
@click.argument("subjective", type=PATH, required=False)
@option("-m", "--metrics", metavar="A,B", multiple=True, help="The columns to judge. Default: all that hold numbers.")
@shared.statistics
@shared.ratings
@option("--format", "kind", metavar="NAME", default="table", help="table, json, csv, markdown or latex.")
@shared.as_json
@option("-o", "--output", "outputs", metavar="FILE", multiple=True, help="Also write .json, .csv, .md or .tex.")
def evaluate(
    scores: Path, subjective: Path | None, kind: str, as_json: bool, outputs: list[Path], **given: Any
) -> None:
    """Compare metrics with viewers' scores.

    SCORES is a table or the folder of a set. SUBJECTIVE is a table of viewers' scores, and may be left out if
    SCORES holds those too.
    """
    from ..evaluation import evaluating
    from ..evaluation.layout import format_of, render
    from .display import show_evaluation

    kind = "json" if as_json else kind
    if kind not in ("table", *FORMATS.values()):
        raise VqpipeError(f"--format takes table, {', '.join(FORMATS.values())}, not '{kind}'.")
    files = {path: format_of(path) for path in outputs}
    for path in files:
        check_writable(path, [scores, scores / "scores.csv", scores / "set.json", subjective or scores])
    evaluation = evaluating.evaluate(scores, subjective, **without_unset(given))
    tell_remarks(evaluation["notes"], evaluation["warnings"])
    for path, file_kind in files.items():
        save(path, render(evaluation, file_kind))
    if kind == "table":
        show_evaluation(evaluation)
    else:
        emit(render(evaluation, kind))
