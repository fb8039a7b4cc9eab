"""`view`."""

from __future__ import annotations

import contextlib
import numbers
import os
import threading
import time
import webbrowser
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from ..diagnosis.limits import LimitsSource
from ..errors import VqpipeError
from ..files import PathLike
from ..report.sources import open_source
from ..report.writing import checked_choices
from ..results.summary import Result
from ..sets.folder import SetFolder
from .live_page import LivePage
from .server import Server

#: A run that was started just before the viewer gets this long to write its first file.
_PATIENCE_SECONDS = 4


class Viewer:
    """The page that `view` is serving. Only `view` makes one. As a context manager, it closes at the end."""

    def __init__(self, server: Server, /) -> None:
        self._server = server
        #: The page's address, with its key.
        self.url = server.url

    def wait(self) -> None:
        """Returns once another thread has closed it. Ctrl-C interrupts it."""
        while self._server.is_serving:
            time.sleep(0.2)

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Viewer at {self.url}>" if self._server.is_serving else "<Viewer, closed>"


def view(
    source: PathLike | Result | Mapping[str, Any],
    *,
    port: int | None = None,
    browser: bool = True,
    metric: str | None = None,
    worst: int = 3,
    against: str | None = None,
    anchor: str | None = None,
    limits: LimitsSource = None,
    pixel_aspect: float | None = None,
) -> Viewer:
    """Serves the page of `write_report` on 127.0.0.1, with any frame at full size, and follows a run under way.

    It returns at once, and serves from a thread until the `Viewer` is closed or the program ends. Without `port` it
    takes a free one. With `browser` it opens the page. The other arguments are those of `write_report`.
    """
    if port is not None and (isinstance(port, bool) or not isinstance(port, numbers.Integral) or not 0 <= port < 65536):
        raise VqpipeError(f"--port takes a whole number up to 65535, not {port!r}.")
    chosen = checked_choices(metric, worst, against, anchor, limits, pixel_aspect)
    if isinstance(source, str | os.PathLike):
        _wait_for(Path(source))
    viewer = Viewer(Server(LivePage(open_source(source, chosen)), int(port or 0)))
    if browser:
        open_in_browser(viewer.url)
    return viewer


def open_in_browser(url: str) -> None:
    """On a thread, since some browsers return only when they are closed."""

    def launch() -> None:
        with contextlib.suppress(webbrowser.Error, OSError):
            webbrowser.open(url)

    threading.Thread(target=launch, name="browser", daemon=True).start()


def _wait_for(path: Path) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not os.path.exists(SetFolder(path).record_path if path.is_dir() else path) and time.monotonic() < deadline:
        time.sleep(0.05)
