"""Runs a command line in the test's own process, which spares starting a Python. For pipes, signals and
start-up, use `running.command`."""

import contextlib
import io
from types import SimpleNamespace

from vqpipe.cli.main import execute


def called(*arguments, status=0, cwd="."):
    out, errors = io.StringIO(), io.StringIO()
    with contextlib.chdir(cwd), contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        found = execute([str(argument) for argument in arguments])
    assert "failed unexpectedly" not in errors.getvalue(), errors.getvalue()
    assert found == status, errors.getvalue()
    return SimpleNamespace(stdout=out.getvalue(), stderr=errors.getvalue())
