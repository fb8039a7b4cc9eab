"""Speed and time left, and the line that shows them."""

from __future__ import annotations

import collections
import time

from rich.text import Text

from ...formatting import format_duration
from ..messages import printable

_MEMORY_SECONDS = 30
_STYLES = {"running": "cyan", "complete": "green", "waiting": "yellow", "unknown": "yellow"}


class Pace:
    def __init__(self) -> None:
        self._seen: collections.deque[tuple[float, int]] = collections.deque()

    def speed(self, done: int, started: float, done_at_start: int) -> float:
        """Over the last half minute; at first, since the run began."""
        now = time.time()
        if not self._seen or self._seen[0][0] < started:
            self._seen = collections.deque([(started, done_at_start)])
        if done != self._seen[-1][1]:
            self._seen.append((now, done))
        while len(self._seen) > 2 and now - self._seen[1][0] > _MEMORY_SECONDS:
            self._seen.popleft()
        return (done - self._seen[0][1]) / max(now - self._seen[0][0], 1e-3)


def headline(name: str, state: str, done: int, total: int | None, noun: str, speed: float, width: int) -> Text:
    facts = f"  {done}{f'/{total}' if total else ''} {noun}"
    if state == "running" and speed > 0:
        facts += f"  {speed:.1f}/s" if speed >= 0.5 else f"  {speed * 60:.1f}/min"
        if total and total >= done:
            facts += f"  {format_duration((total - done) / speed)} left"
    room = max(width - len(facts) - len(state) - 2, 8)
    name = printable(name) if len(name) <= room else "…" + printable(name)[1 - room :]
    return Text.assemble((name, "bold"), "  ", (state, _STYLES.get(state, "red")), facts)
