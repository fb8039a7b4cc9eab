"""Flags that were released, that the docs show, or that a message advises, as the parser takes them."""

import ast
import json
import re
import shlex

import click
import pytest

from support.running import PROJECT
from vqpipe.cli.main import program

CONTEXT = click.Context(program)
COMMANDS = {name: program.get_command(CONTEXT, name) for name in program.list_commands(CONTEXT)}
RECORDED = json.loads((PROJECT / "tests" / "project" / "interface.json").read_text())


def parse(name, arguments):
    return COMMANDS[name].make_parser(click.Context(COMMANDS[name])).parse_args(list(arguments))[0]


def is_taken(name, flag):
    try:
        parse(name, [flag, "1"])
    except click.NoSuchOption:
        return False
    return True


@pytest.mark.parametrize("name", COMMANDS)
def test_every_recorded_flag_is_parsed(name):
    assert [flag for flag in RECORDED[f"vqpipe {name}"] if not is_taken(name, flag)] == []
    assert not is_taken(name, "--no-such-flag")


def test_the_commands_in_the_docs_parse():
    text = "\n".join(page.read_text() for page in (PROJECT / "README.md", *(PROJECT / "docs").glob("*.md")))
    lines = re.findall(r"^(?:\$ )?vqpipe ([a-z]+ .*?)(?: +[|#>].*)?$", text.replace("\\\n", " "), re.MULTILINE)
    commands = [shlex.split(line) for line in lines if line.split()[0] in COMMANDS]
    assert len(commands) > 20
    for name, *arguments in commands:
        parse(name, arguments)


def test_every_flag_that_a_message_advises_exists():
    advised = set()
    for path in (*(PROJECT / "vqpipe").rglob("*.py"), *(PROJECT / "stages").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                advised |= set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*[a-z0-9](?![\w-])", node.value))
    of_other_programs = {"--force-reinstall", "--only-binary"}
    unknown = {flag for flag in advised if not any(is_taken(name, flag) for name in COMMANDS)}
    assert "--shortest" in advised
    assert unknown - of_other_programs == {"--debug"}  # which every command takes before it is parsed
