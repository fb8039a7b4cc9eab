"""Command-line options laid over a config."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from ..errors import VqpipeError
from ..pipeline.options import group_by_stage
from .config import Config, explain


def overridden(
    config: Config,
    *,
    options: dict[str, str],
    root: Path | None = None,
    nama3ds1: Path | None = None,
    conditions: str | None = None,
    sources: str | None = None,
    metrics: Sequence[str] = (),
    subjective: Path | None = None,
    **ratings: str,
) -> Config:
    document = config.model_dump(exclude_none=True)
    if root:
        document["root"] = str(root.absolute())
    if nama3ds1:
        document.setdefault("nama3ds1", {})["folder"] = str(nama3ds1.absolute())
    if chosen := {key: value for key, value in (("conditions", conditions), ("sources", sources)) if value}:
        sections = [document[name] for name in ("nama3ds1", "pattern") if name in document]
        if not sections:
            raise VqpipeError("--conditions and --sources choose among files found by --nama3ds1 or a [pattern].")
        for section in sections:
            section |= chosen
    if metrics:
        document["metrics"] = list(metrics)
    document["options"] = group_by_stage({**config.options, **options})
    for stage, values in group_by_stage(options).items():  # a path on the command line is from where we are
        document["options"][stage] |= {k: str(Path(v).absolute()) for k, v in values.items() if Path(v).is_file()}
    if subjective:
        ratings["file"] = str(subjective.absolute())
    if ratings:
        document["subjective"] = document.get("subjective", {}) | ratings
    try:
        return Config.model_validate(document)
    except ValidationError as error:
        raise VqpipeError(" ".join(explain(error, Config))) from None
