"""All viewers' scores here are synthetic, made from known parameters."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

import vqpipe
from support.in_process import called
from support.pictures import motorcycle
from support.running import strict_json
from vqpipe.fitting.optimising import Samples, optimise
from vqpipe.stages.sazzad.stage import Sazzad

KNOWN = {
    "sazzad": {"alpha": 30, "beta": -25, "w1": 0.02, "w2": 0.02, "w3": -0.02, "w4": -0.01, "w5": 0.01, "w6": 0.005},
    "osiqa": {"omega_1": 0.3, "omega_3": 0.8, "lambda": 0.6},
    "sspm": {"lambda_m_i": 3, "lambda_m_e": 0.5, "lambda_v_i": 1, "lambda_v_e": 2, "w": 1.5, "w_s": 0.2}
    | {"gamma_m_i": 0.7, "gamma_m_e": 1.2, "gamma_v_i": 1.5, "gamma_v_e": 0.8},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A scored set whose pictures are gone, and each metric's scores under the known parameters."""
    folder = tmp_path_factory.mktemp("study")
    pictures, rng, sequences = folder / "pictures", np.random.default_rng(0), []
    pictures.mkdir()
    for source, (y, x) in enumerate((y, x) for y in (40, 200, 360) for x in (100, 400)):
        views = [Image.fromarray(view[y : y + 96, x : x + 160]) for view in motorcycle()]
        for condition in range(9):
            files = {}
            for key, view in zip(("dist", "dist_right"), views, strict=True):
                files[key], files[key.replace("dist", "ref")] = f"{source}_{condition}{key}.jpg", f"{source}{key}.png"
                view.save(pictures / files[key], quality=int(rng.integers(8, 90)))
                view.save(pictures / f"{source}{key}.png")
            sequences.append({"source": f"s{source}", "condition": f"c{condition}", **files})
    config = {"root": str(pictures), "metrics": list(KNOWN), "sequences": sequences}
    vqpipe.run_set(config, folder / "set", workers=1)
    for metric, parameters in KNOWN.items():
        (folder / f"{metric}.json").write_text(json.dumps({"format": 1, "metric": metric, "parameters": parameters}))
    options = {metric: {"parameters": str(folder / f"{metric}.json")} for metric in KNOWN}
    truth = vqpipe.run_set(config | {"options": options}, folder / "truth", workers=1).to_dataframe()
    kept = [shutil.copy(pictures / sequences[0][key], folder) for key in ("dist", "dist_right")]
    shutil.rmtree(pictures)
    return folder, truth, tuple(kept)


@pytest.mark.parametrize("metric", KNOWN)
def test_held_out_predictions_are_recovered_from_the_logs_alone(study, metric):
    folder, truth, _ = study
    x = truth[metric]
    mos = x if metric == "sazzad" else 1 + 4 / (1 + np.exp((x - x.median()) / x.std()))
    found = vqpipe.fit(folder / "set", truth[["name"]].assign(mos=mos), metric=metric, folds=3)
    assert mos.std() > 0.3
    assert found["held_out"]["plcc"] > 0.999
    assert list(found["held_out_predictions"].values()) == pytest.approx(list(mos), abs=0.05)
    assert sorted(source for fold in found["folds"] for source in fold) == [f"s{n}" for n in range(6)]


@pytest.fixture(scope="module")
def plain_fit(study):
    """Of osiqa to its own scores in two folds, with the file that it saved."""
    folder, truth, _ = study
    rated, path = truth[["name"]].assign(mos=-truth.osiqa), folder / "plain.csv"
    return vqpipe.fit(folder / "set", rated, metric="osiqa", folds=2, output=path), path


def test_a_held_out_source_has_no_say_in_its_own_predictions(study, plain_fit):
    folder, truth, _ = study
    shifted = truth[["name"]].assign(mos=(truth.source == "s2") - truth.osiqa)
    a = plain_fit[0]["held_out_predictions"]
    b = vqpipe.fit(folder / "set", shifted, metric="osiqa", folds=2)["held_out_predictions"]
    assert a["s2_c4"] == b["s2_c4"]
    assert a != b


def test_the_command_is_seeded_and_writes_json_under_any_other_name(study, plain_fit, tmp_path):
    folder, truth, _ = study
    truth[["name"]].assign(mos=-truth.osiqa).to_csv(table := tmp_path / "mos.csv", index=False)
    done = called("fit", folder / "set", table, "-m", "osiqa", "--folds", 2, "-o", tmp_path / "a.dat", "--json")
    found = strict_json(done.stdout)
    assert found == json.loads((tmp_path / "a.dat").read_text())
    assert "written as JSON" in found["notes"].pop()
    assert found == plain_fit[0]


