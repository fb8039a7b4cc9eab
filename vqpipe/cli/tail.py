"""`vqpipe tail`."""

import sys
from pathlib import Path

import click

from . import options as shared
from .messages import Exit
from .options import PATH


@shared.command("vqpipe tail frames.jsonl")
@click.argument("path", metavar="LOG_OR_DIR", type=PATH)
def tail(path: Path) -> None:
    """Follow a run that is under way.

    It waits for the run to begin and ends when the run ends. Off a terminal it prints plain rows.
    """
    from .watching.following import follow

    if not follow(path):
        sys.exit(Exit.INCOMPLETE)
