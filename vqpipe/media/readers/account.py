"""What became of each stream, group, crop and tag of an input.

A reader passes over nothing. Each part that it finds is applied, known to be harmless, or named in a note,
a warning or a refusal.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

from ...remarks import Remarks

#: Reasons why a part is harmless.
FOR_DISPLAYS = "is for the display. Code values are compared as they are."
UNSEEN = "does not change the picture."


class Entry(NamedTuple):
    """`part` and `detail` make a sentence."""

    treatment: Literal["applied", "harmless", "note", "warning"]
    part: str
    detail: str
    #: It is applied only under a layout that reads the eyes from separate pictures.
    is_second_view: bool = False

    def left_out(self, layout: str) -> Entry:
        return Entry("note", self.part, f"is left out, as the layout is {layout}.")


class Account:
    def __init__(self, name: str, remarks: Remarks | None = None) -> None:
        self.name = name
        self.entries: list[Entry] = []
        self._remarks = remarks or Remarks()

    def applied(self, part: str, detail: str) -> None:
        self._add(Entry("applied", part, detail))

    def second_view(self, part: str) -> None:
        self._add(Entry("applied", part, "is the other eye.", is_second_view=True))

    def harmless(self, part: str, detail: str = UNSEEN) -> None:
        self._add(Entry("harmless", part, detail))

    def note(self, part: str, detail: str) -> None:
        """For what is left out or decided, where users might have wanted otherwise."""
        self._add(Entry("note", part, detail))
        self._remarks.note(f"In {self.name}, {part} {detail}")

    def warn(self, part: str, detail: str) -> None:
        """For what a viewer may be shown, and is not scored."""
        self._add(Entry("warning", part, detail))
        self._remarks.warn(f"In {self.name}, {part} {detail}")

    def alpha(self, *, is_opaque: bool = False) -> None:
        if is_opaque:
            self.harmless("the alpha channel", "is opaque in the first picture.")
        else:
            self.note("the alpha channel", "is left out. Transparent pixels are scored by the colour that they store.")

    def gain_map(self) -> None:
        self.note("the gain or depth map", "is left out. The picture is scored as a standard display shows it.")

    def _add(self, entry: Entry) -> None:
        if entry not in self.entries:
            self.entries.append(entry)
