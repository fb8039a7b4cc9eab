"""Every input option, once. The command line, configs, keywords and summaries are made from this table.

It imports nothing heavy, as `--help` reads it.
"""

from __future__ import annotations

import enum
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ..errors import VqpipeError, suggestion
from ..files import PathLike
from .stereo.layout import parse_layout

T = TypeVar("T")

#: A path, an array, an image, or an iterable of arrays.
Single: TypeAlias = PathLike | Iterable[Any] | Any
Input: TypeAlias = Single | tuple[Single, Single]

SIDES = ("ref", "dist")
#: After a crop, it turns off the rounding to whole chroma samples, as it does in FFmpeg.
EXACT_CROP = "exact=1"
_OTHER_SPELLINGS = {"reference": "ref", "distorted": "dist"}


class Scope(enum.Flag):
    """What an option bears on. Each command offers the options of the scopes that it has."""

    #: How any one input is read.
    FILE = enum.auto()
    #: The same, for one side only.
    REF = enum.auto()
    DIST = enum.auto()
    #: How the two sides are matched.
    PAIRING = enum.auto()
    #: Where reading stops.
    LENGTH = enum.auto()
    #: What else applies to a pass through all the frames.
    RUN = enum.auto()
    ALL = FILE | REF | DIST | PAIRING | LENGTH | RUN


class InputOption(NamedTuple):
    scope: Scope
    #: How help shows its value. "N" is a whole number, and "" makes the option a switch.
    metavar: str
    help: str
    #: From the flag and a value to what summaries record. It raises `VqpipeError` for a wrong value.
    parse: Callable[[str, Any], Any]
    #: False if a log can be resumed with another value: it changes no row, or what it decides is compared instead.
    decides_rows: bool = True
    #: It applies to arrays only, and so is a keyword but no flag or config key.
    python_only: bool = False


def _option(default: T, *description: Any, **traits: Any) -> T:
    return field(default=default, metadata={"option": InputOption(*description, **traits)})