def test_score_loads_a_fitted_file_with_its_form(study, tmp_path):
    folder, truth, pair = study
    truth[["name"]].assign(mos=truth.sazzad).to_csv(tmp_path / "mos.csv", index=False)
    fit = ("fit", folder / "set", tmp_path / "mos.csv", "-m", "sazzad", "--set", "sazzad.equation=23", "--folds", 2)
    assert "held out" in called(*fit, "-o", tmp_path / "a.json").stdout
    result = vqpipe.score(dist=pair, metrics="sazzad", options={"sazzad.parameters": tmp_path / "a.json"})
    assert result.settings["options"]["sazzad"]["equation"] == 23
    assert result["sazzad"].score == pytest.approx(truth.sazzad[0], abs=0.05)
    with pytest.raises(vqpipe.VqpipeError, match="no parameters of osiqa"):
        vqpipe.score(pair, pair, metrics="osiqa", options={"osiqa.parameters": tmp_path / "a.json"})


def test_a_negative_held_out_correlation_keeps_its_sign_and_is_warned_of(study, plain_fit):
    folder, truth, _ = study
    held = plain_fit[0]["folds"][0]
    mos = (truth.osiqa - truth.osiqa.mean()) * np.where(truth.source.isin(held), 1, -1)
    mos += np.random.default_rng(0).normal(0, mos.std() / 2, mos.size)
    found = vqpipe.fit(folder / "set", truth[["name"]].assign(mos=mos), metric="osiqa", folds=2)
    figures, predicted = found["held_out"], list(found["held_out_predictions"].values())
    expected = [measure(predicted, mos)[0] for measure in (stats.pearsonr, stats.spearmanr, stats.kendalltau)]
    assert [figures[key] for key in ("plcc", "srocc", "krocc")] == pytest.approx(expected)
    for key in ("plcc", "srocc"):
        assert figures[f"{key}_ci95"][0] < figures[key] < figures[f"{key}_ci95"][1] < 0
    assert "correlation is negative" in found["warnings"][0]


def test_parameters_saved_as_csv_are_loaded_too(study, plain_fit, tmp_path):
    found, path = plain_fit
    saved = pd.read_csv(path).query("section == 'parameters'")
    assert (dict(zip(saved.key, map(float, saved.value), strict=True)), found["notes"]) == (found["parameters"], [])
    (tmp_path / "p.dat").write_text(json.dumps(found))
    ref = tuple(np.asarray(Image.open(each)) for each in study[2])
    from_csv, from_json, by_default = (
        vqpipe.score(ref, tuple(view // 16 * 16 for view in ref), metrics="osiqa", options=options)["osiqa"]
        for options in ({"osiqa.parameters": path}, {"osiqa.parameters": tmp_path / "p.dat"}, {})
    )
    assert from_csv == from_json != by_default


@pytest.mark.parametrize(
    "wrong",
    [{"folder": None}, {"metric": ["osiqa"]}, {"folds": 2.5}, {"options": "a=1"}, {"output": 1}, {"taget": "x"}],
)
def test_a_wrong_argument_is_named(study, wrong):
    arguments = {"folder": study[0] / "set", "subjective": study[1], "metric": "osiqa"}
    with pytest.raises(vqpipe.VqpipeError, match=next(iter(wrong))):
        vqpipe.fit(**arguments | wrong)


def test_what_cannot_be_fitted(study):
    folder, truth, _ = study
    rated = truth[["name"]].assign(mos=truth.sazzad)
    cases = [("bjnd", rated, "no parameters to fit"), ("sazzad", rated.assign(mos=rated.mos * 20), "matching scale")]
    cases += [("sspm", rated[:9], "two or more"), ("sspm", rated[:18], "leaves only 9")]
    for metric, table, message in cases:
        with pytest.raises(vqpipe.VqpipeError, match=message):
            vqpipe.fit(folder / "set", table, metric=metric)


@pytest.mark.parametrize("seed", range(3))
def test_our_search_does_at_least_as_well_as_the_papers_particle_swarm(study, seed):
    folder, truth, _ = study
    rng, stage = np.random.default_rng(seed), Sazzad()
    rows = [json.loads((folder / "set" / "encodes" / f"{name}.jsonl").read_text()) for name in truth.name]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    samples = Samples(columns, np.ones(len(rows), int), truth.sazzad.to_numpy() + rng.normal(0, 0.2, len(rows)))
    names = list(stage.free_parameters())
    high = np.array([parameter.high for parameter in stage.free_parameters().values()])

    def errors(swarm):
        predicted = stage.predict(dict(zip(names, swarm.T[..., None], strict=True)), columns)
        return np.mean((predicted - samples.target) ** 2, axis=1)

    position = best = rng.uniform(-high, high, (60, len(names)))
    velocity = np.zeros_like(position)
    for _ in range(1000):
        pulls = rng.random((2, *position.shape)) * (best - position, best[errors(best).argmin()] - position)
        velocity = 0.7298 * velocity + 1.4962 * pulls.sum(axis=0)
        position = np.clip(position + velocity, -high, high)
        best = np.where((errors(position) < errors(best))[:, None], position, best)
    assert np.mean((optimise(stage, samples, seed).predict(samples) - samples.target) ** 2) <= errors(best).min() + 1e-9
