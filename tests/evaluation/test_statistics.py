import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import vqpipe
from support.in_process import called
from support.running import command, strict_json
from support.studies import rates, study
from support.videos import real_file
from vqpipe.evaluation import resampling, statistics
from vqpipe.evaluation.layout import text_tables
from vqpipe.evaluation.mappings import FitFailed, fit_mapping

#: Raw PLCC, SROCC, KROCC and PLCC after the free cubic, by SciPy; that one's interval; whether it is monotone.
AVT = {
    "vmaf_score": ((0.834999, 0.850366, 0.686436, 0.836280), (0.7862, 0.8755), True),
    "psnr_score": ((0.604757, 0.659365, 0.491752, 0.710491), (0.6297, 0.7761), False),
    "ssim_score": ((0.429422, 0.709661, 0.538449, 0.773869), (0.7077, 0.8266), False),
}


def avt():
    return real_file("avt/objective_scores.csv"), real_file("avt/mos_ci.csv")


def synthetic(n=60, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(20, 45, n)
    mos = 1 + 4 / (1 + np.exp(-(x - 32) / 3)) + rng.normal(0, 0.3, n)
    return pd.DataFrame({"name": [f"v{i}" for i in range(n)], "good": x, "poor": x + rng.normal(0, 9, n), "mos": mos})


def test_the_check_values_on_real_viewers_scores():
    arguments = ("--on", "video_name", "--target", "MOS", "-m", ",".join(AVT), "--mapping", "cubic_free", "--json")
    found = strict_json(command("evaluate", *avt(), *arguments).stdout)
    assert (found["format"], found["warnings"]) == (1, [])
    for name, (correlations, interval, monotone) in AVT.items():
        metric = found["metrics"][name]
        assert [metric[key] for key in ("raw_plcc", "srocc", "krocc", "plcc")] == pytest.approx(correlations, abs=1e-6)
        assert (metric["n"], metric["monotone"], metric["plcc_ci95"]) == (
            180,
            monotone,
            pytest.approx(interval, abs=1e-4),
        )


def test_the_monotone_cubic_is_monotone_where_the_free_one_is_not():
    found = vqpipe.evaluate(*avt(), metrics=list(AVT))
    for name, ((*_, free_plcc), _, free_is_monotone) in AVT.items():
        assert np.diff(np.array(found["points"]["curves"][name])[:, 1]).min() >= 0
        loss = free_plcc - found["metrics"][name]["plcc"]
        assert abs(loss) < 1e-6 if free_is_monotone else loss > 1e-4


@pytest.mark.parametrize("seed", range(25))
def test_no_monotone_cubic_fits_better_than_ours(seed):
    rng = np.random.default_rng(seed)
    x = np.append(rng.random(25), (0, 1))
    y = np.polyval(rng.normal(0, 3, 4), 2 * x - 1) + rng.normal(0, 0.3, x.size)
    ours, powers, grid = fit_mapping("cubic", x, y), np.vander(x, 4), np.linspace(0, 1, 801)
    slopes = np.column_stack([3 * grid**2, 2 * grid, np.ones_like(grid), 0 * grid])
    best = min(
        optimize.minimize(
            lambda c: np.mean((powers @ c - y) ** 2),
            np.zeros(4),
            jac=lambda c: 2 * powers.T @ (powers @ c - y) / y.size,
            method="SLSQP",
            constraints=optimize.LinearConstraint(sign * slopes, 0, np.inf),
            options={"ftol": 1e-12, "maxiter": 500},
        ).fun
        for sign in (1, -1)
    )
    assert ours.monotone
    assert np.mean((ours.apply(x) - y) ** 2) == pytest.approx(best, rel=1e-4)


def test_the_logistics_fit_as_well_as_scipys_from_the_true_parameters():
    x, y = synthetic().good.to_numpy(), synthetic().mos.to_numpy()
    forms = {
        "logistic4": (lambda z, a, b, c, d: (a - b) / (1 + np.exp(-(z - c) / d)) + b, (5, 1, 32, 3)),
        "logistic5": (
            lambda z, a, b, c, d, e: a * (0.5 - 1 / (1 + np.exp(b * (z - c)))) + d * z + e,
            (4, 0.3, 32, 0, 3),
        ),
    }
    for name, (form, truth) in forms.items():
        theirs = form(x, *optimize.curve_fit(form, x, y, truth)[0])
        assert fit_mapping(name, x, y).apply(x) == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("mapping", ["cubic", "cubic_free", "logistic4", "logistic5", "linear"])
def test_rescaling_or_negating_a_metric_changes_only_its_direction(mapping):
    table = synthetic().assign(tiny=lambda t: 0.999 + t.poor * 1e-6, negated=lambda t: -1e9 * t.poor)
    found = vqpipe.evaluate(table, metrics="poor,tiny,negated", mapping=mapping)["metrics"]
    assert [metric.pop("direction") for metric in found.values()] == ["increasing", "increasing", "decreasing"]
    for name in ("tiny", "negated"):
        assert found[name] == {key: pytest.approx(value, abs=1e-6) for key, value in found["poor"].items()}


@pytest.mark.parametrize(
    ("spread", "margin"), [({"ci": 0.3}, 0.3), ({"std": 0.2}, 0.4), ({"std": 0.7, "n": 25}, 0.28895)]
)
def test_errors_outliers_and_significance_follow_their_formulas(spread, margin):
    table = synthetic().assign(**spread)
    found = vqpipe.evaluate(table, mapping="linear")
    good, poor = found["metrics"].values()
    errors = np.abs(np.polyval(np.polyfit(table.good, table.mos, 1), table.good) - table.mos)
    squares = np.sum(errors**2)
    assert (good["rmse"], good["rmse_dof"], good["mae"]) == pytest.approx(
        (np.sqrt(squares / 60), np.sqrt(squares / 58), errors.mean())
    )
    assert good["rmse_dof_ci95"] == pytest.approx(np.sqrt(squares / stats.chi2.ppf([0.975, 0.025], 58)))
    assert good["plcc_ci95"] == pytest.approx(stats.pearsonr(table.good, table.mos).confidence_interval(), abs=1e-5)
    assert good["outlier_ratio"] == np.mean(errors > margin)
    assert good["rmse_star"] == pytest.approx(np.sqrt(np.sum(np.maximum(errors - margin, 0) ** 2) / 58), abs=1e-5)
    z, f = (np.arctanh(good["plcc"]) - np.arctanh(poor["plcc"])) / np.sqrt(2 / 57), (poor["rmse"] / good["rmse"]) ** 2
    tests = found["significance"]
    assert tests["plcc"]["good"]["poor"] == {
        "statistic": pytest.approx(z),
        "p": pytest.approx(2 * stats.norm.sf(z)),
        "verdict": "better",
    }
    assert tests["rmse"]["poor"]["good"] == {
        "statistic": pytest.approx(f),
        "p": pytest.approx(stats.f.sf(f, 58, 58)),
        "verdict": "worse",
    }


def test_groups_are_evaluated_by_themselves_and_small_ones_say_so():
    table = synthetic().assign(codec=["a"] * 40 + ["b"] * 16 + ["c"] * 4, flat=1.0)
    found = vqpipe.evaluate(table, group="codec")
    assert found["groups"]["b"] == vqpipe.evaluate(table[40:56])["metrics"]
    assert found["groups"]["c"]["good"]["status"] == "too few points: cubic needs 5"
    assert (found["metrics"]["flat"]["status"], found["metrics"]["flat"]["plcc"]) == ("constant scores", None)
    assert "flat" not in found["significance"]["plcc"]


def test_a_failed_fit_is_reported(monkeypatch):
    def fail(*_):
        raise FitFailed("no luck")

    monkeypatch.setattr(statistics, "fit_mapping", fail)
    found = vqpipe.evaluate(synthetic())["metrics"]["good"]
    assert (found["status"], found["plcc"]) == ("fit failed: no luck", None)
    assert found["srocc"] > 0.9


def test_dmos_from_a_hidden_reference():
    rated = [{"SRC": s, "HRC": h, "MOS": 4.0 + s / 10 - h * s / 4} for s in (1, 2) for h in range(4)]
    ours = [{"name": f"src0{s}_hrc0{h}.avi", "m": -h * s} for s in (1, 2) for h in (1, 2, 3)]
    found = vqpipe.evaluate(ours, rated, hidden_reference="hrc00", mapping="linear")
    assert found["points"]["target"] == pytest.approx([5 - h * s / 4 for s in (1, 2) for h in (1, 2, 3)])
    assert (found["target"], found["warnings"], found["metrics"]["m"]["plcc"]) == ("DMOS", [], pytest.approx(1))


def test_groups_are_one_table_and_a_reversed_one_is_warned_of():
    table = synthetic().assign(codec=["a"] * 40 + ["b"] * 20)
    table.loc[40:, "good"] = 65 - table.good
    found = vqpipe.evaluate(table, group="codec", metrics="good,poor")
    (grouped,) = [each for each in text_tables(found) if each.header[0] == "codec"]
    assert [row[:3] for row in grouped.rows] == [
        [g, m, n] for g, n in (("a", "40"), ("b", "20")) for m in ("good", "poor")
    ]
    assert (
        found.to_dataframe().set_index(["group", "metric"]).srocc["b", "good"] == found["groups"]["b"]["good"]["srocc"]
    )
    assert [warning[:48] for warning in found["warnings"]] == ["good runs against its overall direction in b. It"]


@pytest.mark.parametrize(("n", "r"), [(12, 0.9), (30, 0.5), (180, 0.95)])
def test_the_interval_of_srocc_covers(n, r):
    x, noise = np.random.default_rng(n).normal(size=(2, 2000, n))
    ranks = stats.rankdata([x, r * x + np.sqrt(1 - r**2) * noise], axis=2)
    low, high = np.transpose([statistics.srocc_interval(each, n) for each in stats.pearsonr(*ranks, axis=1)[0]])
    truth = 6 / np.pi * np.arcsin(r / 2)
    assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.95, abs=0.025)


