"""`fit`: a metric's free parameters from a scored set and its viewers' scores."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration import PARAMETERS_FORMAT, Calibrated
from ..errors import VqpipeError, counted, listed
from ..evaluation.joining import join
from ..evaluation.options import rating_options, stored_options
from ..evaluation.statistics import agreement, correlations, plcc_interval, srocc_interval
from ..evaluation.tables import read_tables
from ..files import SECTIONS_HEADER, PathLike, check_writable, save, to_json
from ..frames import Array
from ..media.options import is_path
from ..names import canonical
from ..pipeline.catalogue import Catalogue
from ..pipeline.options import configured, group_by_stage
from ..remarks import Remarks
from ..scoring.stored import load_run
from ..sets.folder import Entry, SetFolder
from ..stage import Column
from ..tables.writing import format_by_ending, to_csv, with_interval_ends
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
    **ratings: Any,
) -> dict[str, Any]:
    """Fits `metric` to viewers' scores from the features in a set's logs, and returns the parameter file's content.

    Without `subjective`, the table of the set's config is used. `ratings` are the options of `evaluate`
    that read and join a table.
    """
    _check_arguments(folder, metric, output, options, folds, seed)
    remarks, set_folder = Remarks(), SetFolder(Path(folder))
    record = set_folder.read()
    if subjective is None:
        if not record.subjective:
            raise VqpipeError(f"The set in {folder} has no viewers' scores. Give their table after the folder.")
        subjective, ratings = record.subjective["file"], stored_options(record.subjective, for_fit=True) | ratings
    reading = rating_options(ratings, for_fit=True)
    if output is not None:
        check_writable(output, [path for path in (set_folder.record_path, subjective) if is_path(path)])
    entries = [entry for entry in record.entries if canonical(metric) in entry.scores]
    stage = _stage(metric, options or {}, remarks)
    if not entries:
        raise VqpipeError(f"The set in {folder} has no finished scores of {stage.name}. Run it with that metric first.")
    if unfinished := [entry.name for entry in record.entries if stage.name not in entry.scores]:
        remarks.warn(f"{counted(len(unfinished), 'unfinished encode')} left out: {listed(unfinished)}.")

    ours, rated = read_tables([entry.table_row([]) for entry in entries], subjective, reading, remarks)
    ours.name = "the set"
    joined = join(ours, rated, reading, remarks)
    entries = [entries[ours.lines[row] - 1] for row in joined.rows]
    samples = _samples(stage, set_folder, entries, joined.target)
    sources = np.array([entry.source for entry in entries])
    split = _split(sources, folds, seed)
    _check(stage, samples, joined.ratings.name, min(int((~np.isin(sources, held)).sum()) for held in split))

    held_out = np.empty(len(entries))
    for held in split:
        tested = np.isin(sources, held)
        held_out[tested] = optimise(stage, samples.subset(~tested), seed).predict(samples.subset(tested))
    final = optimise(stage, samples, seed)
    document: dict[str, Any] = {
        "format": PARAMETERS_FORMAT,
        "version": __version__,
        "metric": stage.name,
        "options": {name: getattr(stage, name) for name in stage.form_options},
        "parameters": final.parameters,
        "target": joined.ratings.name,
        "seed": int(seed),
        "folds": split,
        "held_out": _figures(held_out, joined.target),
        "training": _figures(final.predict(samples), joined.target),
        "held_out_predictions": dict(zip(joined.names, held_out.tolist(), strict=True)),
        "notes": remarks.notes,
        "warnings": remarks.warnings,
    }
    _warn_if_reversed(document["held_out"], stage.name, remarks)
    if output is not None:
        kind, notes = format_by_ending(Path(output), (".json", ".csv"))
        remarks.notes += notes
        save(output, to_json(document) if kind == "json" else _to_csv(document))
    return document


def _check_arguments(folder: Any, metric: Any, output: Any, options: Any, folds: Any, seed: Any) -> None:
    if not is_path(folder):
        raise VqpipeError("fit takes the path of a set's folder first, since it works from the logs there.")
    if not isinstance(metric, str) or not metric.strip():
        raise VqpipeError('metric takes the name of one metric, such as "osiqa".')
    if not (output is None or is_path(output)):
        raise VqpipeError("output takes the path of the parameter file to write.")
    if not (options is None or (isinstance(options, Mapping) and all(isinstance(key, str) for key in options))):
        raise VqpipeError('options takes a dict, such as {"sazzad.equation": 23}.')
    if not all(isinstance(value, numbers.Integral) for value in (folds, seed)) or folds < 2 or seed < 0:
        raise VqpipeError("--folds must be a whole number of at least 2, and --seed one of at least 0.")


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
    """Predictions are on the viewers' scale, so their correlations keep their signs."""
    found = agreement(predicted, target, np.arange(target.size), None, "none").statistics
    figures = {key: found[key] for key in ("n", "status", "direction")}
    figures |= dict.fromkeys(("plcc", "plcc_ci95", "srocc", "srocc_ci95", "krocc"))
    if found["direction"]:
        usable = np.isfinite(predicted)
        figures |= correlations(predicted[usable], target[usable])
        figures["plcc_ci95"] = plcc_interval(figures["plcc"], found["n"])
        figures["srocc_ci95"] = srocc_interval(figures["srocc"], found["n"])
    return figures | {"rmse": float(np.sqrt(np.mean((predicted - target) ** 2)))}


def _warn_if_reversed(held_out: dict[str, Any], metric: str, remarks: Remarks) -> None:
    if held_out["direction"] and min(held_out["plcc"], held_out["srocc"]) < 0:
        remarks.warn(
            f"The held-out correlation is negative (PLCC {held_out['plcc']:.2f}, SROCC {held_out['srocc']:.2f}): on "
            f"sources that it has not seen, the fitted {metric} runs against the viewers. Do not use these parameters."
        )


def _to_csv(document: dict[str, Any]) -> str:
    """A row per value, which scoring reads as it does the JSON."""
    folds = {source: number for number, held in enumerate(document["folds"], 1) for source in held}
    figures = {key: with_interval_ends(document[key]) for key in ("held_out", "training")}
    rows = []
    for name, value in (document | figures | {"folds": folds}).items():
        if isinstance(value, dict | list):
            rows += [[name, *item] for item in (value.items() if isinstance(value, dict) else enumerate(value, 1))]
        else:
            rows.append(["", name, value])
    return to_csv(SECTIONS_HEADER, rows)
