"""Options that several commands share. Their names are the library's keywords."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ..errors import VqpipeError

F = TypeVar("F", bound=Callable[..., Any])

#: Paths are checked where they are used, which gives better messages.
PATH = click.Path(path_type=Path, readable=False)


def option(*names: str, **settings: Any) -> Callable[[F], F]:
    """`click.option`, with the type taken from the metavar."""
    kinds = {"N": int, "FRAME": int, "FILE": PATH, "DIR": PATH, "TABLE": PATH}
    settings.setdefault("type", kinds.get(settings.get("metavar", "")))
    return click.option(*names, show_default=bool(settings.get("default")), **settings)


def flag(*names: str, help: str) -> Callable[[F], F]:
    return click.option(*names, is_flag=True, help=help)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def key_and_value(text: str, name: str, form: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise VqpipeError(f"{name} takes {form}, not '{text}'.")
    return key.strip(), value


def without_unset(given: dict[str, Any]) -> dict[str, Any]:
    """What the user left out is left to the library's defaults."""
    return {key: value for key, value in given.items() if value is not None and value != ()}


def with_sides(given: dict[str, Any]) -> dict[str, Any]:
    """The same, with --ref and --ref-right as one input, and --dist and --dist-right."""
    from ..media.reading import one_side

    sides = {side: one_side(side, given.pop(side, None), given.pop(f"{side}_right", None)) for side in ("ref", "dist")}
    return without_unset(given | sides)


as_json = flag("--json", "as_json", help="Print JSON instead of a table.")
summary_file = option("-o", "--output", metavar="FILE", help="Write the summary as .json, .csv, .md or .tex.")
metrics = option("-m", "--metrics", metavar="A,B", multiple=True, help="Repeatable. `vqpipe metrics` lists them.")
plugins = option("--plugin", "plugins", metavar="FILE", multiple=True, help="A Python file of your own stages.")
threads = option("--threads", metavar="N", help="Threads to use. Default: the cores, up to 8.")
frames = option("--frames", metavar="N", help="Use only the first N frames.")
mapping = option("--mapping", metavar="NAME", help="cubic (default), cubic_free, logistic4, logistic5, linear or none.")
stage_options = option(
    "--set",
    "options",
    metavar="STAGE.OPTION=VALUE",
    multiple=True,
    callback=lambda _, __, texts: dict(key_and_value(text, "--set", "STAGE.OPTION=VALUE") for text in texts),
    help="A stage's option.",
)

storage = together(
    option(
        "--layout",
        metavar="LAYOUT",
        help="auto (default), mono, sbs, tb, frames, streams or mvhevc. Add _rl if the right eye comes first.",
    ),
    option("--size", metavar="WxH", help="Of raw files. Default: from the name."),
    option("--pix-fmt", metavar="NAME", help="Of raw files, such as yuv420p10le."),
    option("--fps", metavar="RATE", help="Of inputs without timestamps."),
)
reference = together(
    option("-r", "--ref", metavar="INPUT", help="The reference, or its left eye; - is standard input."),
    option("--ref-right", metavar="INPUT", help="The reference's right eye."),
)
inputs = together(
    reference,
    option("-d", "--dist", metavar="INPUT", help="The encode, or its left eye."),
    option("--dist-right", metavar="INPUT", help="The encode's right eye."),
    storage,
    option("--ref-layout", metavar="LAYOUT", help="--layout for the reference only."),
    option("--dist-layout", metavar="LAYOUT", help="--layout for the encode only."),
    option("--ref-offset", metavar="N", help="Skip the reference's first N frames."),
    option("--dist-offset", metavar="N", help="Skip the encode's first N frames."),
    flag("--sync", help="Find the offset from the first frames."),
    option("--pair", metavar="order|time", help="Pair frames by order (default) or by timestamp."),
    option("--scale", metavar="NAME", help="To the reference's size: bicubic (default), lanczos or none."),
)
ratings = together(
    option("--on", metavar="COLUMNS", help="What joins the tables: name, or a,b, or ours=theirs."),
    option("--target", metavar="COLUMN", help="The viewers' score. Default: DMOS or MOS."),
    option("--hidden-reference", metavar="CONDITION", help="Use DMOS = MOS - the MOS of this condition + 5."),
    option("--sheet", metavar="NAME", help="The sheet of an xlsx file."),
    option("--encoding", metavar="NAME", help="Of a text table, such as cp1250."),
    option("--decimal", metavar=".|,", help="The decimal mark, where it is ambiguous."),
)
