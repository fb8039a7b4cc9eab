"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..errors import VqpipeError

Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Metrics = Annotated[
    list[str] | None,
    Option("-m", "--metrics", metavar="A,B", help="Metrics to score; repeatable. `vqpipe metrics` lists them."),
]
Settings = Annotated[list[str] | None, Option("--set", metavar="STAGE.OPTION=VALUE", help="A stage's option.")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE.py", help="A file of your own stages.")]
Frames = Annotated[int | None, Option(metavar="N", help="Use only the first N frames.")]
Mapping = Annotated[
    str, Option("--mapping", metavar="NAME", help="cubic, cubic_free, logistic4, logistic5, linear or none.")
]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use. Default: the cores, up to 8.")]


def stage_options(settings: list[str] | None) -> dict[str, str]:
    return dict(key_and_value(setting, "--set", "STAGE.OPTION=VALUE") for setting in settings or ())


def key_and_value(text: str, option: str, form: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise VqpipeError(f"{option} takes {form}, not '{text}'.")
    return key.strip(), value


def option_group(name: str, group: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Puts `group`'s options in place of a command's parameter `name`, which gets what `group` returns."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = inspect.signature(group).parameters

        @functools.wraps(command)
        def call(**given: Any) -> None:
            grouped = group(**{key: given.pop(key) for key in shared})
            command(**given, **{name: grouped})

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for own in inspect.signature(command).parameters.values()
            for parameter in (shared.values() if own.name == name else [own])
        ]
        vars(call)["__signature__"] = inspect.Signature(parameters)
        call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return call

    return decorate


def storage_options(
    layout: Annotated[
        str,
        Option(
            "--layout",
            metavar="LAYOUT",
            help="auto, mono, sbs, tb, frames, streams or mvhevc; add _rl if the right eye comes first.",
        ),
    ] = "auto",
    size: Annotated[str | None, Option(metavar="WxH", help="Of raw files. Default: from the name.")] = None,
    pix_fmt: Annotated[str | None, Option(metavar="NAME", help="Of raw files, such as yuv420p10le.")] = None,
    fps: Annotated[str | None, Option(metavar="RATE", help="Of inputs without timestamps.")] = None,
) -> dict[str, Any]:
    return {"layout": layout, "size": size, "pix_fmt": pix_fmt, "fps": fps}


Ref = Annotated[
    str | None, Option("-r", "--ref", metavar="FILE", help="The reference, or its left eye; - is standard input.")
]
RefRight = Annotated[str | None, Option(metavar="FILE", help="The reference's right eye.")]


def input_options(
    ref: Ref = None,
    ref_right: RefRight = None,
    dist: Annotated[str | None, Option("-d", "--dist", metavar="FILE", help="The encode, or its left eye.")] = None,
    dist_right: Annotated[str | None, Option(metavar="FILE", help="The encode's right eye.")] = None,
    ref_layout: Annotated[str, Option(metavar="LAYOUT", help="--layout for the reference only.")] = "auto",
    dist_layout: Annotated[str, Option(metavar="LAYOUT", help="--layout for the encode only.")] = "auto",
    ref_offset: Annotated[int, Option(metavar="N", help="Skip the reference's first N frames.")] = 0,
    dist_offset: Annotated[int, Option(metavar="N", help="Skip the encode's first N frames.")] = 0,
    sync: Annotated[bool, Option("--sync", help="Find the offset from the first frames.")] = False,
    pair: Annotated[str, Option(metavar="order|time", help="Pair frames by order or by timestamp.")] = "order",
    scale: Annotated[
        str, Option(metavar="bicubic|lanczos|none", help="How views are scaled to the reference's size.")
    ] = "bicubic",
) -> dict[str, Any]:
    from ..media.reading import one_side

    return {
        "ref": one_side("ref", ref, ref_right),
        "dist": one_side("dist", dist, dist_right),
        "ref_layout": ref_layout,
        "dist_layout": dist_layout,
        "ref_offset": ref_offset,
        "dist_offset": dist_offset,
        "sync": sync,
        "pair": pair,
        "scale": scale,
    }


def subjective_options(
    on: Annotated[
        str | None, Option(metavar="COLUMNS", help="What joins the tables: name, or a,b, or ours=theirs.")
    ] = None,
    target: Annotated[str | None, Option(metavar="COLUMN", help="The viewers' score. Default: DMOS or MOS.")] = None,
    hidden_reference: Annotated[
        str | None, Option(metavar="CONDITION", help="Use DMOS = MOS - MOS of this condition of the source + 5.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of an xlsx file.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Of a text table, such as cp1250.")] = None,
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark, where it is ambiguous.")] = None,
) -> dict[str, Any]:
    given = {"on": on, "target": target, "hidden_reference": hidden_reference}
    given |= {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    return {key: value for key, value in given.items() if value is not None}
