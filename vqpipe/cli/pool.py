"""`vqpipe pool`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..files import check_writable, save, to_json
from .messages import emit, tell_remarks
from .options import Json


def pool(
    log: Annotated[Path, Argument(metavar="LOG", help="A file that --log wrote.")],
    first: Annotated[int | None, Option(metavar="FRAME", help="The first frame to pool.")] = None,
    last: Annotated[int | None, Option(metavar="FRAME", help="The last frame to pool, inclusive.")] = None,
    as_json: Json = False,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write the summary as JSON.")] = None,
) -> None:
    """Sequence scores from a log, whole or partial."""
    from ..results.sidecar import sidecar_path
    from ..scoring import stored
    from .display import show_result

    if output:
        check_writable(output, [log, sidecar_path(log)])
    result = stored.pool(log, first=first, last=last)
    tell_remarks([result.error] if result.error else [], result.warnings)
    if output:
        save(output, to_json(result.to_dict()))
    if as_json:
        emit(to_json(result.to_dict()))
    else:
        show_result(result)
