"""Quality gates: `--fail-under` and `--fail-over`."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from ..errors import VqpipeError, listed
from ..names import canonical
from .options import key_and_value

if TYPE_CHECKING:
    from ..results.summary import Result


class Gate(NamedTuple):
    side: str
    metric: str
    limit: float

    def miss(self, result: Result) -> str | None:
        score = result[self.metric].score
        if score is None:
            return f"{self.metric} has no score to hold against {self.limit:g}."
        missed = score < self.limit if self.side == "under" else score > self.limit
        return f"{self.metric} is {score:.8g}, which is {self.side} {self.limit:.8g}." if missed else None


def parse_gates(side: str, texts: list[str]) -> list[Gate]:
    gates = []
    for text in texts:
        metric, value = key_and_value(text, f"--fail-{side}", "METRIC=VALUE")
        try:
            limit = float(value)
        except ValueError:
            limit = math.nan
        if math.isnan(limit):
            raise VqpipeError(f"--fail-{side} takes METRIC=VALUE with a number, not '{text}'.")
        gates.append(Gate(side, canonical(metric), limit))
    return gates


def check_gates(gates: list[Gate], metrics: Collection[str]) -> None:
    for gate in gates:
        if gate.metric not in metrics:
            raise VqpipeError(
                f"--fail-{gate.side} names {gate.metric}, but this run scores {listed(metrics)}. Add it with -m."
            )
