"""`vqpipe features`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .messages import tell
from .options import Frames, Ref, RefRight, Threads, option_group, storage_options


@option_group("storage", storage_options)
def features(
    *,
    ref: Ref = None,
    ref_right: RefRight = None,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The feature file to write.")],
    storage: dict[str, Any],
    metric: Annotated[str, Option("-m", "--metric", metavar="NAME", help="The metric that will use them.")] = "sspm",
    frames: Frames = None,
    threads: Threads = None,
) -> None:
    """Write a reference's reduced-reference features, for `score --ref-features`."""
    from ..media.reading import one_side
    from ..scoring.features import extract
    from .display import progress

    with progress("frames") as update:
        extract(
            metric, output, tell, update, ref=one_side("ref", ref, ref_right), frames=frames, threads=threads, **storage
        )