def test_resampling_sources_keeps_the_error_rate_that_independent_encodes_lose(monkeypatch):
    monkeypatch.setattr(resampling, "_RESAMPLES", 200)
    found = rates(np.random.default_rng(0), studies=300, sources=8)
    assert max(found["plcc differs"], found["srocc differs"]) <= 0.05 < 0.12 < found["independent plcc differs"]
    two_errors = 2 * np.sqrt(0.95 * 0.05 / 300)
    assert min(found["plcc held"], found["srocc held"]) > 0.95 - two_errors
    assert max(found["independent plcc held"], found["independent srocc held"]) < 0.85


def test_with_one_encode_per_source_the_model_gives_the_textbook_interval():
    x, noise = np.random.default_rng(0).normal(size=(2, 60))
    expected = stats.pearsonr(x, x + noise).confidence_interval()
    assert resampling._modelled_interval(-x, x + noise, np.arange(60)) == pytest.approx(expected, abs=0.015)


def test_sources_for_which_a_metric_has_no_scores_do_not_narrow_its_intervals():
    table = pd.DataFrame(study(np.random.default_rng(0), 30))
    sparse = table.assign(a=table.a[table.source < 4], b=table.b[table.source < 2])
    found, alone = (vqpipe.evaluate(each, mapping="linear") for each in (sparse, table[table.source < 4]))
    ours, theirs = (each["by_source"]["metrics"]["a"]["plcc_ci95"] for each in (found, alone))
    assert ours[0] <= theirs[0] + 0.01
    assert list(found["by_source"]["metrics"]) == ["a"]
    assert "not resampled for b" in found["notes"][0]
    assert "Resampling" in repr(found)


