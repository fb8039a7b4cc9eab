"""`vqpipe view`."""

from pathlib import Path
from typing import Any

import click

from . import options as shared
from .messages import emit, tell
from .options import PATH, flag, option
from .report import page_options


@shared.command("vqpipe view results")
@click.argument("source", metavar="LOG_OR_DIR", type=PATH)
@option("--port", metavar="N", help="The port to listen on, at 127.0.0.1. Default: a free one.")
@flag("--no-browser", help="Only print the page's address.")
@page_options
def view(source: Path, port: int | None, no_browser: bool, **choices: Any) -> None:
    """Explore a run, a set or a diagnosis in the browser, and look at any frame.

    It serves the page of `vqpipe report` to this machine only, and follows a run that is under way.
    """
    from ..viewer import api

    viewer = api.view(source, port=port, browser=False, **choices)
    emit(f"{viewer.url}\n")
    tell("note", "The page is at that address until you press Ctrl-C.")
    if not no_browser:
        api.open_in_browser(viewer.url)
    viewer.wait()
