"""`diagnose`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import IncompleteError, VqpipeError
from ..files import PathLike
from ..media.options import Input, Scope, check_count, flag_of, is_path
from ..remarks import Listener
from ..scoring.api import Stream
from ..scoring.keywords import with_input_options
from ..scoring.request import Request
from ..scoring.run import Run
from ..scoring.stored import load_run
from ..sets.folder import SetFolder
from .limits import Limits, LimitsSource, load_limits
from .shown import check_pixel_aspect
from .verdicts import DIAGNOSIS_FORMAT, DIAGNOSIS_STAGES, verdicts

#: The input options of `diagnose`.
SCOPE = Scope.FILE | Scope.REF | Scope.LENGTH


@with_input_options(SCOPE)
def diagnose(
    source: Input,
    right: Input | None = None,
    *,
    limits: LimitsSource = None,
    pixel_aspect: float | None = None,
    interval: int | None = None,
    log: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    segment_frames: int | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The measures and faults of each scene, as `vqpipe diagnose --json` prints them.

    `source` is any input of `score`, or its left eye if `right` is given. It may also be a log or the folder of
    a set that was scored with the `diagnosis` stages. `limits` is the name of a preset, a TOML file or a dict.

    Raises `VqpipeError` if the input is refused, and `IncompleteError`, whose `result` is the diagnosis so far,
    if it stops part-way.
    """
    held_to = load_limits(limits)
    check_pixel_aspect(pixel_aspect)
    settings: dict[str, Any] = {**options, "interval": interval, "log": log, "resume": resume, "overwrite": overwrite}
    settings |= {"threads": threads, "workers": workers, "scheduler": scheduler, "segment_frames": segment_frames}
    if is_stored(source, right, settings):
        return stored_diagnosis(Path(str(source)), held_to, pixel_aspect)
    rows = measuring(source, right, **settings)
    try:
        with rows:
            for _ in rows:
                pass
    except IncompleteError as error:
        raise IncompleteError(str(error), verdicts(rows.result(), held_to, pixel_aspect)) from error
    return verdicts(rows.result(), held_to, pixel_aspect)


def measuring(
    source: Input, right: Input | None, listener: Listener | None = None, interval: int | None = None, **settings: Any
) -> Stream:
    """The run of the diagnosis stages on one input."""
    check_count("interval", interval, 1)
    options = {} if interval is None else {"stereo_matching.interval": interval}
    request = Request(
        source if right is None else (source, right), metrics=DIAGNOSIS_STAGES, options=options, **settings
    )
    return Stream(request, listener, _check_stereo)


def _check_stereo(run: Run) -> None:
    if run.footage.lead.view_count < 2:
        raise VqpipeError(
            f"{run.footage.lead.title} is read as 2D, so it has no stereo to diagnose. Say how it holds two views "
            "with --layout, or name the right eye's file after the left's."
        )


def is_stored(source: Any, right: Any, settings: dict[str, Any]) -> bool:
    """Whether the source is a log or a set's folder. Settings for reading video are refused with these."""
    if not is_path(source):
        return False
    path = Path(source)
    if path.suffix.lower() not in (".jsonl", ".csv") and not SetFolder(path).record_path.is_file():
        return False
    unused = [flag_of(name) for name, value in settings.items() if value is not None and value is not False]
    if right is not None or unused:
        what = unused[0] if unused else "a second file"
        raise VqpipeError(f"{path} is already measured, so {what} does not apply. Drop it, or name the video instead.")
    return True


def stored_diagnosis(path: Path, limits: Limits, pixel_aspect: float | None) -> dict[str, Any]:
    """That of a log. For a set, `encodes` holds that of each encode which has been begun."""
    if not path.is_dir():
        return verdicts(load_run(path).result(), limits, pixel_aspect)
    entries = SetFolder(path).read().entries
    encodes = [
        {"name": entry.name, "source": entry.source} | stored_diagnosis(path / entry.log, limits, pixel_aspect)
        for entry in entries
        if entry.frames
    ]
    if not encodes:
        raise VqpipeError(f"No encode of the set {path} has been scored yet.")
    complete = len(encodes) == len(entries) and all(encode["complete"] for encode in encodes)
    return {"format": DIAGNOSIS_FORMAT, "complete": complete, "encodes": encodes}
