"""`vqpipe features`."""

from pathlib import Path
from typing import Any

from ..media.options import Scope
from . import options as shared
from .messages import tell
from .options import option, with_sides


@shared.command("vqpipe features -r master.mov --layout sbs -o master.features.json")
@shared.reference
@option("-o", "--output", metavar="FILE", required=True, help="The feature file to write: .json or .csv.")
@shared.input_options(Scope.FILE | Scope.REF | Scope.LENGTH)
@option("-m", "--metric", metavar="NAME", default="sspm", help="The metric that will use them.")
@shared.threads
def features(output: Path, metric: str, **given: Any) -> None:
    """Write a reference's features, for `score --ref-features`."""
    from ..scoring.features import extract
    from .progress import progress

    with progress("frames") as update:
        extract(metric, output, tell, update, **with_sides(given))
