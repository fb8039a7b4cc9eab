"""Is this the same run? The one answer, for resuming a log and for skipping a finished encode.

A run is known by its settings, the content of its inputs, and the code that makes its numbers.
"""

from __future__ import annotations

import functools
import hashlib
import importlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..media.options import DEFAULTS, OPTIONS
from ..pipeline.plan import Plan
from ..results.summary import Record
from ..stage import Stage
from ..version import __version__

#: Of a summary's `inputs`. Files are known by their content, so a folder may be moved, and the rest follows from
#: settings that are compared themselves.
_NOT_COMPARED = {"name", "path", "layout_source", "frames_hint", "offset", "fingerprint", "conversions", "account"}
_LIBRARIES = ("av", "numpy")


class Comparison(NamedTuple):
    #: Why the stored rows do not hold for the new run.
    differences: list[str]
    #: Other code made them, and it claims the same numbers. Some frames are scored again to be sure.
    code_differs: bool
    #: Not even a path or a check differs, so the stored summary holds as it is.
    identical: bool


def compare(stored: Record, new: Record, default_options: dict[str, Any]) -> Comparison:
    """`default_options` are the stages' own. Whatever an older record lacks counts as its default."""
    old: dict[str, Any] = DEFAULTS | {"scenes": False} | stored.settings
    deciding = ["metrics", *(name for name, option in OPTIONS.items() if option.decides_rows), "scenes", "plugins"]
    settings = [text for name in deciding for text in _changes(name, old[name], new.settings[name])]
    for stage, options in new.settings["options"].items():
        settings += _option_changes(stage, default_options.get(stage, {}) | old["options"].get(stage, {}), options)
    differences = [
        *(f"the settings differ: {text}" for text in settings),
        *(f"the inputs differ: {text}" for text in _input_changes(stored.inputs, new.inputs)),
        *_code_changes(stored.code, new.code),
    ]
    identical = (
        not differences
        and stored.code == new.code
        and all(old[name] == new.settings[name] for name in OPTIONS)
        and _paths(stored) == _paths(new)
    )
    return Comparison(differences, stored.code != new.code, identical)


def _paths(record: Record) -> list[str | None]:
    return [file["path"] for clip in record.inputs.values() for file in clip["files"]]


def _changes(name: str, old: Any, new: Any) -> list[str]:
    return [] if old == new else [f"{name} was {_shown(old)} and is now {_shown(new)}"]


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key} ({str(item)[:8]})" for key, item in value.items()] or None
    return "unset" if value is None else ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _option_changes(stage: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for name, value in new.items():
        # An option that names a file is covered by the fingerprint of the stage's files.
        names_file = "files_fingerprint" in old and old.get(name) and os.path.isabs(str(value))
        if not names_file:
            yield from _changes(f"{stage}.{name}", old.get(name), value)


def _input_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if old.keys() != new.keys():
        yield from _changes("what was given", list(old), list(new))
        return
    for side, clip in new.items():
        if clip["layout"] != old[side]["layout"]:
            yield f"the {side} layout was {old[side]['layout']}, and is now {clip['layout']}"
            continue
        for before, now in zip(old[side]["files"], clip["files"], strict=True):
            if before["fingerprint"] != now["fingerprint"]:
                what = "has been modified" if before["path"] == now["path"] else f"is not {before['name']}"
                yield f"the {side} input {now['name']} {what}"
            elif before.get("revision", 1) != now["revision"]:
                yield f"a correction changed how {now['name']} is read"
            else:
                yield from _description_changes(f"{side}.files", before, now)
        yield from _description_changes(side, old[side], clip)


def _description_changes(where: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key, value in new.items():
        # What was not known before may be known now. If that changes a number, the rows scored again show it.
        if old.get(key) is not None and key not in _NOT_COMPARED and key != "files":
            yield from _changes(f"{where}.{key}", old[key], value)


def _code_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    before, now = old.get("revisions", {}), new["revisions"]
    for stage in now:
        if before.get(stage, 1) != now[stage]:
            yield f"a correction changed the numbers of the stage {stage}"
    for package, digest in new["packages"].items():
        if old.get("packages", {}).get(package, digest) != digest:
            yield f"the code of {package} has changed"


def describe_code(plan: Plan, own_stages: Iterable[Stage]) -> dict[str, Any]:
    """The summary's `code`. `own_stages` are the caller's objects, which belong to no installed package."""
    own = {type(stage) for stage in own_stages}
    trusted, packages = [source_digest(), *(_version_of(name) for name in _LIBRARIES)], {}
    for stage in plan.stages:
        package = type(stage).__module__.partition(".")[0]
        # Plug-in files load as vqpipe_plugin_NAME, and are fingerprinted among the settings.
        if package == "vqpipe" or package.startswith("vqpipe_plugin_") or type(stage) in own:
            continue
        if stage.revision is None:  # it does not say when its numbers change, so any change to it may
            packages[package] = _package_digest(package)
        else:
            trusted.append(_package_digest(package))
    return {
        "build": _digest(text.encode() for text in trusted),
        "revisions": {stage.name: stage.revision or 1 for stage in plan.stages},
        "packages": packages,
    }


def installed_version() -> str:
    return f"{sys.modules['vqpipe'].__version__} (build {source_digest()})"


@functools.cache
def source_digest() -> str:
    """Of this vqpipe, which tells apart two checkouts that carry one version number."""
    folders = [Path(__file__).parents[1], Path(importlib.import_module("vqpipe.stages").__path__[0])]
    making_numbers = [folders[0] / name for name in ("media", "native", "pipeline", "results")]
    files = [file for folder in (*making_numbers, folders[1]) for file in _python_files(folder)]
    return _digest([__version__.encode(), *map(_source, files)])


@functools.cache
def _package_digest(name: str) -> str:
    module = sys.modules.get(name)
    files = [file for folder in getattr(module, "__path__", ()) for file in _python_files(Path(folder))]
    if not files and getattr(module, "__file__", None):
        files = [str(getattr(module, "__file__", ""))]
    return _digest(map(_source, files))


def _version_of(library: str) -> str:
    return str(getattr(sys.modules.get(library), "__version__", ""))


def _python_files(folder: Path) -> list[str]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        found += [os.path.join(parent, name) for name in sorted(names) if name.endswith((".py", ".so", ".pyd"))]
    return found


def _source(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            source = file.read()
    except OSError:  # as in a zipped package
        return b""
    return source.replace(b"\r", b"")  # Git may check it out with Windows' line ends.


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
