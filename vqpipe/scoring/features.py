"""`write_features`: the sender's half of a reduced-reference metric."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..errors import IncompleteError
from ..feature_files import save_features
from ..files import PathLike, check_writable
from ..media.options import Input, Scope
from ..names import canonical
from ..remarks import Listener, Remarks
from .api import Stream
from .keywords import with_input_options
from .request import Request


@with_input_options(Scope.FILE | Scope.REF | Scope.LENGTH)
def write_features(
    ref: Input, output: PathLike, *, metric: str = "sspm", threads: int | None = None, **options: Any
) -> None:
    """Writes what `score(dist=..., ref_features=output)` needs in place of the reference."""
    extract(metric, output, ref=ref, threads=threads, **options)


def extract(
    metric: str,
    output: PathLike,
    listener: Listener | None = None,
    on_progress: Callable[[int, int | None], None] = lambda done, total: None,
    **settings: Any,
) -> None:
    """Logs the columns of the stage METRIC_features. What was extracted is saved however the run ends."""
    metric = canonical(metric)
    request = Request(metrics=f"{metric}_features", **settings)
    check_writable(output, request.paths)
    run = Stream(request, listener)
    columns: list[str] = []
    rows: list[list[float]] = []
    try:
        for row in run:
            columns = columns or list(row)[2:]
            rows.append([row[name] for name in columns])
            on_progress(*run.progress)
    except IncompleteError as error:
        raise IncompleteError(f"{error} The features so far are in {output}.", error.result) from error
    finally:
        run.close()
        result = run.result()
        for note in save_features(output, metric, result.inputs["ref"], columns, rows, result.complete):
            Remarks(listener).note(note)
