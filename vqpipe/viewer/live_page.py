"""The page of a source that may still grow. Only one thread may use it at a time."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ..report.rendering import Additions, content, read_asset, render_served
from ..report.sources import Source
from ..tables.text import one_line

_SCRIPTS = ("screen.js", "frames.js", "live.js")
#: The values of all traces. While a run goes on they are sent again and again, and so are fewer.
_VALUES_AT_THE_END, _VALUES_MEANWHILE = 3_000_000, 100_000


class LivePage:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._version = 0
        # Pictures take a while, so the first page comes without them.
        self._build(source.catch_up(), pictures=False)

    def html(self) -> str:
        additions = Additions(
            read_asset(__package__, "frames.html"),
            read_asset(__package__, "frames.css"),
            [read_asset(__package__, name) for name in _SCRIPTS],
        )
        return render_served(self.page, self._content, additions)

    def newer_than(self, version: int) -> dict[str, Any] | None:
        """The page's content, unless it is still as it was in that version."""
        progress = self._source.catch_up()
        pictures = not self._source.is_running
        if (progress, pictures) != self._built_from:
            self._build(progress, pictures)
        return None if version == self._version else self._content

    def _build(self, progress: Hashable, pictures: bool) -> None:
        page, is_running = self._source.page(pictures), self._source.is_running
        shown = content(page, _VALUES_MEANWHILE if is_running else _VALUES_AT_THE_END)
        runs = [{"name": one_line(run.name), "first_look": run.first_look} for run in page.runs]
        self._version += 1
        self._content = shown | {"version": self._version, "is_running": is_running, "runs": runs}
        self.page, self._built_from = page, (progress, pictures)
