"""Notes and warnings, collected for the summary and passed on as they arise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """A note records a decision. A warning says that the scores may not mean what they seem to."""

    #: Called with "note" or "warning" and the text, on any thread.
    listener: Callable[[str, str], None] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self._add("note", text, self.notes)

    def warn(self, text: str) -> None:
        self._add("warning", text, self.warnings)

    def _add(self, kind: str, text: str, earlier: list[str]) -> None:
        if text not in earlier:
            earlier.append(text)
            if self.listener:
                self.listener(kind, text)
