"""A run's settings in words, exact enough to repeat it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import counted


def describe_side(clip: dict[str, Any]) -> str:
    first = clip["files"][0]
    facts = [
        " + ".join(Path(file["name"]).name for file in clip["files"]),
        "{codec} {size[0]}x{size[1]} {pix_fmt}".format(**first),
        f"layout {clip['layout']}",
    ]
    if clip["offset"]:
        facts.append(f"first {counted(clip['offset'], 'frame')} skipped")
    return ", ".join([*facts, *clip["conversions"]])


def citation(summary: dict[str, Any]) -> str:
    settings, lead = summary["settings"], next(iter(summary["inputs"].values()))
    size = "{}x{}".format(*lead["view_size"]) + (" per view" if lead["views"] == 2 else ", 2D")
    parts = [
        f"vqpipe {summary['version']}",
        "metrics " + ", ".join(settings["metrics"]),
        f"{counted(summary['frames'], 'frame')} of {size}" + ("" if summary["complete"] else " (incomplete)"),
    ]
    if settings["every"] > 1:
        parts.append(f"one frame in {settings['every']}")
    if len(summary["inputs"]) == 2:
        parts.append(f"paired by {settings['pair']}")
    parts += [f"{side} {describe_side(clip)}" for side, clip in summary["inputs"].items()]
    parts += _options(settings["options"])
    return "; ".join(parts) + "."


def _options(options: dict[str, dict[str, Any]]) -> list[str]:
    parts = []
    for stage, values in options.items():
        if values.keys() == {"value", "weights"}:
            if values["weights"]:
                parts.append(f"{stage} = {values['value']} weighted by {' x '.join(values['weights'])}")
        else:
            shown = {key: Path(v).name if isinstance(v, str) else v for key, v in values.items() if v is not None}
            parts += [f"{stage}.{key}={value}" for key, value in shown.items()]
    return parts
