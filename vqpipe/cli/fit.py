"""`vqpipe fit`."""

from pathlib import Path
from typing import Any

import click

from ..files import to_json
from ..formatting import format_interval, format_number
from . import options as shared
from .messages import emit, tell_remarks
from .options import PATH, option, without_unset


@shared.command("vqpipe fit results mos.csv -m osiqa -o osiqa.json")
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("subjective", type=PATH, required=False)
@option("-m", "--metric", metavar="NAME", required=True, help="sazzad, sspm or osiqa.")
@option("-o", "--output", metavar="FILE", required=True, help="The parameter file to write: .json or .csv.")
@shared.stage_options
@option("--folds", metavar="N", default=5, help="Groups of sources to hold out in turn.")
@option("--seed", metavar="N", help="The seed of the folds and of the search. Default: 0.")
@shared.ratings
@shared.as_json
def fit(output: Path, as_json: bool, **given: Any) -> None:
    """Fit a metric's parameters to viewers' scores, from a set's logs.

    DIR is a set that was scored with the metric. SUBJECTIVE defaults to the table in its config.
    """
    from ..fitting import fit as fitting
    from .display import show
    from .tables import table

    found = fitting.fit(output=output, **without_unset(given))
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
            format_interval(f["srocc_ci95"]),
            format_number(f["rmse"]),
        ]
        for label, f in (("held out", found["held_out"]), ("training", found["training"]))
    ]
    show(
        table([found["target"], "N", "PLCC", "95% interval", "SROCC", "95% interval", "RMSE"], rows),
        "",
        table(["parameter", "value"], ([name, f"{value:.6g}"] for name, value in found["parameters"].items())),
        "",
        f"Use them with --set {found['metric']}.parameters={output}",
    )
