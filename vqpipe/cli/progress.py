"""The progress bar, on standard error."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress(noun: str, enabled: bool = True) -> Iterator[Callable[[int, int | None], None]]:
    """Yields `update(done, total)`. Nothing is drawn unless standard error is a terminal."""
    if not (enabled and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (BarColumn(bar_width=None), TextColumn("{task.description}"), TimeRemainingColumn(compact=True))
    with Progress(
        *columns,
        console=Console(stderr=True, markup=False, highlight=False),
        transient=True,
        redirect_stdout=False,
        expand=True,
    ) as bar:
        task = bar.add_task("starting (the first run compiles its kernels)", total=None)
        begun = False

        def update(done: int, total: int | None) -> None:
            nonlocal begun
            if not begun:  # what an earlier run did says nothing about our speed
                bar.reset(task, completed=done)
                begun = True
            speed = bar.tasks[0].speed
            text = f"{done}{f'/{total}' if total else ''} {noun}" + (f", {speed:.1f}/s" if speed else "")
            bar.update(task, completed=done, total=max(total, done) if total else None, description=text)

        yield update
