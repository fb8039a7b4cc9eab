"""The entry point: the list of commands, and how errors and signals become exit statuses."""

import gc
import importlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from ..errors import IncompleteError, VqpipeError, suggestion, worded
from ..system import share_one_heap
from ..version import __version__
from .messages import Exit, tell

_STOPPING_SECONDS = 3
_COMMANDS = (
    *("score", "compare", "diagnose", "tail", "pool", "run", "evaluate", "fit"),
    *("features", "report", "view", "maps", "probe", "metrics", "demo"),
)


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Each is the function of its name in the module of its name, imported only if it is needed."""
        module = importlib.import_module(f".{cmd_name}", __package__) if cmd_name in _COMMANDS else None
        command: click.Command | None = getattr(module, cmd_name, None)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in _COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            hint = suggestion(args[0].lower(), _COMMANDS)
            raise VqpipeError(f"There is no command '{args[0]}'.{hint} `vqpipe --help` lists them.")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # which Click would turn into "Aborted!" and status 1
            sys.exit(Exit.INTERRUPTED)


@click.group(
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
@click.version_option(__version__, message="vqpipe %(version)s")
@click.option("--debug", is_flag=True, expose_value=False, help="Show tracebacks. Works after any command too.")
def program() -> None:
    """Measure the quality of stereoscopic video, frame by frame.

    Exit status: 0 done, 1 stopped part-way (what was scored is kept), 2 refused before scoring,
    3 gate missed, 130 interrupted.
    """


def execute(arguments: Sequence[str]) -> int:
    """Runs a command line and returns its exit status."""
    try:
        program([argument for argument in arguments if argument != "--debug"], prog_name="vqpipe")
    except SystemExit as done:
        return int(done.code or 0)
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except Exception as error:
        if "--debug" in arguments:
            traceback.print_exc()
        if not isinstance(error, VqpipeError):
            tell("error", f"{worded(error)} --debug shows where.")
            return Exit.INCOMPLETE
        tell("error", str(error))
        return Exit.INCOMPLETE if isinstance(error, IncompleteError) else Exit.REFUSED
    return Exit.DONE


def _handle_signals() -> None:
    deaf_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal deaf_until
        # A second signal must not cut the summary short; `timeout` and shells often send two.
        if time.monotonic() > deaf_until:
            deaf_until = time.monotonic() + _STOPPING_SECONDS
            raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)


def main() -> NoReturn:
    # Our own threads fill the cores, and these libraries' pools would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(150_000)  # imports make many objects and no garbage
    share_one_heap()
    _handle_signals()
    status = execute(sys.argv[1:])
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if status == Exit.INTERRUPTED:
        os._exit(status)  # does not wait for a thread that is deep in a slow stage
    gc.freeze()  # spares a last collection of everything
    sys.exit(status)
