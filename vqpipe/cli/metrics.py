"""`vqpipe metrics`."""

from pathlib import Path
from typing import Any

import click

from ..files import to_json
from . import options as shared
from .messages import emit, tell_remarks

_DIRECTIONS = {True: "higher", False: "lower", None: "-"}


@shared.command("vqpipe metrics vmaf")
@click.argument("name", required=False)
@shared.plugins
@shared.as_json
def metrics(name: str | None, plugins: list[Path], as_json: bool) -> None:
    """List the metrics, their options, and the maps that they share."""
    from ..pipeline.listing import list_metrics
    from .display import show
    from .tables import table, wrapped

    found = list_metrics(name, plugins=plugins)
    tell_remarks((), found["warnings"])
    if as_json:
        emit(to_json(found))
        return
    papers = list(dict.fromkeys(metric["paper"] for metric in found["metrics"].values() if metric["paper"]))

    def described(entry: dict[str, Any]) -> str:
        return str(entry["description"]) + (f" [{papers.index(entry['paper']) + 1}]" if entry["paper"] else "")

    rows = [
        [
            key,
            ", ".join(entry["needs"]) or "any",
            entry["unit"] or "-",
            _DIRECTIONS[entry["higher_is_better"]],
            described(entry),
        ]
        for key, entry in found["metrics"].items()
    ]
    show(table(["metric", "needs", "unit", "better", "what it is"], rows, text_columns=5))
    options = [
        [key, "-" if entry["default"] is None else entry["default"], f"{entry['description']} ({entry['accepts']})"]
        for key, entry in found["options"].items()
    ]
    if options:
        show("", table(["--set", "default", "what it does"], options, text_columns=3))
    if found["maps"]:
        show("", table(["map", "what it holds"], found["maps"].items(), text_columns=2))
    show("", *(wrapped(f"[{number}] {paper}") for number, paper in enumerate(papers, 1)))
