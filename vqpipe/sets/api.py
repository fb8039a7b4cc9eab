"""`run_set` and `check_set`: a set that a config describes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import PathLike
from ..media.options import is_path
from ..remarks import Remarks
from .checking import pairing
from .overrides import overridden
from .planning import load_config, plan_set
from .running import Resources, SetResult, SetRun


def run_set(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    keep_going: bool = False,
    segment_frames: int | None = None,
    anchor: str | None = None,
    **overrides: Any,
) -> SetResult:
    """Scores the set that a TOML file, or a dict with the same keys, describes, into the folder `out`.

    The other options of `vqpipe run`, such as `conditions`, are laid over the config.
    An encode that fails does not raise: its row has the status and the error.
    """
    if not is_path(out):
        raise VqpipeError(f"out takes the path of a folder, not {out!r}.")
    remarks = Remarks()
    described, home = load_config(config, remarks)
    plan = plan_set(overridden(described, **overrides), home, remarks)
    resources = Resources(workers, threads, scheduler, segment_frames)
    return SetRun(plan, Path(out), remarks).run(resources, keep_going=keep_going, anchor=anchor)


def check_set(config: PathLike | Mapping[str, Any], **overrides: Any) -> dict[str, Any]:
    """What `vqpipe run --dry-run --json` prints: the `encodes` that can be scored, and the `problems` of the rest."""
    remarks = Remarks()
    described, home = load_config(config, remarks)
    return pairing(plan_set(overridden(described, **overrides), home, remarks), remarks)
