"""`vqpipe run`."""

import sys
from pathlib import Path
from typing import Any

import click

from ..errors import VqpipeError
from ..files import to_json
from ..media.options import Scope
from . import options as shared
from .messages import Exit, emit, tell
from .options import PATH, flag, option, without_unset


@shared.command("vqpipe run ladder.toml --out results")
@click.argument("config", metavar="[CONFIG.toml]", type=PATH, required=False)
@option("--out", metavar="DIR", help="Where the table, logs and summaries go.")
@option("--nama3ds1", metavar="DIR", help="Score a copy of the NAMA3DS1 database, without a config.")
@option("--conditions", metavar="A,B", help="Only these conditions, such as 1,2,3 or hrc01.")
@option("--sources", metavar="A,B", help="Only these sources, such as 2,10 or src02.")
@option("--root", metavar="DIR", help="Find the data here, not at the config's root.")
@shared.metrics
@shared.stage_options
@shared.plugins
@shared.input_options(Scope.ALL)
@option("--subjective", metavar="TABLE", help="Viewers' scores to evaluate against.")
@shared.statistics
@shared.ratings
@flag("--dry-run", help="Show the pairing and any problems, and score nothing.")
@flag("--keep-going", help="Score the rest although files are missing.")
@option("--anchor", metavar="SERIES", help="The series that BD-rates are measured against. Default: the first.")
@shared.threads
@shared.workers
@shared.as_json
def run(
    config: Path | None,
    out: Path | None,
    dry_run: bool,
    keep_going: bool,
    anchor: str | None,
    as_json: bool,
    **overrides: Any,
) -> None:
    """Score a set of encodes that a config describes.

    Running it again skips what is finished, resumes what broke off and redoes what has changed.
    """
    from ..remarks import Remarks
    from ..sets.checking import pairing
    from ..sets.overrides import overridden
    from ..sets.planning import load_config, plan_set
    from ..sets.running import Resources, SetRun
    from .display import show_evaluation
    from .dry_run import show_pairing
    from .progress import progress
    from .set_display import show_set

    if config is None and overrides["nama3ds1"] is None:
        raise VqpipeError("Give a config, or a folder with --nama3ds1.")
    if out is None and not dry_run:
        raise VqpipeError("Give the folder for the results with --out, or use --dry-run.")
    remarks = Remarks(tell)
    resources = Resources(*(overrides.pop(name) for name in Resources._fields))
    described, home = load_config(config or {}, remarks)
    plan = plan_set(overridden(described, **without_unset(overrides)), home, remarks)
    if out is None or dry_run:
        show_pairing(pairing(plan, remarks), as_json)
        return
    set_run = SetRun(plan, out, remarks)
    try:
        with progress("frames") as update:
            result = set_run.run(resources, keep_going=keep_going, anchor=anchor, on_progress=update)
    except KeyboardInterrupt:
        tell("note", "The set was interrupted. The same command carries on from here.")
        raise
    if as_json:
        emit(to_json({"format": 1, **vars(result)}))
    else:
        show_set(set_run.record, result.bd_rates)
        if result.evaluation:
            show_evaluation(result.evaluation, after_other_output=True)
    if not result.complete:
        tell("error", f"Not every encode was scored to its end. {out / 'scores.csv'} says which, and why.")
        sys.exit(Exit.INCOMPLETE)
