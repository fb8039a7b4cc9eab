"""Every rating option, once. The command line, [subjective] in a config, keywords and set.json all come from here.

`--help` imports this module, so it must need no heavy package.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal, TypeVar

from ..errors import ArgumentError, VqpipeError, listed, suggestion

T = TypeVar("T")

#: Each mapping's number of parameters.
MAPPINGS = {"cubic": 4, "cubic_free": 4, "logistic4": 4, "logistic5": 5, "linear": 2, "none": 0}


def _option(default: T, metavar: str, description: str, *, for_fit: bool = True) -> T:
    """`for_fit` is false for an option about the statistics, which `fit` does not share."""
    return field(default=default, metadata={"metavar": metavar, "description": description, "for_fit": for_fit})


@dataclass(kw_only=True)
class RatingOptions:
    """How viewers' scores are read, joined to the metrics' scores, and compared with them."""

    mapping: str = _option("cubic", "NAME", f"One of {', '.join(MAPPINGS)}. Default: cubic.", for_fit=False)
    group: str | None = _option(None, "COLUMN", "Also evaluate each group of rows by itself.", for_fit=False)
    source_column: str | None = _option(None, "COLUMN", "Each row's scene, for resampling.", for_fit=False)
    on: str | None = _option(None, "COLUMNS", "What joins the tables: name, or a,b, or ours=theirs, or order.")
    folders: int | None = _option(None, "N", "Compare only the last N folders of each name. Default: all.")
    target: str | None = _option(None, "COLUMN", "The viewers' score. Default: DMOS or MOS.")
    ci: str | None = _option(None, "COLUMN", "Half-widths of the viewers' 95% intervals.")
    std: str | None = _option(None, "COLUMN", "Standard deviations of the viewers' votes.")
    votes: str | None = _option(None, "COLUMNS", "Where single votes are: a,b, or first:last, or a pattern with *.")
    no_vote: str | None = _option(None, "VALUE", "The number that stands for no vote, or none. Default: -1.")
    screen: bool = _option(False, "", "Leave out the viewers whom the screening of ITU-R BT.500 rejects.")
    hidden_reference: str | None = _option(None, "CONDITION", "Use DMOS = MOS - the MOS of this condition + 5.")
    sheet: str | None = _option(None, "NAME", "The sheet of a workbook.")
    encoding: str | None = _option(None, "NAME", "Of a text table, such as cp1250.")
    decimal: Literal[".", ","] | None = _option(None, ".|,", "The decimal mark, where it is ambiguous.")


def option_fields(for_fit: bool = False) -> list[Field[Any]]:
    return [option for option in fields(RatingOptions) if option.metadata["for_fit"] or not for_fit]


def stored_options(record: Mapping[str, Any], for_fit: bool = False) -> dict[str, Any]:
    """The options in a config's section or a set's record. One that an older record lacks keeps its default."""
    return {option.name: record[option.name] for option in option_fields(for_fit) if option.name in record}


def rating_options(keywords: Mapping[str, Any], for_fit: bool = False) -> RatingOptions:
    """From a caller's keywords, which are checked. None leaves the default."""
    known = {option.name: option for option in option_fields(for_fit)}
    for name in keywords:
        if name not in known:
            hint = suggestion(name, [*known, "metrics", "subjective"])
            raise ArgumentError(f"Unknown keyword '{name}'.{hint} The rating options are {listed(known, 20)}.")
    options = RatingOptions(**{name: _checked(known[name], v) for name, v in keywords.items() if v is not None})
    if options.mapping not in MAPPINGS:
        raise VqpipeError(
            f"Unknown mapping '{options.mapping}'.{suggestion(options.mapping, MAPPINGS)} "
            f"--mapping takes {', '.join(MAPPINGS)}."
        )
    if options.decimal not in (None, ".", ","):
        raise VqpipeError(f"--decimal takes . or , and not '{options.decimal}'.")
    return options


def _checked(option: Field[Any], value: Any) -> Any:
    metavar = option.metadata["metavar"]
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if option.default is False:
        wanted, fits = "True or False", isinstance(value, bool)
    elif metavar == "N":
        wanted, fits = "a whole number from 0", is_number and isinstance(value, numbers.Integral) and int(value) >= 0
    elif metavar == "COLUMNS" and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    elif is_number:  # a column, a sheet or a condition can be named by a number
        return str(value)
    else:
        wanted, fits = "text", isinstance(value, str)
    if not fits:
        shown = repr(value) if isinstance(value, str | numbers.Number) else f"this {type(value).__name__}"
        raise VqpipeError(f"{option.name} takes {wanted}, not {shown}. {option.metadata['description']}")
    return value
