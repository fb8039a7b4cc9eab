"""Names as people write them: of metrics and options, and of NAMA3DS1's sources and conditions."""

from __future__ import annotations

import re
from collections.abc import Iterable

REFERENCE_CONDITION = "hrc00"

_SOURCE_AND_CONDITION = re.compile(r"(?<![a-z])src[ _-]?(\d+)\D*?hrc[ _-]?(\d+)", re.IGNORECASE)


def canonical(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def comma_separated(texts: str | Iterable[str]) -> list[str]:
    """The names in "a,b" or in ["a,b", "c"]."""
    return [name for text in ([texts] if isinstance(texts, str) else texts) for name in text.split(",") if name.strip()]


def source_and_condition(text: str) -> tuple[str, str] | None:
    """("src02", "hrc01") from any text that holds both, however they are padded."""
    m = _SOURCE_AND_CONDITION.search(text)
    return (f"src{int(m[1]):02}", f"hrc{int(m[2]):02}") if m else None


def label_key(label: str) -> str:
    """Equal for 2, 02, hrc2 and HRC_02, and for names that differ only in case."""
    m = re.fullmatch(r"(?:(?:src|hrc)[ _-]?)?(\d+)", label.strip(), re.IGNORECASE)
    return str(int(m[1])) if m else label.strip().casefold()


def natural_key(name: str) -> list[int | str]:
    """Sorts frame2 before frame10."""
    return [int(part) if n % 2 else part.lower() for n, part in enumerate(re.split(r"(\d+)", name))]
