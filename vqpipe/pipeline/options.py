"""Stage options. A stage's dataclass fields feed `--set`, the help and the summary alike."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import typing
from collections.abc import Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple

from ..errors import VqpipeError, listed, suggestion
from ..files import fingerprint
from ..names import canonical
from ..stage import Stage

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_KIND_NAMES = {int: "a whole number", float: "a number", bool: "true or false", str: "text", Path: "a path"}


class Option(NamedTuple):
    name: str
    #: The types that it takes. A value becomes the first that fits.
    kinds: tuple[Any, ...]
    value: Any
    description: str

    def takes_as_path(self, value: Any) -> bool:
        return Path in self.kinds and isinstance(_first_fit(value, self.kinds), Path)

    @property
    def accepts(self) -> str:
        return " or ".join(_accepted(kind) for kind in self.kinds)


def _accepted(kind: Any) -> str:
    if typing.get_origin(kind) is Literal:
        return " or ".join(map(str, typing.get_args(kind)))
    return _KIND_NAMES.get(kind, "a value")


def options_of(stage: Stage) -> dict[str, Option]:
    fields = [field for field in _fields(stage) if "description" in field.metadata]
    hints = typing.get_type_hints(type(stage)) if fields else {}
    return {
        f.name: Option(f.name, _kinds(hints[f.name]), getattr(stage, f.name), f.metadata["description"]) for f in fields
    }


def group_by_stage(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """From {"stage.option": value} or {"stage": {"option": value}}."""
    grouped: dict[str, dict[str, Any]] = {}
    for key, value in options.items():
        stage, dot, name = canonical(key).partition(".")
        if not dot and not isinstance(value, Mapping):
            raise VqpipeError(f"The option '{key}' names no stage. Write it as --set stage.option=value.")
        values = {name: value} if dot else {canonical(k): v for k, v in value.items()}
        grouped.setdefault(stage, {}).update(values)
    return grouped


def configured(stage: Stage, values: Mapping[str, Any]) -> Stage:
    options, changes = options_of(stage), {}
    for name, value in values.items():
        if name not in options:
            has = f"Its options are {listed(options, 20)}." if options else "It has no options."
            raise VqpipeError(f"The stage {stage.name} has no option '{name}'.{suggestion(name, options)} {has}")
        try:
            changes[name] = _first_fit(value, options[name].kinds)
        except (ValueError, TypeError, KeyError):
            raise VqpipeError(f"--set {stage.name}.{name} takes {options[name].accepts}, not '{value}'.") from None
    return typing.cast(Stage, dataclasses.replace(typing.cast(Any, stage), **changes)) if changes else stage


def files_of(stage: Stage) -> list[Path]:
    """The files that its options name."""
    paths = [Path(o.value) for o in options_of(stage).values() if o.value and o.takes_as_path(o.value)]
    return [file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if file.is_file()]


def describe_stage(stage: Stage) -> dict[str, Any]:
    """All that sets this stage apart from another of its class, for the summary."""
    described = {f.name: _plain(getattr(stage, f.name)) for f in _fields(stage) if f.init and f.name != "name"}
    if files := files_of(stage):
        described["files_fingerprint"] = fingerprint(files)
    return described


def _fields(stage: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(stage) if dataclasses.is_dataclass(stage) else ()


def _kinds(hint: Any) -> tuple[Any, ...]:
    choices = typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, UnionType) else (hint,)
    return tuple(choice for choice in choices if choice is not NoneType)


def _first_fit(value: Any, kinds: tuple[Any, ...]) -> Any:
    for kind in kinds[:-1]:
        with contextlib.suppress(ValueError, TypeError, KeyError):
            return _converted(value, kind)
    return _converted(value, kinds[-1])


def _converted(value: Any, kind: Any) -> Any:
    text = str(value).strip()
    if typing.get_origin(kind) is Literal:
        return {str(choice).lower(): choice for choice in typing.get_args(kind)}[text.lower()]
    if kind is bool:
        return _TRUTH[text.lower()]
    if kind is float and not math.isfinite(float(text)):
        raise ValueError(text)
    return kind(text) if kind in _KIND_NAMES else value


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else type(value).__name__
