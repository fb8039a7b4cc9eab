"""`vqpipe run`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import VqpipeError
from ..files import to_json
from .messages import Exit, emit, tell
from .options import Json, Metrics, Settings, option_group, stage_options, subjective_options


@option_group("ratings", subjective_options)
def run(
    *,
    config: Annotated[Path | None, Argument(metavar="[CONFIG.toml]", help="Describes the set.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where the table, logs and summaries go.")] = None,
    nama3ds1: Annotated[Path | None, Option(metavar="FOLDER", help="Score a NAMA3DS1 folder.")] = None,
    conditions: Annotated[str | None, Option(metavar="A,B", help="Only these, such as 1,2,3 or hrc01.")] = None,
    sources: Annotated[str | None, Option(metavar="A,B", help="Only these, such as 2,10 or src02.")] = None,
    root: Annotated[Path | None, Option(metavar="DIR", help="Find the data here, not at the config's root.")] = None,
    metrics: Metrics = None,
    settings: Settings = None,
    subjective: Annotated[Path | None, Option(metavar="TABLE", help="Viewers' scores to evaluate against.")] = None,
    ratings: dict[str, Any],
    dry_run: Annotated[bool, Option("--dry-run", help="Show the pairing and any problems, and score nothing.")] = False,
    keep_going: Annotated[bool, Option("--keep-going", help="Score the rest although files are missing.")] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Encodes at once. Default: one per core.")] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Threads for each encode.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: Json = False,
) -> None:
    """Score a set of encodes.

    Running it again skips what is finished, resumes what broke off and redoes what has changed.
    """
    from ..remarks import Remarks
    from ..sets.overrides import overridden
    from ..sets.planning import load_config, plan_set
    from ..sets.running import SetRun
    from .display import progress, show_evaluation, show_set
    from .dry_run import show_pairing

    if config is None and nama3ds1 is None:
        raise VqpipeError("Give a config, or a folder with --nama3ds1.")
    if out is None and not dry_run:
        raise VqpipeError("Give the folder for the results with --out, or use --dry-run.")
    remarks = Remarks(tell)
    described, home = load_config(config or {}, remarks)
    described = overridden(
        described,
        root=root,
        nama3ds1=nama3ds1,
        choice={"conditions": conditions, "sources": sources},
        metrics=metrics,
        options=stage_options(settings),
        ratings=ratings | ({"file": str(subjective.absolute())} if subjective else {}),
    )
    plan = plan_set(described, home, remarks)
    if out is None or dry_run:
        show_pairing(plan, as_json)
        return
    set_run = SetRun(plan, out, remarks)
    try:
        with progress("encodes") as update:
            result = set_run.run(
                workers=workers, threads=threads, scheduler=scheduler, keep_going=keep_going, on_progress=update
            )
    except KeyboardInterrupt:
        tell("note", "The set was interrupted. The same command carries on from here.")
        raise
    if as_json:
        emit(to_json({"format": 1, **vars(result)}))
    else:
        show_set(set_run.record)
        if result.evaluation:
            show_evaluation(result.evaluation, after_other_output=True)
    if not result.complete:
        tell("error", f"Not every encode was scored to its end. {out / 'scores.csv'} says which, and why.")
        raise typer.Exit(Exit.INCOMPLETE)
