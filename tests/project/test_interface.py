"""What users script against. interface.json grows with each release, and loses nothing."""

import inspect
import json
from pathlib import Path

import click

import vqpipe
import vqpipe.stages
from vqpipe.cli.main import program
from vqpipe.sets import config

RECORDED = Path(__file__).with_name("interface.json")


def members(thing):
    """A callable's parameters, with their defaults and positions, and a class's public attributes."""
    found = []
    made_for_users = (vqpipe.Result, vqpipe.Stream, vqpipe.Viewer, vqpipe.VqpipeError, vqpipe.IncompleteError)
    if thing not in (*made_for_users, vqpipe.Note):  # A note is made as any text is.
        for number, p in enumerate(inspect.signature(thing).parameters.values()):
            default = "" if p.default is p.empty else f"={p.default!r}"
            found.append(f"{number}:" * (p.kind is p.POSITIONAL_OR_KEYWORD) + p.name + default)
    if inspect.isclass(thing):
        found += [f".{name}" for name, member in vars(thing).items() if name[0] != "_" and inspect.isfunction(member)]
    return found


def interface():
    context, listed = click.Context(program), vqpipe.list_metrics()
    commands = {name: program.get_command(context, name) for name in program.list_commands(context)}
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (vqpipe, vqpipe.stages)
        for name in module.__all__
    }
    sections = (config.Config, config.Sequence, config.Variant, config.Pattern, config.Nama3ds1, config.Subjective)
    return {
        **{name: members(thing) for name, thing in public.items() if callable(thing)},
        **{
            f"vqpipe {name}": [flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"]
            for name, command in commands.items()
        },
        **{f"config {section.__name__}": list(section.model_fields) for section in sections},
        "metrics": list(listed["metrics"]),
        "maps": list(listed["maps"]),
        "options": [f"{name}={option['default']}" for name, option in listed["options"].items()],
    }


def test_nothing_public_is_lost_and_nothing_is_added_unrecorded():
    def entries(listing):
        return {(name, entry) for name, listed in listing.items() for entry in ["", *listed]}

    assert entries(interface()) == entries(json.loads(RECORDED.read_text()))


def test_the_docs_name_everything_public():
    manual = Path(__file__).parents[2].joinpath("docs", "python.md").read_text()
    assert [name for name in (*vqpipe.__all__, *vqpipe.stages.__all__) if name not in manual] == []