def test_resampling_is_scipys_statistics_on_repeated_sources_and_finds_a_better_metric():
    table = pd.DataFrame(study(np.random.default_rng(1), 9, errors=(0.1, 1))).round(1).assign(b=lambda t: -t.b)
    found = vqpipe.evaluate(table.assign(twin=table.a * 3), mapping="linear")["by_source"]["differences"]
    counts = np.random.default_rng(0).multinomial(9, np.full(9, 1 / 9), 1000)
    drawn = np.array([table.values[np.repeat(range(108), count[table.source])] for count in counts]).T
    for name, (_, a, b, mos) in (("plcc", drawn), ("srocc", stats.rankdata(drawn, axis=1))):
        half = stats.t.ppf(0.975, 8) * np.std(stats.pearsonr(a, mos)[0] + stats.pearsonr(b, mos)[0]) * np.sqrt(9 / 8)
        better = found[name]["a"]["b"]
        assert better["ci95"] == pytest.approx(better["difference"] + np.array([-half, half]))
        assert [found[name][x][y]["verdict"] for x, y in ("ab", "ba", ("a", "twin"))] == ["better", "worse", "same"]


def test_a_resample_in_perfect_order_neither_swamps_an_interval_nor_shrinks_it():
    source, level = np.divmod(np.arange(15), 3)
    mos = level + np.random.default_rng(3).normal(0, 0.25, 5)[source]
    found = vqpipe.evaluate(
        {"source": source, "close": level + source / 50, "perfect": mos, "mos": mos}, mapping="linear"
    )
    assert -0.9 < found["by_source"]["metrics"]["close"]["srocc_ci95"][0] < found["metrics"]["close"]["srocc"]
    assert found["by_source"]["metrics"]["perfect"]["srocc_ci95"] == found["metrics"]["perfect"]["srocc_ci95"]


