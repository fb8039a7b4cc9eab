"""`vqpipe compare`."""

import glob
import os
import sys
from pathlib import Path
from typing import Any

import click

from ..errors import VqpipeError
from ..files import check_writable, to_json
from ..media.options import Scope
from . import options as shared
from .messages import Exit, emit, tell, tell_remarks
from .options import option, with_sides


@shared.command("vqpipe compare --ref master.mov --layout sbs encodes/*.mp4 --out ladder")
@click.argument("encodes", metavar="ENCODE...", nargs=-1)
@shared.reference
@shared.input_options(Scope.ALL)
@shared.metrics
@shared.stage_options
@shared.plugins
@option("--against", metavar="NAME", help="The encode that the others are held against. Default: the first.")
@option("--out", metavar="DIR", help="Keep the table, logs and summaries here, as `run` does.")
@shared.threads
@shared.workers
@shared.as_json
@option("-o", "--output", metavar="FILE", help="Write the comparison as .json, or a row per encode as .csv.")
def compare(
    encodes: list[str], against: str | None, out: Path | None, as_json: bool, output: Path | None, **given: Any
) -> None:
    """Score several encodes of one source, and tell which is better.

    The reference is decoded once. Files whose names differ only in left and right are one encode.
    """
    from ..remarks import Remarks
    from ..scoring.request import Request
    from ..sets.comparing import run_comparison, save_comparison
    from ..sets.running import Resources
    from .progress import progress
    from .set_display import show_comparison

    if given["ref"] is None:
        raise VqpipeError("Give the source of the encodes with --ref.")
    resources = Resources(*(given.pop(name) for name in Resources._fields))
    # Windows' shells leave patterns to the program.
    files = [file for name in encodes for file in ([] if os.path.exists(name) else sorted(glob.glob(name))) or [name]]
    request = Request(**with_sides(given))
    if output:
        check_writable(output, [*request.paths, *files])
    try:
        with progress("frames") as update:
            found = run_comparison(
                request, files, resources, Remarks(tell), out=out, against=against, on_progress=update
            )
    except KeyboardInterrupt:
        advice = "The same command carries on from here." if out else "With --out, it could carry on later."
        tell("note", f"The comparison was interrupted. {advice}")
        raise
    if output:
        tell_remarks(save_comparison(output, found), ())
    if as_json:
        emit(to_json(found))
    else:
        show_comparison(found)
    if not found["complete"]:
        tell("error", "Not every encode was scored to its end. The warnings say which, and why.")
        sys.exit(Exit.INCOMPLETE)
