"""The encodes of a set, ready to be scored, however they were named."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..errors import VqpipeError, counted
from ..scoring.request import Request

if TYPE_CHECKING:
    from .config import Subjective


@dataclass(frozen=True)
class Encode:
    name: str
    source: str
    condition: str
    series: str | None
    bitrate_kbps: float | None
    request: Request


@dataclass
class SetPlan:
    encodes: list[Encode] = field(default_factory=list)
    subjective: Subjective | None = None
    #: Where the set's files are not as its config says. The other encodes could be scored.
    gaps: list[str] = field(default_factory=list)


def refusal(problems: list[str], advice: str = "") -> VqpipeError:
    problems = list(dict.fromkeys(problems))
    if len(problems) == 1:
        return VqpipeError(f"{problems[0]} {advice}".strip())
    lines = "".join(f"\n  - {problem}" for problem in problems)
    return VqpipeError(f"The set has {counted(len(problems), 'problem')}:{lines}\n{advice}".strip())
