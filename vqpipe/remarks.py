"""Notes and warnings, collected for the summary and passed on as they arise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

#: Called with "note" or "warning" and the text, on any thread.
Listener: TypeAlias = Callable[[str, str], None]


@dataclass
class Remarks:
    """A note records a decision. A warning says that the scores may not mean what they seem to."""

    listener: Listener | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The topic of each warning that has one, by its text.
    topics: dict[str, str] = field(default_factory=dict)
    _followers: list[Remarks] = field(default_factory=list)

    def note(self, text: str) -> None:
        self._add("note", text, self.notes)
        for follower in self._followers:
            follower.note(text)

    def warn(self, text: str, topic: str | None = None) -> None:
        """Only the first warning on a topic is kept, also across a resume and the pieces of a run."""
        if topic is not None:
            if topic in self.topics.values():
                return
            self.topics[text] = topic
        self._add("warning", text, self.warnings)
        for follower in self._followers:
            follower.warn(text, topic)

    def extend(self, notes: list[str], warnings: list[str], topics: dict[str, str]) -> None:
        for text in notes:
            self.note(text)
        for text in warnings:
            self.warn(text, topics.get(text))

    def follow(self, other: Remarks) -> None:
        """Takes over all that `other` has said, and will say."""
        other._followers.append(self)
        self.extend(other.notes, other.warnings, other.topics)

    def _add(self, kind: str, text: str, earlier: list[str]) -> None:
        if text not in earlier:
            earlier.append(text)
            if self.listener:
                self.listener(kind, text)
