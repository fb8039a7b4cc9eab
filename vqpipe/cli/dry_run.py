"""`vqpipe run --dry-run`."""

from pathlib import Path
from typing import Any

from ..errors import counted
from ..files import to_json
from ..sets.encodes import refusal
from .display import show
from .messages import emit
from .tables import table


def show_pairing(pairing: dict[str, Any], as_json: bool) -> None:
    """Ends by refusing with all that is wrong."""
    found = pairing["encodes"]
    if as_json:
        emit(to_json(pairing))
    else:
        rows = [[each["name"], *(_side(each["inputs"].get(side)) for side in ("ref", "dist"))] for each in found]
        show(
            table(["encode", "reference", "distorted"], rows, text_columns=3),
            counted(len(found), "encode") + " to score",
        )
    if pairing["problems"]:
        raise refusal(pairing["problems"])


def _side(clip: dict[str, Any] | None) -> str:
    if clip is None:
        return "-"
    names = "\n".join(Path(file["name"]).name for file in clip["files"])
    return names if clip["layout"] == "files" else f"{names} ({clip['layout']})"
