"""The part of a set's report that tells which encodes are really better than others."""

from __future__ import annotations

import collections
from collections.abc import Mapping
from typing import Any

from ..errors import VqpipeError, listed, suggestion
from ..results.summary import Result
from ..sets.differences import BETTER, UNCLEAR, WORSE, ByReferenceFrame, differences, format_difference
from ..sets.folder import Entry
from ..stage import Metric
from .charts import Link, axis_label
from .page import Cell, Grid, Section

_MEANING = (
    "Each figure is an encode's score minus that of the encode it is held against, and under it is the 95% interval "
    "of that difference. An encode is better or worse only if the whole interval lies on one side of zero. "
    "--against chooses another encode to hold the others against."
)
_TONES = {BETTER: "good", WORSE: "bad"}


def baselines(entries: list[Entry], against: str | None) -> dict[str, Entry]:
    """For each source, the encode that its others are held against.

    That is the one named `against`, or its like in another source, or the first of that condition, or just the first.
    """
    named = next((entry for entry in entries if entry.name == against), None)
    if named:
        alike = [entry for entry in entries if (entry.series, entry.condition) == (named.series, named.condition)]
        chosen = [named, *alike]
    else:
        chosen = [entry for entry in entries if entry.condition == against]
    if against is not None and not chosen:
        known = list(dict.fromkeys([*(entry.condition for entry in entries), *(entry.name for entry in entries)]))
        raise VqpipeError(f"--against takes one of {listed(known)}, not '{against}'.{suggestion(against, known)}")
    found: dict[str, Entry] = {}
    for entry in [*chosen, *(entry for entry in entries if entry.status == "complete")]:
        found.setdefault(entry.source, entry)
    return found


def differences_sections(
    entries: list[Entry],
    results: Mapping[str, Result],
    bases: Mapping[str, Entry],
    metrics: list[Metric],
    links: Mapping[str, Link],
) -> list[Section]:
    """There is none unless two encodes of one source are complete. The first of `metrics` is the one that ranks."""
    metrics = [metric for metric in metrics if metric.higher_is_better is not None]
    whole = {
        entry.name: ByReferenceFrame(result.rows, result.inputs)
        for entry in entries
        if entry.status == "complete" and (result := results.get(entry.name)) is not None and result.complete
    }
    pairs = [(e, bases[e.source]) for e in entries if e.name in whole and e is not bases[e.source]]
    lacking = list(dict.fromkeys(base.name for _, base in pairs if base.name not in whole))
    pairs = [(entry, base) for entry, base in pairs if base.name in whole]
    section = Section("Better or worse")
    if lacking:
        section.texts.append(f"Nothing is held against {listed(lacking)}, which is not complete. Use --against.")
    if not pairs:
        return [section] if lacking else []

    rows, verdicts = [], collections.Counter[str | None]()
    for entry, base in pairs:
        found = {each["metric"]: each for each in differences(metrics, whole[entry.name], whole[base.name])}
        verdicts[found.get(metrics[0].name, {}).get("verdict")] += 1
        name = Cell(entry.name, details=[f"against {base.name}"], link=links.get(entry.name))
        rows.append([name, _extra_rate(entry, base), *(_cell(found.get(m.name), m) for m in metrics)])
    if set(verdicts) == {None}:  # Still pictures have no intervals, and so nothing to add to their scores.
        return []
    section.texts.append(_tally(verdicts, metrics[0], {base.name for _, base in pairs}))
    section.grid = Grid(["name", "bit rate", *map(axis_label, metrics)], rows, sortable=True)
    section.footnotes = [_MEANING]
    return [section]


def _extra_rate(entry: Entry, base: Entry) -> Cell:
    if not (entry.bitrate_kbps and base.bitrate_kbps):
        return Cell("-")
    percent = 100 * (entry.bitrate_kbps / base.bitrate_kbps - 1)
    return Cell(f"{percent:+.1f}%", percent)


def _cell(found: dict[str, Any] | None, metric: Metric) -> Cell:
    if found is None:
        return Cell("-")
    gap, interval = format_difference(found, metric)
    details = [interval, found["verdict"]] if found["verdict"] else []
    return Cell(gap, found["difference"], details, tone=_TONES.get(found["verdict"], ""))


def _tally(verdicts: Mapping[str | None, int], metric: Metric, bases: set[str]) -> str:
    words = {BETTER: "better", WORSE: "worse", UNCLEAR: "with no clear difference", None: "with too few frames to tell"}
    counts = [f"{verdicts[verdict]} {told}" for verdict, told in words.items() if verdicts[verdict]]
    against = next(iter(bases)) if len(bases) == 1 else "one encode of each source"
    return f"By {metric.name}, against {against}: {', '.join(counts)}."
