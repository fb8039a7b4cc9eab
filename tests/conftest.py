import gc
import os
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

# The tests' own processes fill the cores, and the idle threads of these libraries would spin beside them.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
gc.set_threshold(150_000)  # Imports and compiling make many objects and little garbage.

from support.running import command, strict_json, wait_until  # noqa: E402 (it loads NumPy)


@pytest.fixture(autouse=True)
def no_thread_is_left_behind():
    yield
    wait_until(lambda: not any(thread.name.startswith("vqpipe") for thread in threading.enumerate()), seconds=10)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder that `vqpipe demo` wrote, and what it printed."""
    folder = tmp_path_factory.mktemp("demo") / "vqpipe-demo"
    return folder, command("demo", "--out", folder).stdout


class Cluster:
    """A real Dask scheduler and its workers, on the loopback address only."""

    def __init__(self, folder):
        self._folder, self._file, self.processes = folder, folder / "scheduler.json", []
        self._start("scheduler", "--port", "0")
        wait_until(lambda: self._file.exists() and self._file.read_text().rstrip().endswith("}"))
        self.address = strict_json(self._file.read_text())["address"]
        assert self.address.startswith("tcp://127.0.0.1:")

    def _start(self, *arguments, env=None):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        line = [Path(sys.executable).with_name("dask"), *arguments, "--scheduler-file", self._file, *local]
        with (log := self._folder / f"{len(self.processes)}.log").open("w") as errors:
            self.processes.append(subprocess.Popen(line, stderr=errors, cwd=self._folder, env=env))
        return log

    def add_workers(self, count, *options, env=None):
        logs = [self._start("worker", "--nthreads", "1", *(options or ["--no-nanny"]), env=env) for _ in range(count)]
        wait_until(lambda: all("Registered to" in log.read_text() for log in logs))
        return self.processes[-count:]


@pytest.fixture
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    for process in reversed(started.processes):
        for child in psutil.Process(process.pid).children(recursive=True):
            child.kill()
        process.kill()
        process.wait()
