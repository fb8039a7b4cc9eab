"""Scores as people read them. Stored outputs keep full precision instead."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .stage import Metric


def format_number(value: float | None, metric: Metric | None = None) -> str:
    if value is None or value != value:
        return "-"
    if metric is None:
        return f"{value:.4f}"
    return f"{value:.6f}" if metric.bounded else f"{value:.3f}" if abs(value) >= 10 else f"{value:.4f}"


def format_interval(interval: Sequence[float] | None, metric: Metric | None = None) -> str:
    return "-" if interval is None else " to ".join(format_number(end, metric) for end in interval)


def format_duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"
