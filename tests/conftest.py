import threading

import pytest

from support.running import command, wait_until


@pytest.fixture(autouse=True)
def no_thread_is_left_behind():
    yield
    wait_until(lambda: not any(thread.name.startswith("vqpipe") for thread in threading.enumerate()), seconds=10)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder that `vqpipe demo` wrote, and what it printed."""
    folder = tmp_path_factory.mktemp("demo") / "vqpipe-demo"
    return folder, command("demo", "--out", folder).stdout