def test_sources_come_from_a_column_or_the_names_and_are_never_made_up():
    table = pd.DataFrame(study(np.random.default_rng(2), 5))
    expected = vqpipe.evaluate(table, mapping="linear")["by_source"]
    unlabelled = table.drop(columns="source")
    named = unlabelled.assign(name=[f"src{n // 12}_hrc{n % 12}.avi" for n in range(60)])
    assert vqpipe.evaluate(named, mapping="linear")["by_source"] == expected
    assert (
        vqpipe.evaluate(unlabelled.assign(film=table.source), mapping="linear", source_column="film")["by_source"]
        == expected
    )
    for lacking, words in ((unlabelled, "--source-column"), (table[:24], "takes 3")):
        found = vqpipe.evaluate(lacking, mapping="linear")
        assert found["by_source"] is None
        assert words in found["notes"][0]


def test_every_output_format_keeps_a_users_text_as_text(tmp_path):
    synthetic().rename(columns={"poor": "=A1|50%_<b>"}).to_csv(tmp_path / "t.csv", index=False)
    outputs = [part for suffix in ("json", "csv", "md", "tex") for part in ("-o", tmp_path / f"e.{suffix}")]
    printed = called("evaluate", tmp_path / "t.csv", *outputs).stdout
    plcc = strict_json((tmp_path / "e.json").read_text())["metrics"]["good"]["plcc"]
    rows = pd.read_csv(tmp_path / "e.csv")
    assert (list(rows.metric), rows.plcc[0]) == (["good", "'=A1|50%_<b>"], pytest.approx(plcc, abs=1e-15))
    expected = {printed: "=A1|50%_<b>", (tmp_path / "e.md").read_text(): r"=A1\|50%\_\<b\>"}
    expected[(tmp_path / "e.tex").read_text()] = r"=A1\textbar{}50\%\_\textless{}b\textgreater{}"
    for text, name in expected.items():
        assert name in text
        assert f"{plcc:.4f}" in text
