"""`vqpipe score`."""

import sys
from typing import Any

import click

from ..errors import IncompleteError, VqpipeError, listed
from ..files import to_json, to_json_line
from ..media.options import Scope
from . import options as shared
from .gates import check_gates, parse_gates
from .messages import Exit, emit, tell
from .options import flag, option, with_sides


@shared.command(
    "vqpipe score --ref master.mov --dist encode.mp4 --layout sbs", context_settings={"allow_extra_args": True}
)
@shared.inputs
@shared.input_options(Scope.ALL)
@shared.metrics
@shared.stage_options
@shared.plugins
@option("--ref-features", metavar="FILE", help="From `vqpipe features`: score sspm without the reference.")
@flag("--scenes", help="Find the cuts, and also score each scene.")
@shared.threads
@shared.workers
@option("--log", metavar="FILE", type=str, help="Keep each frame's scores: .jsonl, .csv, or - for standard output.")
@flag("--resume", help="Carry on from the log's last whole row.")
@flag("--overwrite", help="Replace an existing log.")
@shared.as_json
@shared.summary_file
@option("--fail-under", metavar="METRIC=VALUE", multiple=True, help="Exit with status 3 if the score is lower.")
@option("--fail-over", metavar="METRIC=VALUE", multiple=True, help="The same, for metrics where lower is better.")
def score(log: str | None, as_json: bool, fail_under: list[str], fail_over: list[str], **given: Any) -> None:
    """Score one encode, frame by frame.

    The default metrics are psnr, ssim, pw_ssim and, for stereo, dpw_ssim.
    """
    from ..scoring.api import Stream
    from ..scoring.request import Request
    from ..scoring.run import INTERRUPTED
    from .display import show_result
    from .progress import progress

    _refuse_bare_files(click.get_current_context().args)
    rows_to_stdout = log == "-"
    if rows_to_stdout and as_json:
        raise VqpipeError("--log - and --json would share standard output. Write the summary to a file with -o.")
    gates = parse_gates("under", fail_under) + parse_gates("over", fail_over)
    request = Request(log=None if rows_to_stdout else log, **with_sides(given))
    stopped: BaseException | None = None
    with progress("frames", enabled=not (rows_to_stdout and sys.stdout.isatty())) as update:
        rows = Stream(request, tell, lambda run: check_gates(gates, [metric.name for metric in run.plan.metrics]))
        try:
            with rows:
                for row in rows:
                    if rows_to_stdout and not emit(to_json_line(row)):
                        sys.exit(Exit.INCOMPLETE if gates else Exit.DONE)
                    update(*rows.progress)
        except (IncompleteError, KeyboardInterrupt) as error:
            stopped = error
    result = rows.result()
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
        sys.exit(Exit.GATE_MISSED)


def _refuse_bare_files(files: list[str]) -> None:
    """Tools differ on which of two comes first, so it is not guessed."""
    if files:
        example = f"--ref {files[0]} --dist {files[1]}" if len(files) == 2 else "--ref MASTER --dist ENCODE"
        raise VqpipeError(
            f"It is not clear what {listed(files)} should be. Say which file is which, as in `vqpipe score {example}`. "
            "For several encodes of one source, use `vqpipe compare`."
        )
