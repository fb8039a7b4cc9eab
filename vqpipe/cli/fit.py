"""`vqpipe fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..files import to_json
from ..formatting import format_interval, format_number
from .messages import emit, printable, tell_remarks
from .options import Json, Settings, option_group, stage_options, subjective_options


@option_group("ratings", subjective_options)
def fit(
    *,
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a set that was scored with the metric.")],
    subjective: Annotated[
        Path | None, Argument(metavar="[SUBJECTIVE]", help="Viewers' scores. Default: the set's own.")
    ] = None,
    metric: Annotated[str, Option("-m", "--metric", metavar="NAME", help="sazzad, sspm or osiqa.")],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The parameter file to write.")],
    settings: Settings = None,
    folds: Annotated[int, Option(metavar="N", help="Groups of sources to hold out in turn.")] = 5,
    seed: Annotated[int, Option(metavar="N", help="Of the split and the search.")] = 0,
    ratings: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Fit a metric's parameters to viewers' scores, from a set's logs."""
    from ..fitting import fit as fitting
    from .display import show, table

    found = fitting.fit(
        folder,
        subjective,
        metric=metric,
        output=output,
        options=stage_options(settings),
        folds=folds,
        seed=seed,
        **ratings,
    )
    tell_remarks(found["notes"], found["warnings"])
    if as_json:
        emit(to_json(found))
        return
    rows = [
        [
            label,
            f["n"],
            format_number(f["plcc"]),
            format_interval(f["plcc_ci95"]),
            format_number(f["srocc"]),
            format_number(f["rmse"]),
        ]
        for label, f in (("held out", found["held_out"]), ("training", found["training"]))
    ]
    show(
        table([found["target"], "N", "PLCC", "95% interval", "SROCC", "RMSE"], rows),
        "",
        table(["parameter", "value"], ([name, f"{value:.6g}"] for name, value in found["parameters"].items())),
        "",
        printable(f"Use them with --set {found['metric']}.parameters={output}"),
    )
