"""The limits that a scene is held to: presets, and users' own files."""

from __future__ import annotations

import math
import numbers
import os
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import VqpipeError, listed, reason, suggestion
from ..files import PathLike, check_format, parse_nested

LIMITS_FORMAT = 1


@dataclass(frozen=True)
class Limits:
    """Each is named after its fault. None raises no fault."""

    #: In % of the width, as parallax: below 0 is in front of the screen.
    too_near: float | None = -2.5
    too_far: float | None = 4.0
    window: float | None = -1.0
    #: The rest are sizes, which hold in both directions. This one is in % of the width.
    depth_jump: float | None = 3.0
    #: In frames.
    out_of_step: float | None = 0.1
    #: In % of the height.
    vertical_offset: float | None = 0.2
    #: In degrees.
    rotation: float | None = 0.25
    #: In %.
    scale: float | None = 0.75
    brightness: float | None = 10.0
    colour: float | None = 6.0
    #: In % of the width.
    sharpness: float | None = 0.1


PRESETS = {"default": Limits(), "broadcast": Limits(too_near=-1.0, too_far=2.0)}

#: The name of a preset, a TOML file, or what such a file would hold.
LimitsSource: TypeAlias = PathLike | Mapping[str, Any] | None

_SIGNED = ("too_near", "too_far", "window")


def load_limits(source: LimitsSource) -> Limits:
    if isinstance(source, Mapping):
        return _from_table(source, "limits")
    if source is not None and not isinstance(source, str | os.PathLike):
        raise VqpipeError(f"limits takes the name of a preset, a TOML file or a dict, not {source!r}.")
    name = os.fspath(source or "default")
    if name in PRESETS:
        return PRESETS[name]
    if not os.path.exists(name):
        raise VqpipeError(
            f"--limits takes {listed(PRESETS)} or a TOML file, and '{name}' is none of them.{suggestion(name, PRESETS)}"
        )
    try:
        table = parse_nested(tomllib.loads, Path(name).read_bytes().decode("utf-8-sig"), name)
    except (OSError, ValueError) as error:
        raise VqpipeError(
            f"Cannot read the limits in {name}: {reason(error)}. Write lines such as too_far = 3."
        ) from error
    return _from_table(
        table["limits"] if list(table) == ["limits"] and isinstance(table["limits"], dict) else table, name
    )


def _from_table(table: Mapping[str, Any], name: str) -> Limits:
    given = dict(table)
    check_format({"format": given.pop("format", LIMITS_FORMAT)}, name, "file of limits", LIMITS_FORMAT)
    preset = given.pop("preset", "default")
    if not isinstance(preset, str) or preset not in PRESETS:
        raise VqpipeError(f"In {name}, preset takes {listed(PRESETS)}, not {preset!r}.")
    known = asdict(Limits())
    for key, value in given.items():
        if key not in known:
            raise VqpipeError(
                f"{name} has no limit '{key}'.{suggestion(str(key), known)} There are {listed(known, 20)}."
            )
        if value is False or value is None:
            given[key] = None
        elif value is True or not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise VqpipeError(f"In {name}, {key} takes a number, or false for no limit, not {value!r}.")
        elif key not in _SIGNED and float(value) <= 0:
            raise VqpipeError(f"In {name}, {key} is a size, which holds in both directions. Give a number above 0.")
        else:
            given[key] = float(value)
    limits = replace(PRESETS[preset], **given)
    if limits.too_near is not None and limits.too_far is not None and limits.too_near >= limits.too_far:
        raise VqpipeError(f"In {name}, too_near must be below too_far. In front of the screen, parallax is negative.")
    return limits
