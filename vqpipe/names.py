"""NAMA3DS1's way of naming a source and a condition, which file names and score sheets share."""

from __future__ import annotations

import re

REFERENCE_CONDITION = "hrc00"

_SOURCE_AND_CONDITION = re.compile(r"(?<![a-z])src[ _-]?(\d+)\D*?hrc[ _-]?(\d+)", re.IGNORECASE)


def source_and_condition(text: str) -> tuple[str, str] | None:
    """("src02", "hrc01") from any text that holds both, however they are padded."""
    m = _SOURCE_AND_CONDITION.search(text)
    return (f"src{int(m[1]):02}", f"hrc{int(m[2]):02}") if m else None


def label_key(label: str) -> str:
    """Equal for 2, 02, hrc2 and HRC_02, and for names that differ only in case."""
    m = re.fullmatch(r"(?:(?:src|hrc)[ _-]?)?(\d+)", label.strip(), re.IGNORECASE)
    return str(int(m[1])) if m else label.strip().casefold()
