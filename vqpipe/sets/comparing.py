"""`compare`: several encodes of one source, and whether one is really better than another."""

from __future__ import annotations

import collections
import contextlib
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import VqpipeError, listed, suggestion
from ..files import PathLike, save, to_json
from ..media.options import Scope, is_path
from ..remarks import Remarks
from ..scoring.keywords import with_input_options
from ..scoring.request import Request
from ..scoring.stored import load_run
from ..stage import Stage
from ..system import is_pipe
from ..tables.writing import format_by_ending, to_csv
from .differences import ByReferenceFrame, differences
from .encodes import Encode, SetPlan
from .running import Resources, SetRun
from .summaries import load_summary

COMPARISON_FORMAT = 1

#: One file with both eyes, or the left and the right.
Files: TypeAlias = PathLike | tuple[PathLike, PathLike]

_EYE = re.compile(r"(?<![a-z])(left|right)(?![a-z])", re.IGNORECASE)


@with_input_options(Scope.ALL)
def compare(
    ref: Files,
    encodes: Sequence[Files] | Mapping[str, Files],
    *,
    out: PathLike | None = None,
    against: str | None = None,
    metrics: str | Sequence[str | Stage] | None = None,
    options: Mapping[str, Any] | None = None,
    plugins: Sequence[Stage | PathLike] = (),
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    segment_frames: int | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Scores `encodes` in one pass over `ref`, and returns what `vqpipe compare --json` prints.

    Each difference is an encode's score minus that of the first, or of the one named `against`.
    With `out`, the folder of the set is kept. An encode that fails does not raise: it has a status and an error.
    """
    request = Request(ref, metrics=metrics, options=options or {}, plugins=plugins, **reading)
    resources = Resources(workers, threads, scheduler, segment_frames)
    return run_comparison(request, encodes, resources, Remarks(), out=out, against=against)


def run_comparison(
    request: Request,
    encodes: Sequence[Files] | Mapping[str, Files],
    resources: Resources,
    remarks: Remarks,
    *,
    out: PathLike | None,
    against: str | None,
    on_progress: Callable[[int, int | None], None] = lambda done, total: None,
) -> dict[str, Any]:
    """`request` has the reference and all that the encodes share."""
    named = _named(encodes)
    against = _find(against, named)
    if resources.scheduler and out is None:
        raise VqpipeError("--scheduler needs --out: a folder that every worker can write to.")
    ref = _absolute(request.ref)
    source = _without_eye(Path(ref[0]).stem) if isinstance(ref, tuple) else Path(ref).stem
    plugins = [
        os.path.abspath(plugin) if isinstance(plugin, str | os.PathLike) else plugin for plugin in request.plugins
    ]
    request = replace(request, ref=ref, plugins=plugins)
    # A mistake that all the encodes share is refused once, and not reported for each.
    replace(request, dist=ref).plan(request.catalogue(remarks), stereo=True)
    plan = SetPlan(
        [Encode(name, source, name, None, None, replace(request, dist=_absolute(each))) for name, each in named.items()]
    )
    with contextlib.nullcontext(out) if out else tempfile.TemporaryDirectory(prefix="vqpipe-") as folder:
        run = SetRun(plan, Path(folder), remarks)
        result = run.run(resources, on_progress=on_progress, refuse_if_all_fail=True)
        summaries = {name: load_summary(run.log_of(name)) for name in named}
        whole = {name: summary for name, summary in summaries.items() if summary and summary["complete"]}
        gaps = _differences(run, whole, against, remarks)
    return {
        "format": COMPARISON_FORMAT,
        "complete": result.complete,
        "encodes": [
            {key: getattr(entry, key) for key in ("name", "status", "error", "frames", "series", "bitrate_kbps")}
            | {"scores": whole[entry.name]["scores"] if entry.name in whole else {}}
            for entry in run.record.entries
        ],
        "differences": gaps,
        "bd_rates": result.bd_rates,
        "metrics": {name: described for summary in whole.values() for name, described in summary["metrics"].items()},
        "notes": remarks.notes,
        "warnings": remarks.warnings,
    }


def save_comparison(path: Path, found: dict[str, Any]) -> list[str]:
    """Returns the notes for the user: one if the ending names no format, and so the file is JSON."""
    kind, notes = format_by_ending(path, (".json", ".csv"))
    rows = []
    for encode in found["encodes"]:
        row = {key: value for key, value in encode.items() if key != "scores"}
        gaps = {each["metric"]: each for each in found["differences"] if each["encode"] == encode["name"]}
        for metric in found["metrics"]:
            row |= _with_interval(metric, encode["scores"].get(metric, {}), "score")
            row |= _with_interval(f"{metric}_difference", gaps.get(metric, {}), "difference")
        rows.append(row)
    save(path, to_csv(list(rows[0]), [list(row.values()) for row in rows]) if kind == "csv" else to_json(found))
    return notes


def _with_interval(column: str, entry: Mapping[str, Any], key: str) -> dict[str, Any]:
    low, high = entry.get("ci95") or (None, None)
    return {column: entry.get(key), f"{column}_ci95_low": low, f"{column}_ci95_high": high}


def _named(encodes: Any) -> dict[str, Files]:
    """By the stems of their files, with the folder and the ending where stems repeat."""
    if isinstance(encodes, Mapping):
        named = {str(name): files for name, files in encodes.items()}
    elif isinstance(encodes, Iterable) and not is_path(encodes):
        paired = _with_eyes_paired(list(encodes))
        for spelling in (lambda p: p.stem, lambda p: p.name, lambda p: f"{p.parent.name}/{p.stem}", str):
            names = [
                _without_eye(spelling(Path(files[0]))) if isinstance(files, tuple) else spelling(Path(files))
                for files in map(_absolute, paired)
            ]
            if len({name.casefold() for name in names}) == len(names):
                break
        else:
            twice = [name for name, count in collections.Counter(map(str.casefold, names)).items() if count > 1]
            raise VqpipeError(f"{listed(twice)} is given twice. Name each encode once.")
        named = dict(zip(names, paired, strict=True))
    else:
        raise VqpipeError(f"encodes takes a list of files, not {encodes!r}.")
    if not named:
        raise VqpipeError("There is no encode to compare. Give their files after the options.")
    return named


def _with_eyes_paired(files: list[Any]) -> list[Files]:
    """Two files whose paths differ only in `left` and `right` are one encode, in the place of the first."""
    places = {os.fspath(file).casefold(): place for place, file in enumerate(files) if is_path(file)}
    paired: dict[int, Files] = dict(enumerate(files))
    for path, place in places.items():
        lefts = [m for m in _EYE.finditer(path) if m[0] == "left"]
        rights = [path[: m.start()] + "right" + path[m.end() :] for m in reversed(lefts)]
        rights += [_EYE.sub("right", path)] if lefts else []
        other = next((places[right] for right in rights if right in places), None)
        if other is not None and place in paired and other in paired:
            del paired[max(place, other)]
            paired[min(place, other)] = files[place], files[other]
    return list(paired.values())


def _without_eye(name: str) -> str:
    last = [*_EYE.finditer(name)][-1:]
    parts = (name[: last[0].start()], name[last[0].end() :].lstrip("_-. ")) if last else (name,)
    return "".join(parts).strip("_-. /") or name


def _absolute(files: Any) -> Any:
    """As workers need them."""
    if isinstance(files, tuple | list) and len(files) == 2:
        return tuple(map(_absolute, files))
    if not is_path(files) or is_pipe(os.fspath(files)):
        given = os.fspath(files) if is_path(files) else f"A {type(files).__name__}"
        raise VqpipeError(f"{given} is not a file, and compare reads each input more than once. Use score for it.")
    return os.path.abspath(files)


def _find(against: str | None, named: Mapping[str, Files]) -> str:
    if against is None:
        return next(iter(named))
    by_file = {_absolute(files[0] if isinstance(files, tuple) else files): name for name, files in named.items()}
    found = against if against in named else by_file.get(os.path.abspath(str(against)))
    if found is None:
        raise VqpipeError(f"--against takes one of {listed(named)}, not '{against}'.{suggestion(str(against), named)}")
    return found


def _differences(
    run: SetRun, summaries: Mapping[str, dict[str, Any]], against: str, remarks: Remarks
) -> list[dict[str, Any]]:
    if against not in summaries:
        remarks.warn(f"There are no differences, as {against} is not complete. --against names another encode.")
        return []

    def rows_of(name: str) -> ByReferenceFrame:
        return ByReferenceFrame(load_run(run.log_of(name)).rows, summaries[name]["inputs"])

    theirs = rows_of(against)
    return [
        {"encode": name, "against": against, **found}
        for name in summaries
        if name != against
        for found in differences(run.record.metrics, rows_of(name), theirs)
    ]
