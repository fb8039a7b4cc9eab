"""`vqpipe run --dry-run`."""

from pathlib import Path
from typing import Any

from ..errors import VqpipeError, counted
from ..files import to_json
from ..remarks import Remarks
from ..sets.planning import SetPlan, refusal
from ..sets.running import inspect_encode
from .display import show
from .messages import emit
from .tables import table


def show_pairing(plan: SetPlan, as_json: bool) -> None:
    """Opens every encode, and refuses with all that is wrong."""
    problems, found = list(plan.gaps), list[dict[str, Any]]()
    catalogue = plan.encodes[0].request.catalogue(Remarks())
    for encode in plan.encodes:
        try:
            inputs = inspect_encode(encode.request, catalogue)[0]
        except VqpipeError as error:
            problems += [f"{encode.name}: {error}"] * all(Path(path).exists() for path in encode.request.paths)
        else:
            found.append(
                {"name": encode.name, "source": encode.source, "condition": encode.condition, "inputs": inputs}
            )
    if as_json:
        emit(to_json({"format": 1, "encodes": found, "problems": problems}))
    else:
        rows = [[each["name"], *(_side(each["inputs"].get(side)) for side in ("ref", "dist"))] for each in found]
        show(
            table(["encode", "reference", "distorted"], rows, text_columns=3),
            counted(len(found), "encode") + " to score",
        )
    if problems:
        raise refusal(problems)


def _side(clip: dict[str, Any] | None) -> str:
    if clip is None:
        return "-"
    names = "\n".join(Path(file["name"]).name for file in clip["files"])
    return names if clip["layout"] == "files" else f"{names} ({clip['layout']})"
