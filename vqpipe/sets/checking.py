"""`check_set`: opens every encode of a set as scoring would, and scores nothing."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import PathLike
from ..media.footage import Footage
from ..pipeline.catalogue import Catalogue
from ..remarks import Remarks
from ..results.summary import Record
from ..scoring.request import Request
from .planning import SetPlan, load_config, plan_set


def check_set(config: PathLike | Mapping[str, Any]) -> dict[str, Any]:
    """What `vqpipe run --dry-run --json` prints: the `encodes` that can be scored, and the `problems` of the rest."""
    remarks = Remarks()
    return pairing(plan_set(*load_config(config, remarks), remarks), remarks)


def pairing(plan: SetPlan, remarks: Remarks) -> dict[str, Any]:
    problems, found = list(plan.gaps), list[dict[str, Any]]()
    catalogue = plan.encodes[0].request.catalogue(remarks)
    for encode in plan.encodes:
        try:
            inputs = inspect_encode(encode.request, catalogue).inputs
        except VqpipeError as error:
            if all(Path(path).exists() for path in encode.request.paths):  # a missing one is among the gaps
                problems.append(f"{encode.name}: {error}")
        else:
            labels = {key: getattr(encode, key) for key in ("name", "source", "condition")}
            found.append(labels | {"inputs": inputs})
    return {"format": 1, "encodes": found, "problems": problems, "notes": remarks.notes, "warnings": remarks.warnings}


def inspect_encode(request: Request, catalogue: Catalogue) -> Record:
    """How the inputs are read, and what will be measured."""
    remarks = Remarks()
    with contextlib.closing(Footage(replace(request, sync=False), 1, remarks)) as footage:
        plan = request.plan(catalogue, stereo=footage.lead.view_count == 2)
        for pair in itertools.islice(footage.pairs(0, plan.chroma), 1):
            plan.check_frame(footage.conversion.frame(pair, plan.chroma), footage.lead.title, remarks)
        return request.record(plan, footage, remarks)
