"""`vqpipe score`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ..errors import IncompleteError, VqpipeError
from ..files import to_json, to_json_line
from .gates import check_gates, parse_gates
from .messages import Exit, emit, tell
from .options import (
    Frames,
    Json,
    Metrics,
    Plugins,
    Settings,
    Threads,
    input_options,
    option_group,
    stage_options,
    storage_options,
)


@option_group("inputs", input_options)
@option_group("storage", storage_options)
def score(
    inputs: dict[str, Any],
    storage: dict[str, Any],
    metrics: Metrics = None,
    settings: Settings = None,
    plugins: Plugins = None,
    ref_features: Annotated[
        Path | None, Option(metavar="FILE", help="From `vqpipe features`: score sspm without the reference.")
    ] = None,
    shortest: Annotated[bool, Option("--shortest", help="Accept inputs of unequal length.")] = False,
    frames: Frames = None,
    every: Annotated[int, Option(metavar="N", help="Score every Nth frame.")] = 1,
    threads: Threads = None,
    log: Annotated[
        str | None, Option(metavar="FILE", help="Per-frame rows, .jsonl or .csv; - is standard output.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Carry on from the log's last whole row.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing log.")] = False,
    as_json: Json = False,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write the summary as JSON.")] = None,
    fail_under: Annotated[
        list[str] | None, Option(metavar="METRIC=VALUE", help="Exit with status 3 if the score is lower.")
    ] = None,
    fail_over: Annotated[
        list[str] | None, Option(metavar="METRIC=VALUE", help="The same, for metrics where lower is better.")
    ] = None,
) -> None:
    """Score one encode, frame by frame.

    The default metrics are psnr, ssim, pw_ssim and, for stereo, dpw_ssim.
    """
    from ..scoring.request import Request
    from ..scoring.run import INTERRUPTED, Run
    from .display import progress, show_result

    rows_to_stdout = log == "-"
    if rows_to_stdout and as_json:
        raise VqpipeError("--log - and --json would share standard output. Write the summary to a file with -o.")
    gates = parse_gates("under", fail_under) + parse_gates("over", fail_over)
    request = Request(
        **inputs,
        **storage,
        metrics=metrics or None,
        options=stage_options(settings),
        plugins=plugins or (),
        ref_features=ref_features,
        shortest=shortest,
        frames=frames,
        every=every,
        threads=threads,
        log=None if rows_to_stdout else log,
        resume=resume,
        overwrite=overwrite,
        output=output,
    )
    stopped: BaseException | None = None
    with progress("frames", enabled=not (rows_to_stdout and sys.stdout.isatty())) as update:
        run = Run(request, tell, check_metrics=lambda names: check_gates(gates, names))
        try:
            for done, row in enumerate(run, run.status.rows_at_start + 1):
                if rows_to_stdout and not emit(to_json_line(row)):
                    raise typer.Exit(Exit.INCOMPLETE if gates else Exit.DONE)
                update(done, run.status.expected_rows)
        except (IncompleteError, KeyboardInterrupt) as error:
            stopped = error
        finally:
            run.close(INTERRUPTED)
    result = run.result()
    if as_json:
        emit(to_json(result.to_dict()))
    else:
        show_result(result, stderr=rows_to_stdout)
    if isinstance(stopped, KeyboardInterrupt):
        tell("note", INTERRUPTED + (" --resume carries on from its log." if request.log else ""))
    if stopped:
        raise stopped
    misses = [miss for gate in gates if (miss := gate.miss(result))]
    for miss in misses:
        tell("gate missed", miss)
    if misses:
        raise typer.Exit(Exit.GATE_MISSED)
