"""The loop that follows a log or a set: a live screen on a terminal, plain lines elsewhere."""

from __future__ import annotations

import sys
import time
from pathlib import Path

from rich.console import Console
from rich.live import Live

from ...errors import VqpipeError
from ...results.log_formats import SUFFIXES
from ..messages import emit, tell
from .run_view import RunView
from .set_view import SetView

_PLAIN_SECONDS, _SCREEN_SECONDS = 0.05, 0.25


def follow(path: Path) -> bool:
    """Returns whether the run completed."""
    if not path.exists():
        tell("note", f"Waiting for {path} to appear.")
    while not path.exists():
        time.sleep(_PLAIN_SECONDS)
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        raise VqpipeError(f"{path} is neither a .jsonl or .csv log nor the folder of a set. Check the path.")
    view = SetView(path) if path.is_dir() else RunView(path)
    if sys.stdout.isatty():
        _follow_on_screen(view)
    else:
        while True:
            if not all(map(emit, view.new_lines())):
                return True
            if view.has_ended:
                break
            time.sleep(_PLAIN_SECONDS)
    return view.conclude()


def _follow_on_screen(view: RunView | SetView) -> None:
    screen = Console(markup=False, highlight=False, emoji=False)
    with Live(console=screen, auto_refresh=False, vertical_overflow="crop") as live:
        while True:
            began = time.monotonic()
            live.update(view.screen(screen.width, screen.height - 1), refresh=True)
            if view.has_ended:
                return
            # Pooling a long log takes a while, and the run needs the processor more than we do.
            time.sleep(max(_SCREEN_SECONDS, 5 * min(time.monotonic() - began, 0.5)))
