"""From a config to the encodes to score. Every problem is gathered before any is reported."""

from __future__ import annotations

import collections
import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import VqpipeError
from ..files import PathLike
from ..media.options import is_path, with_eyes_joined
from ..media.readers.stills import sequence_files
from ..pipeline.catalogue import Catalogue, weighted_variant
from ..pipeline.options import group_by_stage, options_of
from ..pipeline.plan import Plan, metric_names
from ..remarks import Remarks
from ..scoring.request import Request
from ..stage import Stage
from .config import Config, Sequence, explain, read_config
from .encodes import Encode, SetPlan, refusal
from .manifest import PATH_KEYS, read_manifest, resolve
from .patterns import nama3ds1_sequences, pattern_sequences
from .ratings import check_ratings, find_ratings


@contextlib.contextmanager
def _noting(problems: list[str], prefix: str = "") -> Iterator[None]:
    try:
        yield
    except VqpipeError as error:
        problems.append(f"{prefix}{error}")


def load_config(source: PathLike | Mapping[str, Any], remarks: Remarks) -> tuple[Config, Path]:
    """The config, and the folder that it is relative to."""
    if not (isinstance(source, Mapping) or is_path(source)):
        raise VqpipeError(f"config takes the path of a TOML file, or a dict, not {source!r}.")
    document = dict(source) if isinstance(source, Mapping) else read_config(Path(source), remarks)
    try:
        config = Config.model_validate(document)
    except ValidationError as error:
        prefix = "" if isinstance(source, Mapping) else f"{source}: "
        raise refusal([prefix + sentence for sentence in explain(error, Config)]) from None
    return config, Path() if isinstance(source, Mapping) else Path(source).parent


def plan_set(config: Config, home: Path, remarks: Remarks) -> SetPlan:
    """Data is found below the config's `root`, and plug-ins and stage files beside the config."""
    root = resolve(home, config.root)
    plan, faults = SetPlan(), list[str]()
    sequences = _sequences(config, root, remarks, plan.gaps, faults)
    shared = _stage_settings(config, home, remarks, faults)
    for sequence, name in zip(sequences, _names(sequences, faults), strict=True):
        with _noting(faults, f"{name}: "):
            encode = _encode(name, sequence, config.input.input_options() | sequence.input_options() | shared)
            plan.encodes.append(encode)
            plan.gaps += [f"{path} does not exist." for path in _missing(encode.request)]
    if not (sequences or faults or plan.gaps):
        faults.append("The set has no encodes. Give [[sequences]], a manifest, a [pattern] or [nama3ds1].")
    with _noting(faults):
        plan.subjective = find_ratings(config, root, remarks)
        if plan.subjective and plan.encodes:
            labels = [{key: getattr(e, key) for key in ("name", "source", "condition", "series")} for e in plan.encodes]
            plan.subjective = check_ratings(plan.subjective, labels, config.nama3ds1 is not None, remarks)
    if faults or not plan.encodes:
        raise refusal(faults + plan.gaps)
    return plan


def _sequences(config: Config, root: Path, remarks: Remarks, gaps: list[str], faults: list[str]) -> list[Sequence]:
    sequences = [
        sequence.model_copy(
            update={key: str(resolve(root, text)) for key in PATH_KEYS if (text := getattr(sequence, key))}
        )
        for sequence in config.sequences
    ]
    if config.manifest:
        with _noting(faults):
            sequences += read_manifest(resolve(root, config.manifest), remarks, faults)
    if config.pattern:
        with _noting(faults):
            sequences += pattern_sequences(config.pattern, root, gaps)
    if config.nama3ds1:
        with _noting(faults):
            sequences += nama3ds1_sequences(config.nama3ds1, resolve(root, config.nama3ds1.folder), remarks, gaps)
    return sequences


def _stage_settings(config: Config, home: Path, remarks: Remarks, faults: list[str]) -> dict[str, Any]:
    variants = [weighted_variant(variant.name, variant.value, variant.weights) for variant in config.variants]
    plugins: list[Stage | PathLike] = [*(resolve(home, path) for path in config.plugins), *variants]
    metrics = config.metrics or (["weighted", "siti"] if config.nama3ds1 else None)
    if variants:
        metrics = [*(metrics or ()), *(variant.name for variant in variants)]
    options: dict[str, Any] = {}
    with _noting(faults):
        catalogue, found = Catalogue(plugins, remarks), len(faults)
        options = group_by_stage(config.options)
        for name in metric_names(metrics) if metrics else ():
            with _noting(faults):
                _anchor_paths(Plan(catalogue, [name], {}), options, home)
        if metrics and len(faults) == found:
            Plan(catalogue, metric_names(metrics), options)
    return {"metrics": metrics, "options": options, "plugins": plugins}


def _anchor_paths(plan: Plan, options: dict[str, Any], home: Path) -> None:
    for stage in plan.stages:
        given = options.get(stage.name, {})
        given |= {
            name: resolve(home, str(given[name]))
            for name, o in options_of(stage).items()
            if name in given and o.takes_as_path(given[name])
        }


def _names(sequences: list[Sequence], faults: list[str]) -> list[str]:
    """Without a name: source and condition, else the file's stem, with its folder where stems repeat."""
    stems = collections.Counter(Path(sequence.dist).stem for sequence in sequences)
    names = []
    for sequence in sequences:
        path = Path(sequence.dist)
        labels = (
            [sequence.source, sequence.series, sequence.condition] if sequence.source and sequence.condition else []
        )
        by_file = path.stem if stems[path.stem] == 1 else f"{path.parent.name}/{path.name}"
        names.append(sequence.name or "_".join(filter(None, labels)) or by_file)
    repeated = [name for name, count in collections.Counter(name.casefold() for name in names).items() if count > 1]
    faults += [f"Several encodes are named '{name}'. Give each its own name." for name in repeated]
    return names


def _encode(name: str, sequence: Sequence, settings: dict[str, Any]) -> Encode:
    request = Request(**with_eyes_joined(sequence.model_dump(include=set(PATH_KEYS))), **settings)
    source = sequence.source or (Path(sequence.ref).stem if sequence.ref else name)
    return Encode(name, source, sequence.condition or name, sequence.series, sequence.bitrate_kbps, request)


def _missing(request: Request) -> Iterator[str]:
    for path in (*request.paths, *filter(None, [request.ref_features])):
        with contextlib.suppress(VqpipeError):
            if Path(path).exists() or sequence_files(Path(path)):
                continue
        yield str(path)
