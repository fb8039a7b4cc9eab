"""Sets and comparisons as people read them in a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..errors import counted
from ..formatting import format_number
from ..pipeline.plan import leading_metric
from ..sets.differences import format_difference
from ..sets.folder import SetRecord
from ..stage import Metric
from .display import show
from .tables import line_width, table, wrapped


def show_set(record: SetRecord, bd_rates: Sequence[dict[str, Any]] = ()) -> None:
    _show_encodes([vars(entry) for entry in record.entries], record.metrics, "scores.csv")
    _show_bd_rates(bd_rates)


def show_comparison(found: dict[str, Any]) -> None:
    metrics = {name: Metric(name, **described) for name, described in found["metrics"].items()}
    _show_encodes(found["encodes"], list(metrics.values()), "--json")
    if differences := [each for each in found["differences"] if metrics[each["metric"]].higher_is_better is not None]:
        rows = []
        for each in differences:
            metric = metrics[each["metric"]]
            rows.append([each["encode"], metric.name, *format_difference(each, metric), each["verdict"] or "-"])
        headers = ["encode", "metric", "difference", "95% interval", "verdict"]
        show("", f"Against {differences[0]['against']}:", table(headers, rows, text_columns=2))
    _show_bd_rates(found["bd_rates"])


def _show_encodes(encodes: list[dict[str, Any]], metrics: list[Metric], all_are_in: str) -> None:
    """With as many metrics as fit the terminal. The one that ranks the encodes is the last to be left out."""
    room = line_width() - max(len(encode["name"]) for encode in encodes) - 30
    leading, shown = leading_metric(metrics), []
    for metric in sorted(metrics, key=lambda metric: metric != leading):
        room -= max(len(metric.name), 8) + 2
        if room >= 0:
            shown.append(metric)
    shown.sort(key=metrics.index)
    rows = [
        [
            *(encode["name"], encode["status"], encode["frames"]),
            f"{encode['bitrate_kbps']:.1f}" if encode["bitrate_kbps"] else "-",
            *(format_number(encode["scores"].get(metric.name, {}).get("score"), metric) for metric in shown),
        ]
        for encode in encodes
    ]
    show(table(["encode", "status", "frames", "kbit/s", *(metric.name for metric in shown)], rows, text_columns=2))
    if hidden := len(metrics) - len(shown):
        show(f"{all_are_in} has {counted(hidden, 'more metric')}.")


def _show_bd_rates(rates: Sequence[dict[str, Any]]) -> None:
    if all(rate["percent"] is None for rate in rates):
        return
    metrics = list(dict.fromkeys(rate["metric"] for rate in rates))
    rows: dict[tuple[str, str], list[str]] = {}
    for rate in rates:
        cell = rate["remark"] if rate["percent"] is None else f"{rate['percent']:+.2f}%"
        rows.setdefault((rate["series"], "(mean)" if rate["source"] is None else rate["source"]), []).append(cell)
    title = f"BD-rate against {rates[0]['against']}: the extra bit rate for the same score. Negative is a saving."
    show("", wrapped(title), table(["series", "source", *metrics], ([*key, *cells] for key, cells in rows.items()), 2))
