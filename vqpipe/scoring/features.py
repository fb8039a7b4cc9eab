"""`write_features`: the sender's half of a reduced-reference metric."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..errors import IncompleteError
from ..feature_files import save_features
from ..files import PathLike, check_writable
from ..media.reading import Input
from ..names import canonical
from .request import Request
from .run import Run


def write_features(
    ref: Input,
    output: PathLike,
    *,
    metric: str = "sspm",
    layout: str = "auto",
    size: str | tuple[int, int] | None = None,
    pix_fmt: str | None = None,
    fps: float | str | None = None,
    bit_depth: int | None = None,
    frames: int | None = None,
    threads: int | None = None,
) -> None:
    """Writes what `score(dist=..., ref_features=output)` needs in place of the reference."""
    storage: dict[str, Any] = {"layout": layout, "size": size, "pix_fmt": pix_fmt, "fps": fps, "bit_depth": bit_depth}
    extract(metric, output, ref=ref, frames=frames, threads=threads, **storage)


def extract(
    metric: str,
    output: PathLike,
    listener: Callable[[str, str], None] | None = None,
    on_progress: Callable[[int, int | None], None] = lambda done, total: None,
    **settings: Any,
) -> None:
    """Logs the columns of the stage METRIC_features. What was extracted is saved however the run ends."""
    metric = canonical(metric)
    request = Request(metrics=f"{metric}_features", **settings)
    check_writable(output, request.paths)
    run = Run(request, listener)
    columns: list[str] = []
    rows: list[list[float]] = []
    try:
        for row in run:
            columns = columns or list(row)[2:]
            rows.append([row[name] for name in columns])
            on_progress(len(rows), run.status.expected_rows)
    except IncompleteError as error:
        raise IncompleteError(f"{error} The features so far are in {output}.", error.result) from error
    finally:
        run.close()
        result = run.result()
        save_features(output, metric, result.inputs["ref"], columns, rows, result.complete)
