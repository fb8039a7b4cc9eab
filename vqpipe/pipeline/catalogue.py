"""Finds stages by name: the caller's own, then those in the `vqpipe.stages` entry-point group."""

from __future__ import annotations

import functools
import importlib.util
import pkgutil
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import VqpipeError, suggestion
from ..files import PathLike
from ..names import canonical
from ..remarks import Remarks
from ..stage import Column, Map, Metric, Stage

_GROUP = _PACKAGE = "vqpipe.stages"


class Catalogue:
    """A stage is loaded when its name is asked for; all are, if a name is not found.

    Searching the installed packages takes 30 ms, so it waits until a name is used that one of them could have.
    """

    def __init__(self, extra: Iterable[Stage | PathLike], remarks: Remarks) -> None:
        self._remarks = remarks
        #: Where the stages of each name are, as "module:attribute".
        self._unloaded = _built_in_places("RESERVED")
        self._has_searched = False
        self._bundles: dict[str, list[Stage]] = {}
        self._providers: dict[str, Stage] = {}
        self._stages: dict[str, Stage] = {}
        #: Plug-ins have these names, so a built-in stage that has one is left out.
        self._taken: set[str] = set()
        for item in extra:
            for stage in _as_stages(_load_file(Path(item)) if isinstance(item, str | Path) else item):
                for name in _names_of(stage):
                    self._take(name)
                self._add(stage)

    def _search_packages(self) -> None:
        if self._has_searched:
            return
        self._has_searched = True
        from importlib.metadata import entry_points

        # A checkout's installed metadata may be older than its table, so our own entries there are passed over.
        others = {canonical(entry.name): entry.value for entry in entry_points(group=_GROUP)}
        others = {name: place.partition("[")[0].strip() for name, place in others.items() if not _is_built_in(place)}
        found = _built_in_places("BUILT_IN") | others
        self._unloaded |= {name: place for name, place in found.items() if name not in _reserved_names()}
        self._taken |= others.keys() - _reserved_names()

    def _take(self, name: str) -> None:
        self._search_packages()
        if place := self._unloaded.pop(name, None):
            if not _is_built_in(place) or name in _reserved_names():
                raise VqpipeError(f"The name '{name}' belongs to an installed stage. Choose another.")
            self._remarks.note(f"Your own '{name}' takes the place of the built-in one.")
        self._taken.add(name)

    def stages(self) -> list[Stage]:
        self._load_all()
        return list(self._stages.values())

    def select(self, name: str) -> list[tuple[Stage, Metric | Column]]:
        """What `-m name` asks for: a metric, or all that a stage or a group of stages measures."""
        name = canonical(name)
        self._find(name)
        stages = [self._providers[name]] if name in self._providers else self._bundles.get(name, [])
        found = [(s, output) for s in stages for output in s.gives() if not isinstance(output, Map)]
        if exact := [(stage, output) for stage, output in found if output.name == name]:
            return exact
        if found and name not in self._providers:
            return found
        if stages:
            raise VqpipeError(f"'{name}' is a map, not a metric. `vqpipe maps` saves it as pictures.")
        known = [*self._names(Metric), *self._bundles.keys() - self._providers.keys()]
        raise VqpipeError(f"Unknown metric '{name}'.{suggestion(name, known)} `vqpipe metrics` lists them.")

    def map_provider(self, name: str) -> Stage:
        self._find(name)
        if name not in self._names(Map):
            self._load_all()
            raise VqpipeError(f"Unknown map '{name}'.{suggestion(name, self._names(Map))} `vqpipe metrics` lists them.")
        return self._providers[name]

    def _names(self, kind: type) -> list[str]:
        return [o.name for stage in self._stages.values() for o in stage.gives() if isinstance(o, kind)]

    def _find(self, name: str) -> None:
        if name not in _reserved_names():
            self._search_packages()
        if name in self._unloaded:
            self._load(name, self._unloaded.pop(name))
        if name not in self._providers and name not in self._bundles:
            self._load_all()

    def _load_all(self) -> None:
        self._search_packages()
        while self._unloaded:
            name = next(iter(self._unloaded))
            try:
                self._load(name, self._unloaded.pop(name))
            except VqpipeError as error:  # someone's broken plug-in should not stop other work
                self._remarks.warn(str(error))

    def _load(self, name: str, place: str) -> None:
        try:
            stages = _as_stages(pkgutil.resolve_name(place.replace(" ", "")))
        except Exception as error:
            raise VqpipeError(f"The stage '{name}' ({place}) cannot be loaded: {error!r}.") from error
        if _is_built_in(place) and name not in _reserved_names():
            stages = [stage for stage in stages if self._taken.isdisjoint(_names_of(stage))]
        for stage in stages:
            self._add(stage)
        self._bundles.setdefault(name, stages)

    def _add(self, stage: Stage) -> None:
        known = self._stages.get(stage.name)
        if known is not None and type(known) is type(stage) and vars(known) == vars(stage):
            return
        names = [output.name for output in stage.gives()]
        for name in (stage.name, *names):
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise VqpipeError(f"The name '{name}' must be lower-case letters, digits and underscores.")
            if known is not None or name in self._providers:
                raise VqpipeError(f"Two stages use the name '{name}'. Rename one.")
        self._stages[stage.name] = stage
        self._bundles[stage.name] = [stage]
        self._providers |= dict.fromkeys(names, stage)


def weighted_variant(name: str, value: str, weights: Iterable[str]) -> Stage:
    """A new member of the weighted family, as a config describes one."""
    stage: Stage = _built_in("Weighted")(canonical(name), canonical(value), [canonical(weight) for weight in weights])
    return stage


def _built_in(name: str) -> Any:
    """The stages lie beside the pipeline and not below it, so they are reached as a plug-in is."""
    return pkgutil.resolve_name(f"{_PACKAGE}:{name}")


def _built_in_places(table: str) -> dict[str, str]:
    return {name: f"{_PACKAGE}.{place}" for place, names in _built_in(table).items() for name in names}


def _is_built_in(place: str) -> bool:
    return place.startswith((f"{_PACKAGE}.", f"{_PACKAGE}:")) or place == _PACKAGE


@functools.cache
def _reserved_names() -> frozenset[str]:
    return frozenset(_built_in_places("RESERVED"))


def _names_of(stage: Stage) -> list[str]:
    return [stage.name, *(output.name for output in stage.gives())]


def _as_stages(value: Any) -> list[Stage]:
    items = value if isinstance(value, list | tuple) else [value]
    stages = [item() if isinstance(item, type) else item for item in items]
    for stage in stages:
        if not isinstance(stage, Stage) or not isinstance(getattr(stage, "name", None), str):
            raise VqpipeError(f"{stage!r} is not a stage. Derive it from vqpipe.Stage and give it a name.")
    return stages


def _load_file(path: Path) -> Any:
    """The `STAGES` list of a user's Python file."""
    spec = importlib.util.spec_from_file_location(f"vqpipe_plugin_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise VqpipeError(f"The plug-in {path} is not a Python file. Check the path.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise VqpipeError(f"The plug-in {path} cannot be loaded: {error!r}.") from error
    if not hasattr(module, "STAGES"):
        raise VqpipeError(f"The plug-in {path} names no stages. End it with STAGES = [MyStage()].")
    return module.STAGES
