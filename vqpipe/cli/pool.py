"""`vqpipe pool`."""

from pathlib import Path

import click

from ..files import check_writable, to_json
from . import options as shared
from .messages import emit, tell_remarks
from .options import PATH, option


@shared.command("vqpipe pool frames.jsonl --first 100 --last 199")
@click.argument("log", type=PATH)
@option("--first", metavar="FRAME", help="The first frame to pool.")
@option("--last", metavar="FRAME", help="The last frame to pool, inclusive.")
@shared.as_json
@shared.summary_file
def pool(log: Path, first: int | None, last: int | None, as_json: bool, output: Path | None) -> None:
    """Work out a run's scores from its log, finished or not."""
    from ..results.saving import save_summary
    from ..results.sidecar import sidecar_path
    from ..scoring import stored
    from .display import show_result

    if output:
        check_writable(output, [log, sidecar_path(log)])
    result = stored.pool(log, first=first, last=last)
    tell_remarks([result.error] if result.error else [], result.warnings)
    if output:
        tell_remarks(save_summary(output, result), [])
    if as_json:
        emit(to_json(result.to_dict()))
    else:
        show_result(result)
