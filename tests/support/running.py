"""Running vqpipe as users do, and looking at what stages are given."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import vqpipe

COMMAND = [sys.executable, "-m", "vqpipe"]
PROJECT = Path(__file__).parents[2]
SLOW_PLUGIN = Path(__file__).with_name("slow_plugin.py")


def command(*arguments, status=0, **keywords):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, timeout=240, **keywords)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def start(*arguments, **keywords):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | keywords)


def input_flags(ref, dist):
    sides = {"--ref": ref, "--dist": dist}
    pairs = {flag: side if isinstance(side, tuple) else (side,) for flag, side in sides.items() if side}
    return [
        x for flag, paths in pairs.items() for pair in zip((flag, f"{flag}-right"), paths, strict=False) for x in pair
    ]


def strict_json(text):
    def refuse(word):
        raise ValueError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def scores(result):
    return result.to_dict()["scores"]


class Spy(vqpipe.Stage):
    name = "spy"

    def __init__(self, **needs):
        self.frames = {}
        self._needs = vqpipe.Needs(**{"ref": False, "dist": False} | needs)

    def needs(self):
        return self._needs

    def gives(self):
        return [vqpipe.Metric("spy", per_view=False)]

    def compute(self, frame):
        self.frames[frame.index] = frame
        return {"spy": frame.index}


def lumas_read(source, **settings):
    """What stages see of one input: an array with the axes (eye, frame, y, x)."""
    spy = Spy()
    vqpipe.score(source, metrics=[spy], **settings)
    return np.array([[view.luma for view in spy.frames[n].ref] for n in sorted(spy.frames)]).swapaxes(0, 1)


def account(path, **settings):
    """What `probe` says of each part of a file, as lines of text."""
    entries = vqpipe.probe(path, **settings)["files"][0]["account"]
    return "\n".join(f"{entry['treatment']}: {entry['part']} {entry['detail']}" for entry in entries)
