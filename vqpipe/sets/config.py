"""The TOML config of a set: its keys, and messages for those that are wrong."""

from __future__ import annotations

import tomllib
import typing
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model, model_validator

from ..errors import VqpipeError, listed, suggestion
from ..evaluation.options import RatingOptions
from ..files import check_format, parse_nested
from ..media.options import OPTIONS, standard_spelling
from ..names import comma_separated
from ..remarks import Remarks
from ..tables.grid import column_key
from ..tables.text import decode_text, read_bytes

CONFIG_FORMAT = 1

Names = Annotated[list[str], BeforeValidator(lambda value: comma_separated(value) if isinstance(value, str) else value)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_strip_whitespace=True)


class _InputKeys(_Section):
    """How files are read: the options of `vqpipe score`. None leaves the default."""

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        return standard_spelling(given) if isinstance(given, dict) else given

    def input_options(self) -> dict[str, Any]:
        return self.model_dump(include=set(OPTIONS), exclude_none=True)


def _input_key(name: str) -> tuple[Any, None]:
    kind = {"N": int, "": bool}.get(OPTIONS[name].metavar, str)
    return kind | None, None


if typing.TYPE_CHECKING:
    InputSection = _InputKeys
else:
    _keys = {name: _input_key(name) for name, option in OPTIONS.items() if not option.python_only}
    InputSection = create_model("InputSection", __base__=_InputKeys, **_keys)


class Sequence(InputSection):
    dist: str
    dist_right: str | None = None
    ref: str | None = None
    ref_right: str | None = None
    ref_features: str | None = None
    name: str | None = None
    source: str | None = None
    condition: str | None = None
    series: str | None = None
    bitrate_kbps: float | None = Field(None, gt=0, allow_inf_nan=False)


class Variant(_Section):
    name: str
    value: str = "block_ssim"
    weights: Names = []


class _Folder(_Section):
    sources: Names | None = None
    conditions: Names | None = None


class Pattern(_Folder):
    dist: str
    ref: str | None = None
    reference_condition: str | None = None
    left: str = "left"
    right: str = "right"


class Nama3ds1(_Folder):
    folder: str


class Subjective(_Section, RatingOptions):
    file: str | None = None


class Config(_Section):
    format: int = CONFIG_FORMAT
    root: str = "."
    metrics: Names | None = None
    plugins: list[str] = []
    options: dict[str, Any] = {}
    variants: list[Variant] = []
    input: InputSection = InputSection()
    sequences: list[Sequence] = []
    manifest: str | None = None
    pattern: Pattern | None = None
    nama3ds1: Nama3ds1 | None = None
    subjective: Subjective | None = None


def read_config(path: Path, remarks: Remarks) -> dict[str, Any]:
    text = decode_text(read_bytes(path), path, remarks)
    try:
        document: dict[str, Any] = parse_nested(tomllib.loads, text, path)
    except tomllib.TOMLDecodeError as error:
        hint = " Write paths with forward slashes." if "\\" in text else ""
        hint += " Use straight quotes." if "\u201c" in text or "\u2018" in text else ""
        hint += " Use plain spaces, not no-break ones." if "\xa0" in text else ""
        raise VqpipeError(f"{path} is not valid TOML: {error}.{hint}") from error
    if isinstance(document.get("format"), int):
        check_format(document, path, "config", CONFIG_FORMAT)
    return document


def explain(error: ValidationError, model: type[BaseModel]) -> list[str]:
    """One sentence per fault, with the nearest valid key for an unknown one."""
    sentences = []
    for fault in error.errors():
        *parents, key = fault["loc"]
        where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
        if fault["type"] == "extra_forbidden":
            valid = _section_at(model, parents).model_fields
            hint = suggestion(column_key(str(key)), valid) or f" Valid keys are {listed(valid, 30)}."
            sentences.append(f"Unknown key '{where}'.{hint}")
        elif fault["type"] == "missing":
            sentences.append(f"'{where}' is missing.")
        else:
            sentences.append(f"'{where}' is {fault['input']!r}: {fault['msg'][0].lower()}{fault['msg'][1:]}.")
    return sentences


def _section_at(model: type[BaseModel], path: list[int | str]) -> type[BaseModel]:
    for part in path:
        if isinstance(part, str):
            hint = model.model_fields[part].annotation
            model = typing.get_args(hint)[0] if typing.get_args(hint) else typing.cast(Any, hint)
    return model
