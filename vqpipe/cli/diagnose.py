"""`vqpipe diagnose`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import IncompleteError, VqpipeError, counted, listed, suggestion
from ..files import check_writable, is_special, save, to_json
from ..media.options import Scope
from ..names import canonical, comma_separated
from . import options as shared
from .messages import Exit, emit, tell, tell_remarks
from .options import flag, option, without_unset

if TYPE_CHECKING:
    from ..results.summary import Result


@shared.command("vqpipe diagnose master.mov --layout sbs --report faults.html")
@click.argument("source", metavar="FILE")
@click.argument("right", metavar="[RIGHT_FILE]", required=False)
@shared.input_options(Scope.FILE | Scope.REF | Scope.LENGTH)
@option("--pixel-aspect", metavar="RATIO", type=float, help="A pixel's width over its height: 2 for half side-by-side.")
@option("--limits", metavar="NAME_OR_FILE", help="default, broadcast, or a TOML file of your own.")
@option("--interval", metavar="N", help="Match the eyes on every Nth frame, and at each cut. Default: 48.")
@shared.threads
@shared.workers
@option("--log", metavar="FILE", help="Keep each frame's measures in this .jsonl or .csv file.")
@flag("--resume", help="Carry on from the log's last whole row.")
@flag("--overwrite", help="Replace an existing log.")
@shared.as_json
@option("-o", "--output", metavar="FILE", help="Write the JSON to this file.")
@option("--report", metavar="FILE", help="Write an HTML report, with a picture of each fault.")
@option("--fail-on", metavar="FAULTS", multiple=True, help="Exit with status 3 on these faults, or on `any`.")
def diagnose(
    source: str,
    right: str | None,
    pixel_aspect: float | None,
    limits: str | None,
    as_json: bool,
    output: Path | None,
    report: Path | None,
    fail_on: list[str],
    **given: Any,
) -> None:
    """Find faults of the stereo itself, scene by scene, with no reference.

    FILE is a video or a photograph, or its left eye. It may also be a log of this command, or a log or a set that
    was scored with -m diagnosis.
    """
    from ..diagnosis import api
    from ..diagnosis.limits import load_limits
    from ..diagnosis.shown import check_pixel_aspect
    from ..diagnosis.verdicts import verdicts
    from ..scoring.run import INTERRUPTED
    from ..scoring.stored import load_run
    from .diagnosis_display import show_diagnosis

    gates, held_to, settings = _parse_faults(fail_on), load_limits(limits), without_unset(given)
    check_pixel_aspect(pixel_aspect)
    if str(settings.get("log")) == "-":
        raise VqpipeError("--log takes a file here. `vqpipe score -r FILE -m diagnosis --log -` prints the same rows.")
    is_stored = api.is_stored(source, right, settings)
    _check_outputs(output, report, [source, right, limits, settings.get("log")])
    stopped: BaseException | None = None
    if is_stored and Path(source).is_dir():
        if report:
            raise VqpipeError(f"--report shows one film. Name one of the logs in {Path(source, 'encodes')}.")
        document = api.stored_diagnosis(Path(source), held_to, pixel_aspect)
    else:
        result, stopped = (load_run(source).result(), None) if is_stored else _measure(source, right, settings)
        document = verdicts(result, held_to, pixel_aspect)
        told = [] if is_stored else [*result.record.notes, *result.record.warnings]
        tell_remarks(*([text for text in document[kind] if text not in told] for kind in ("notes", "warnings")))
    if as_json:
        emit(to_json(document))
    else:
        show_diagnosis(document)
    if output:
        save(output, to_json(document))
    if report and not isinstance(stopped, KeyboardInterrupt):
        from ..report.writing import write_diagnosis_report

        write_diagnosis_report(result, document, report)
    if isinstance(stopped, KeyboardInterrupt):
        tell("note", INTERRUPTED + (" --resume carries on from its log." if "log" in settings else ""))
    if stopped:
        raise stopped
    _apply_gates(gates, document)


def _measure(source: str, right: str | None, settings: dict[str, Any]) -> tuple["Result", BaseException | None]:
    """The rows so far, and what stopped the run, if anything did."""
    from ..diagnosis.api import measuring
    from .progress import progress

    with progress("frames") as update:
        rows = measuring(source, right, tell, **settings)
        try:
            with rows:
                for _ in rows:
                    update(*rows.progress)
        except (IncompleteError, KeyboardInterrupt) as error:
            return rows.result(), error
    return rows.result(), None


def _check_outputs(output: Path | None, report: Path | None, others: list[Any]) -> None:
    from ..results.sidecar import sidecar_path

    taken = [Path(path) for path in others if path]
    taken += [sidecar_path(path) for path in taken if path.name]
    for name, path, endings in (("-o", output, (".json",)), ("--report", report, (".html", ".htm"))):
        if path is None:
            continue
        check_writable(path, taken)
        if path.resolve() in [other.resolve() for other in taken]:
            raise VqpipeError(f"{name} {path} would overwrite the log or its record. Choose another path.")
        if path.suffix.lower() not in endings and not is_special(path):
            raise VqpipeError(f"{name} {path} must end in {endings[0]}.")


def _parse_faults(texts: list[str]) -> list[str]:
    from ..diagnosis.faults import FAULTS

    names = [canonical(name) for name in comma_separated(texts)]
    for name in names or texts:
        if name != "any" and name not in FAULTS:
            raise VqpipeError(
                f"Unknown fault '{name}'.{suggestion(name, FAULTS)} --fail-on takes any, {listed(FAULTS, 20)}."
            )
    return list(FAULTS) if "any" in names else list(dict.fromkeys(names))


def _apply_gates(gates: list[str], document: dict[str, Any]) -> None:
    scenes = [scene for film in document.get("encodes", [document]) for scene in film["scenes"]]
    counts = {fault: sum(fault in scene["faults"] for scene in scenes) for fault in gates}
    for fault, count in counts.items():
        if count:
            tell("gate missed", f"{fault} in {counted(count, 'scene')}.")
    if any(counts.values()):
        sys.exit(Exit.GATE_MISSED)
    if gates and not document["complete"]:
        raise IncompleteError("The stored run is unfinished, so it cannot pass --fail-on. Finish it with --resume.")
