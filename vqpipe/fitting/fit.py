"""`fit`: a metric's free parameters from a scored set and its viewers' scores."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration import PARAMETERS_FORMAT, Calibrated
from ..errors import VqpipeError, counted, listed
from ..evaluation.statistics import agreement
from ..evaluation.subjective import Ratings, join
from ..files import PathLike, check_writable, save, to_json
from ..frames import Array
from ..names import canonical
from ..pipeline.catalogue import Catalogue
from ..pipeline.options import configured, group_by_stage
from ..remarks import Remarks
from ..scoring.stored import load_run
from ..sets.folder import Entry, SetFolder
from ..stage import Column
from ..version import __version__
from .optimising import Samples, optimise


def fit(
    folder: PathLike,
    subjective: PathLike | Any = None,
    *,
    metric: str,
    output: PathLike | None = None,
    options: Mapping[str, Any] | None = None,
    folds: int = 5,
    seed: int = 0,
    **ratings: str,
) -> dict[str, Any]:
    """Fits `metric` to viewers' scores from the features in a set's logs, and returns the parameter file's content.

    Without `subjective`, the table of the set's config is used. `ratings` are `on`, `target`,
    `hidden_reference`, `sheet`, `encoding` and `decimal`, as for `evaluate`.
    """
    remarks, set_folder = Remarks(), SetFolder(Path(folder))
    if folds < 2 or seed < 0:
        raise VqpipeError("--folds must be at least 2, and --seed at least 0.")
    record = set_folder.read()
    if subjective is None:
        if not record.subjective:
            raise VqpipeError(f"The set in {folder} has no viewers' scores. Give their table after the folder.")
        subjective = record.subjective["file"]
        ratings = {k: v for k, v in record.subjective.items() if k not in ("file", "mapping", "group")} | ratings
    if output is not None:
        check_writable(output, [set_folder.record_path, *[subjective] * isinstance(subjective, str | Path)])
    entries = [entry for entry in record.entries if canonical(metric) in entry.scores]
    stage = _stage(metric, options or {}, remarks)
    if not entries:
        raise VqpipeError(f"The set in {folder} has no finished scores of {stage.name}. Run it with that metric first.")
    if unfinished := [entry.name for entry in record.entries if stage.name not in entry.scores]:
        remarks.warn(f"{counted(len(unfinished), 'unfinished encode')} left out: {listed(unfinished)}.")

    reading = Ratings(**ratings)
    ours = reading.read([entry.table_row([]) for entry in entries], remarks)
    ours.name = "the set"
    joined = join(ours, reading.read(subjective, remarks), reading, remarks)
    entries = [entries[row] for row in joined.rows]
    samples = _samples(stage, set_folder, entries, joined.target)
    sources = np.array([entry.source for entry in entries])
    split = _split(sources, folds, seed)
    _check(stage, samples, joined.target_name, min(int((~np.isin(sources, held)).sum()) for held in split))

    held_out = np.empty(len(entries))
    for held in split:
        tested = np.isin(sources, held)
        held_out[tested] = optimise(stage, samples.subset(~tested), seed).predict(samples.subset(tested))
    final = optimise(stage, samples, seed)
    document = {
        "format": PARAMETERS_FORMAT,
        "version": __version__,
        "metric": stage.name,
        "options": {name: getattr(stage, name) for name in stage.form_options},
        "parameters": final.parameters,
        "target": joined.target_name,
        "seed": seed,
        "folds": split,
        "held_out": _figures(held_out, joined.target),
        "training": _figures(final.predict(samples), joined.target),
        "held_out_predictions": dict(zip(joined.names, held_out.tolist(), strict=True)),
        "notes": remarks.notes,
        "warnings": remarks.warnings,
    }
    if output is not None:
        save(output, to_json(document))
    return document


def _stage(metric: str, options: Mapping[str, Any], remarks: Remarks) -> Calibrated:
    catalogue = Catalogue((), remarks)
    stage = catalogue.select(metric)[0][0]
    grouped = group_by_stage(options)
    stage = configured(stage, grouped.pop(stage.name, {}))
    if not isinstance(stage, Calibrated):
        able = [other.name for other in catalogue.stages() if isinstance(other, Calibrated)]
        raise VqpipeError(f"{metric} has no parameters to fit. -m takes one of {listed(able)}.")
    if grouped:
        raise VqpipeError(f"--set names {listed(grouped)}, but only options of {stage.name} matter to its fit.")
    return stage


def _samples(stage: Calibrated, folder: SetFolder, entries: list[Entry], target: Array) -> Samples:
    names = [output.name for output in stage.gives() if isinstance(output, Column)]
    logs = []
    for entry in entries:
        rows = load_run(folder.path / entry.log).rows
        logs.append({name: rows.column(name) for name in names})
    lengths = np.array([log[names[0]].size for log in logs])
    return Samples({name: np.concatenate([log[name] for log in logs]) for name in names}, lengths, target)


def _split(sources: Array, folds: int, seed: int) -> list[list[str]]:
    """The sources that each fold holds out. No scene is on both sides of a fold."""
    distinct = np.random.default_rng(seed).permutation(np.unique(sources))
    if distinct.size < 2:
        raise VqpipeError("A fit is tested on sources that it has not seen, so it needs two or more. This set has one.")
    return [sorted(part.tolist()) for part in np.array_split(distinct, min(folds, distinct.size))]


def _check(stage: Calibrated, samples: Samples, target_name: str, smallest_training_set: int) -> None:
    scale, low, high = stage.target_range(), samples.target.min(), samples.target.max()
    if low == high:
        raise VqpipeError(f"Every {target_name} is {low:g}, so there is nothing to fit.")
    # DMOS from a hidden reference can pass the top of the scale a little.
    if scale and (low < scale[0] - 1 or high > scale[1] * 1.2 or high < scale[1] / 10):
        raise VqpipeError(
            f"{target_name} runs from {low:g} to {high:g}, and {stage.name} predicts {scale[0]:g} to {scale[1]:g}. "
            f"Choose the matching scale with --set; `vqpipe metrics {stage.name}` lists the options."
        )
    if smallest_training_set <= (count := len(stage.free_parameters())):
        raise VqpipeError(
            f"{stage.name} has {count} parameters, and a fold leaves only {smallest_training_set} rated encodes "
            "to fit them to. Add encodes, or raise --folds."
        )


def _figures(predicted: Array, target: Array) -> dict[str, Any]:
    found, _ = agreement(predicted, target, None, "none")
    figures = {key: found[key] for key in ("n", "status", "direction", "plcc", "plcc_ci95", "srocc", "krocc")}
    return figures | {"rmse": float(np.sqrt(np.mean((predicted - target) ** 2)))}
