"""On PYTHONPATH, this takes away from every Python process what Windows lacks, or does otherwise."""

import builtins
import io
import os
import select
import selectors  # noqa: F401 (the standard library keeps its own use of select, as it has on Windows)
import sys

for name in ("fcntl", "pwd", "grp", "resource", "termios"):
    sys.modules[name] = None
for name in (
    *("pread", "preadv", "readv", "pwrite", "O_NONBLOCK", "getuid", "geteuid", "getppid", "mkfifo"),
    *("sched_getaffinity", "sched_getscheduler", "sched_setscheduler", "posix_fadvise"),
):
    delattr(os, name)
del select.select


def _refusing_open_files(function):
    def refusing(*paths, **keywords):
        held = {os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd")}
        for path in paths if not keywords.get("dir_fd") else ():
            # filelock has its own code for Windows, which cannot run here.
            if os.path.realpath(path) in held and ".lock" not in os.fspath(path):
                raise PermissionError(13, "The file is open", path)
        return function(*paths, **keywords)

    return refusing


os.replace, os.unlink = _refusing_open_files(os.replace), _refusing_open_files(os.unlink)


def _open(file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *rest, _open=io.open, **keywords):
    if "b" not in mode:
        encoding = "cp1252" if encoding in (None, "locale") else encoding
        newline = "\r\n" if newline is None and "r" not in mode else newline
    return _open(file, mode, buffering, encoding, errors, newline, *rest, **keywords)


builtins.open = io.open = _open
