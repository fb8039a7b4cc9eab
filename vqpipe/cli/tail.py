"""`vqpipe tail`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from .messages import Exit


def tail(path: Annotated[Path, Argument(metavar="LOG_OR_DIR", help="A run's log, or the folder of a set.")]) -> None:
    """Follow a run that is under way.

    It waits for the run to begin and ends when the run ends. Off a terminal it prints plain rows.
    """
    from .watching.following import follow

    if not follow(path):
        raise typer.Exit(Exit.INCOMPLETE)