def count_from(least: int) -> Callable[[str, Any], int]:
    def parse(flag: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
            raise VqpipeError(f"{flag} takes a whole number from {least} up, not {value!r}.")
        return int(value)

    return parse


def check_count(name: str, value: Any, least: int) -> None:
    if value is not None:
        count_from(least)(flag_of(name), value)


def _one_of(*choices: Any) -> Callable[[str, Any], Any]:
    def parse(flag: str, value: Any) -> Any:
        if not isinstance(value, str | numbers.Integral) or value not in choices:
            hint = suggestion(str(value), map(str, choices))
            raise VqpipeError(f"{flag} takes {' or '.join(map(str, choices))}, not '{value}'.{hint}")
        return choices[choices.index(value)]

    return parse


def _switch(flag: str, value: Any) -> bool:
    if not isinstance(value, numbers.Integral) and type(value).__name__ != "bool":  # NumPy has a bool of its own
        raise VqpipeError(f"{flag} is true or false, not {value!r}.")
    return bool(value)


def _text(flag: str, value: Any) -> str:
    if not isinstance(value, str):
        raise VqpipeError(f"{flag} takes a name, not {value!r}.")
    return value


def _layout(flag: str, value: Any) -> str:
    parse_layout(_text(flag, value))
    return str(value)


def _size(flag: str, value: Any) -> list[int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if m := re.fullmatch(r"([1-9]\d*)[xX]([1-9]\d*)", text.strip()):
        return [int(m[1]), int(m[2])]
    raise VqpipeError(f"{flag} takes width x height, such as 1920x1080, not '{text}'.")


def _rate(flag: str, value: Any) -> float:
    try:
        if (rate := float(Fraction(str(value)))) > 0:
            return rate
    except (ValueError, ZeroDivisionError, OverflowError):
        pass
    raise VqpipeError(f"{flag} takes a positive rate, such as 25 or 30000/1001, not '{value}'.")


def _positive(flag: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise VqpipeError(f"{flag} takes a positive number, not {value!r}.")
    return float(value)


def _crop(flag: str, value: Any) -> list[int | str]:
    """Without X and Y the crop is centred, as FFmpeg's is."""
    text = ":".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if m := re.fullmatch(r"(?:crop=)?([1-9]\d*):([1-9]\d*)(?::(\d+):(\d+))?(?::(exact=1))?", text.strip()):
        return [part if part == EXACT_CROP else int(part) for part in m.groups() if part is not None]
    raise VqpipeError(f"{flag} takes width:height:x:y, such as 1920:800:0:140, not '{text}'.")


_LAYOUTS = "auto (default), mono, sbs, tb, frames, streams or mvhevc. Add _rl if the right eye comes first."


@dataclass(frozen=True)
class InputOptions:
    """What to read, and how. Fields hold values as they were given, and `value` gives them parsed."""

    ref: Input | None = None
    dist: Input | None = None
    _: KW_ONLY
    layout: str = _option("auto", Scope.FILE, "LAYOUT", _LAYOUTS, _layout, decides_rows=False)
    ref_layout: str = _option(
        "auto", Scope.REF, "LAYOUT", "--layout for the reference only.", _layout, decides_rows=False
    )
    dist_layout: str = _option(
        "auto", Scope.DIST, "LAYOUT", "--layout for the encode only.", _layout, decides_rows=False
    )
    size: str | tuple[int, int] | None = _option(
        None, Scope.FILE, "WxH", "Of raw files. Default: from the name.", _size
    )
    pix_fmt: str | None = _option(None, Scope.FILE, "NAME", "Of raw files, such as yuv420p10le.", _text)
    fps: float | str | None = _option(None, Scope.FILE, "RATE", "Of inputs without timestamps.", _rate)
    bit_depth: int | None = _option(
        None, Scope.FILE, "N", "Of arrays deeper than 8 bits.", _one_of(8, 9, 10, 12, 14, 16), python_only=True
    )
    ref_offset: int = _option(0, Scope.PAIRING, "N", "Skip the reference's first N frames.", count_from(0))
    dist_offset: int = _option(0, Scope.PAIRING, "N", "Skip the encode's first N frames.", count_from(0))
    sync: bool = _option(False, Scope.PAIRING, "", "Find the offset from the first frames.", _switch)
    pair: str = _option(
        "order",
        Scope.PAIRING,
        "order|time|content",
        "Pair frames by order (default), by timestamp, or by what they show.",
        _one_of("order", "time", "content"),
    )
    shortest: bool = _option(False, Scope.RUN, "", "Accept inputs of unequal length.", _switch, decides_rows=False)
    frames: int | None = _option(None, Scope.LENGTH, "N", "Use only the first N frames.", count_from(1))
    every: int = _option(1, Scope.RUN, "N", "Score every Nth frame.", count_from(1))
    scale: str = _option(
        "bicubic",
        Scope.PAIRING,
        "NAME",
        "To the reference's size: bicubic (default), lanczos or none.",
        _one_of("bicubic", "lanczos", "none"),
    )
    checks: bool = _option(
        True, Scope.RUN, "", "Watch for slips, offsets and swapped eyes. On by default.", _switch, decides_rows=False
    )
    crop: str | Sequence[int] | None = _option(None, Scope.FILE, "W:H:X:Y", "Keep this part of each view.", _crop)
    ref_crop: str | Sequence[int] | None = _option(None, Scope.REF, "W:H:X:Y", "--crop for the reference only.", _crop)
    dist_crop: str | Sequence[int] | None = _option(None, Scope.DIST, "W:H:X:Y", "--crop for the encode only.", _crop)
    ref_stream: int | None = _option(
        None, Scope.REF, "N", "The reference's video stream, as `vqpipe probe` numbers them.", count_from(0)
    )
    dist_stream: int | None = _option(None, Scope.DIST, "N", "The encode's video stream.", count_from(0))
    film_grain: bool = _option(
        True, Scope.FILE, "", "Add a codec's synthetic grain, as players do. On by default.", _switch
    )
    peak: float | None = _option(
        None, Scope.FILE, "VALUE", "The value of white in floating-point arrays.", _positive, python_only=True
    )

    def __post_init__(self) -> None:
        if self.ref is None and self.dist is None:
            raise VqpipeError("There is nothing to read. Give --ref and --dist.")
        for name in OPTIONS:
            if getattr(self, name) is None:  # None is the same as leaving it out
                object.__setattr__(self, name, DEFAULTS[name])
        self.values()

    def value(self, name: str) -> Any:
        given = getattr(self, name)
        flag = name if OPTIONS[name].python_only else flag_of(name)
        return None if given is None else OPTIONS[name].parse(flag, given)

    def values(self, scope: Scope = Scope.ALL) -> dict[str, Any]:
        """As plain data, for summaries."""
        return {name: self.value(name) for name in options_in(scope)}

    def inputs(self, side: str) -> list[Any]:
        """None, one, or the left and the right. A list of two pictures is a clip, not a pair."""
        given = getattr(self, side)
        if given is None:
            return []
        is_two = isinstance(given, tuple | list) and len(given) == 2
        if is_two and (isinstance(given, tuple) or all(is_path(item) or is_stack(item) for item in given)):
            return list(given)
        return [given]

    @property
    def paths(self) -> list[str]:
        return [os.fspath(item) for side in SIDES for item in self.inputs(side) if is_path(item)]


OPTIONS: dict[str, InputOption] = {f.name: f.metadata["option"] for f in fields(InputOptions) if f.metadata}
DEFAULTS: dict[str, Any] = {f.name: f.default for f in fields(InputOptions) if f.metadata}


def options_in(scope: Scope) -> dict[str, InputOption]:
    return {name: option for name, option in OPTIONS.items() if option.scope in scope}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_stack(value: Any) -> bool:
    """Whether it is an array of several pictures. A last axis of 1, 3 or 4 is that of the channels."""
    shape: tuple[int, ...] = getattr(value, "shape", ())
    return len(shape) > 3 or (len(shape) == 3 and shape[2] not in (1, 3, 4))


def standard_spelling(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords that are spelled as flags, such as `reference` and `no_checks`, under the table's names."""
    standard: dict[str, Any] = {}
    for key, value in given.items():
        name = _OTHER_SPELLINGS.get(key, key)
        if DEFAULTS.get(key.removeprefix("no_")) is True and key.startswith("no_"):
            name, value = key.removeprefix("no_"), not _switch(flag_of(key), value)
        if name in standard:
            raise VqpipeError(f"{name} is given twice, in two spellings. Drop one.")
        standard[name] = value
    return standard


def with_eyes_joined(given: Mapping[str, Any]) -> dict[str, Any]:
    """`ref` and `ref_right` become one (left, right) input, and so do `dist` and `dist_right`."""
    joined = dict(given)
    for side in SIDES:
        if (right := joined.pop(f"{side}_right", None)) is not None:
            if joined.get(side) is None or isinstance(joined[side], tuple):
                raise VqpipeError(f"--{side}-right needs --{side}, the left eye.")
            joined[side] = (joined[side], right)
    return joined
