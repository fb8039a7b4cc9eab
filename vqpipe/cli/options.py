"""Options that several commands share. Their names are the library's keywords."""

import functools
from collections.abc import Callable
from dataclasses import Field
from pathlib import Path
from typing import Any, TypeVar

import click

from ..errors import VqpipeError
from ..evaluation.options import option_fields
from ..media.options import DEFAULTS, Scope, flag_of, options_in, with_eyes_joined
from .help_layout import Command, Option

F = TypeVar("F", bound=Callable[..., Any])

#: Paths are checked where they are used, which gives better messages.
PATH = click.Path(path_type=Path, readable=False)


def command(example: str, **settings: Any) -> Callable[[Callable[..., Any]], click.Command]:
    """`click.command`, whose help lists the options under their headings and ends with an example."""
    return click.command(cls=Command, epilog=example, **settings)


def option(*names: str, **settings: Any) -> Callable[[F], F]:
    """`click.option`, with the type taken from the metavar."""
    kinds = {"N": int, "FRAME": int, "FILE": PATH, "DIR": PATH, "TABLE": PATH}
    settings.setdefault("type", kinds.get(settings.get("metavar", "")))
    return click.option(*names, cls=Option, show_default=bool(settings.get("default")), **settings)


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
    return without_unset(with_eyes_joined(given))


def input_options(scope: Scope) -> Callable[[F], F]:
    """A flag for each input option of `scope`. One that is not given is None."""
    flags: list[Callable[[Any], Any]] = []
    for name, described in options_in(scope).items():
        spelled = flag_of(name)
        if described.python_only:
            continue
        is_of_one_input = described.scope in Scope.FILE | Scope.REF | Scope.DIST
        heading = "How files are read" if is_of_one_input else "Choosing and matching frames"
        shown: dict[str, Any] = {"help": described.help, "heading": heading}
        if Scope.DIST not in scope and name in ("ref_layout", "ref_crop"):
            shown["help"] = f"The same as {flag_of(name.removeprefix('ref_'))}, as there is only one input."
        if described.metavar:
            flags.append(option(spelled, metavar=described.metavar, **shown))
        else:
            both = f"{spelled}/--no-{spelled[2:]}" if DEFAULTS[name] else spelled
            flags.append(option(both, is_flag=True, default=None, **shown))
    return together(*flags)


def _one_input(*names: str, help: str) -> Callable[[F], F]:
    """Click would silently keep the last of several."""

    def only(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> str | None:
        if len(set(given)) > 1:
            side = str(parameter.name).removesuffix("_right")
            several = " To score several encodes of one source, use `vqpipe compare`." if side == "dist" else ""
            raise VqpipeError(
                f"{flag_of(str(parameter.name))} is given twice, with different files.{several} "
                f"If each eye has its own file, give the left with --{side} and the right with --{side}-right."
            )
        return given[0] if given else None

    return click.option(*names, metavar="INPUT", multiple=True, callback=only, help=help)


as_json = flag("--json", "as_json", help="Print JSON instead of a table.")
summary_file = option("-o", "--output", metavar="FILE", help="Write the summary as .json, .csv, .md or .tex.")
metrics = option(
    "-m", "--metrics", metavar="A,B", multiple=True, help="What to score. `vqpipe metrics` lists the names."
)
plugins = option("--plugin", "plugins", metavar="FILE", multiple=True, help="A Python file of your own stages.")
_for_speed = functools.partial(option, heading="Cores and machines")
threads = _for_speed(
    "--threads", metavar="N", help="Threads in each process. Default: its share of the cores, up to 8."
)
workers = together(
    _for_speed("--workers", metavar="N", help="Processes to score on. A long encode is split among them."),
    _for_speed("--scheduler", metavar="ADDRESS", help="Score on this Dask cluster."),
    _for_speed("--segment-frames", metavar="N", help="The length of the pieces of a split encode."),
)
stage_options = option(
    "--set",
    "options",
    metavar="STAGE.OPTION=VALUE",
    multiple=True,
    callback=lambda _, __, texts: dict(key_and_value(text, "--set", "STAGE.OPTION=VALUE") for text in texts),
    help="Set a metric's option, such as vmaf.model=vmaf_4k_v0.6.1. `vqpipe metrics` lists them.",
)

reference = together(
    _one_input("-r", "--ref", "--reference", "ref", help="The reference, or its left eye; - is standard input."),
    _one_input("--ref-right", help="The reference's right eye."),
)
inputs = together(
    reference,
    _one_input("-d", "--dist", "--distorted", "dist", help="The encode, or its left eye."),
    _one_input("--dist-right", help="The encode's right eye."),
)


def _rating_option(field: Field[Any]) -> Callable[[Any], Any]:
    """It is None unless given, so that a config's value stands."""
    name, about = f"--{field.name.replace('_', '-')}", field.metadata
    shown = {"help": about["description"], "heading": "Viewers' scores"}
    if field.default is False:
        return option(name, is_flag=True, default=None, **shown)
    return option(name, metavar=about["metavar"], **shown)


#: How a table of viewers' scores is read, and then how metrics are compared with it.
ratings = together(*(_rating_option(field) for field in option_fields() if field.metadata["for_fit"]))
statistics = together(*(_rating_option(field) for field in option_fields() if not field.metadata["for_fit"]))
