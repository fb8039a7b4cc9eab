"""The options of `vqpipe run`, laid over a config."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import VqpipeError
from ..files import PathLike
from ..media.options import OPTIONS, is_path, standard_spelling
from ..pipeline.options import group_by_stage
from ..scoring.keywords import check_keywords
from .config import Config, Subjective, explain

_OWN_KEYWORDS = ("options", "root", "nama3ds1", "conditions", "sources", "metrics", "plugins", "subjective")


def overridden(config: Config, **given: Any) -> Config:
    """Paths among them are from the current folder. None leaves the config's value."""
    given = standard_spelling(given)
    check_keywords("run_set", given, [*_OWN_KEYWORDS, *OPTIONS, *Subjective.model_fields])
    given = {name: value for name, value in given.items() if value is not None}
    document = config.model_dump(exclude_none=True)
    if "root" in given:
        document["root"] = _absolute(given["root"])
    if "nama3ds1" in given:
        document.setdefault("nama3ds1", {})["folder"] = _absolute(given["nama3ds1"])
    if chosen := {key: _names(given[key]) for key in ("conditions", "sources") if key in given}:
        sections = [document[name] for name in ("nama3ds1", "pattern") if name in document]
        if not sections:
            raise VqpipeError("--conditions and --sources choose among files found by --nama3ds1 or a [pattern].")
        for section in sections:
            section |= chosen
    if given.get("metrics"):
        document["metrics"] = _names(given["metrics"])
    plugins = given.get("plugins", ())
    document["plugins"] += map(_absolute, [plugins] if is_path(plugins) else plugins)
    document["options"] = _stage_options(config.options, given.get("options", {}))
    document["input"] |= {name: _as_written(name, value) for name, value in given.items() if name in OPTIONS}
    ratings = {name: value for name, value in given.items() if name in Subjective.model_fields}
    if "subjective" in given:
        ratings["file"] = _absolute(given["subjective"])
    if ratings:
        document["subjective"] = document.get("subjective", {}) | ratings
    try:
        return Config.model_validate(document)
    except ValidationError as error:
        raise VqpipeError(" ".join(explain(error, Config))) from None


def _absolute(path: PathLike) -> str:
    if not is_path(path):
        raise VqpipeError(f"A path is needed, not {path!r}.")
    return str(Path(path).absolute())


def _names(given: Any) -> Any:
    return [str(name) for name in given] if isinstance(given, Sequence) and not isinstance(given, str) else str(given)


def _as_written(name: str, value: Any) -> Any:
    """A config has sizes and crops as text."""
    return ("x" if name == "size" else ":").join(map(str, value)) if isinstance(value, tuple | list) else value


def _stage_options(configured: Mapping[str, Any], given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise VqpipeError(f"options takes a dict such as {{'siti.method': 2022}}, not {given!r}.")
    options = group_by_stage(configured)
    for stage, values in group_by_stage(given).items():
        files = {name: _absolute(value) for name, value in values.items() if is_path(value) and os.path.isfile(value)}
        options[stage] = options.get(stage, {}) | values | files
    return options
