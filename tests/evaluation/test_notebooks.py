"""What people try in a notebook, and the forms in which results are shown and saved."""

import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from vqpipe.cli import evaluate, fit, report, run
from vqpipe.evaluation.layout import render
from vqpipe.evaluation.options import option_fields
from vqpipe.results.saving import render_summary, save_summary
from vqpipe.sets.config import Subjective

X = np.random.default_rng(0).uniform(20, 45, 12)
FRAME = pd.DataFrame({"name": [f"v{n}" for n in range(12)], "psnr": X, "mos": X / 10 + np.sin(X)})
NAMED, Y = FRAME.set_index("name"), FRAME.mos.to_numpy()
LEVELS = FRAME.set_index([np.arange(12) // 4, np.arange(12) % 4])

FORMS = {
    "arrays": (X, Y),
    "lists": (list(X), tuple(Y)),
    "a column vector": (X, Y[:, None]),
    "Series": (FRAME.psnr, FRAME.mos),
    "Series in another order": (FRAME.psnr.sort_values(), FRAME.mos),
    "Series by name": (NAMED.psnr[::-1], NAMED.mos.rename("opinion")),
    "a frame and an array": (FRAME[["name", "psnr"]], Y),
    "a frame by name": (NAMED,),
    "frames by name": (NAMED[["psnr"]].rename_axis(None)[::-1], FRAME[["name", "mos"]]),
    "two levels": (LEVELS.psnr[::-1], LEVELS.mos),
    "a dict of columns": ({"psnr": X, "mos": list(Y)},),
    "a dict of Series": ({"psnr": NAMED.psnr[::-1], "mos": NAMED.mos},),
    "pandas' own dict": (FRAME.to_dict(),),
    "numbers by name": (NAMED.psnr.to_dict(), NAMED.mos[::-1].to_dict()),
    "records": (FRAME.to_records(index=False),),
    "nullable columns": (FRAME.convert_dtypes(),),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_pairs_the_right_values(form):
    found = vqpipe.evaluate(*FORMS[form], mapping="linear")
    (scores,) = found["points"]["scores"].values()
    assert (sorted(zip(scores, found["points"]["target"], strict=True)), found["warnings"]) == (
        sorted(zip(X, Y, strict=True)),
        [],
    )


def test_a_gap_in_an_array_moves_no_other_value():
    points = vqpipe.evaluate([None, np.nan, *X[2:]], np.ma.masked_equal(Y, Y[5]))["points"]
    assert (points["scores"]["score"], points["target"]) == ([None, None, *X[2:5], *X[6:]], [*Y[:5], *Y[6:]])


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((None,), {}, "NoneType"),
        ((FRAME, 5), {}, "viewers' table cannot be read from this int"),
        ((set(X), Y), {}, "this set"),
        (([],), {}, "empty"),
        ((X, Y[1:]), {}, "12 rows .* has 11"),
        ((np.zeros((2, 3, 4)), Y), {}, r"shape \(2, 3, 4\)"),
        (({"a": X, "mos": Y[1:]},), {}, "a has 12, mos has 11"),
        ((FRAME,), {"metric": "psnr"}, "Did you mean 'metrics'"),
        ((FRAME,), {"metrics": 5}, "names of columns"),
        ((FRAME,), {"target": Y}, "target takes text"),
        ((FRAME,), {"screen": "no"}, "True or False"),
        ((FRAME,), {"mapping": "cubik"}, "Did you mean 'cubic'"),
    ],
)
def test_a_wrong_argument_is_named(arguments, keywords, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.evaluate(*arguments, **keywords)


def test_an_evaluation_is_a_dict_that_shows_its_tables():
    found = vqpipe.evaluate(FRAME.assign(psnr=[np.nan, *X[1:]]))
    assert isinstance(found, dict)
    assert json.loads(json.dumps(found)) == pickle.loads(pickle.dumps(found)) == found
    for shown in (repr(found), found._repr_html_()):
        assert f"{found['metrics']['psnr']['srocc']:.4f}" in shown
        assert found["warnings"][0] in shown
        assert "points" not in shown


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    log, ref = tmp_path_factory.mktemp("run") / "run.jsonl", moving(10)
    return log, vqpipe.score(ref, degraded(ref), metrics="psnr,ti", log=log)


def test_a_result_and_a_score_show_their_numbers(scored):
    result = scored[1]
    for shown in (repr(result), result._repr_html_()):
        assert "{:.3f} to {:.3f}".format(*result["psnr"].ci95) in shown
        assert "too short" in shown
    for shown in (repr(result["ti"]), result["ti"]._repr_html_()):
        assert f"{result['ti'].score:.6g}" in shown
        assert "None" not in shown


def test_a_summary_is_saved_as_its_ending_says(scored, tmp_path):
    log, result = scored
    called("pool", log, "-o", tmp_path / "out.CSV")
    rows = pd.read_csv(tmp_path / "out.CSV", index_col="metric", engine="python")
    assert tuple(rows.loc["psnr", ["score", "ci95_low", "ci95_high"]]) == (result["psnr"].score, *result["psnr"].ci95)
    assert (list(rows.index), list(rows.frames), list(rows.complete)) == (["psnr", "ti"], [10, 10], [True, True])
    for name, start, notes in (
        ("a.md", "### 10 frames", 0),
        ("a.tex", r"\begin", 0),
        ("a.json", "{", 0),
        ("a.txt", "{", 1),
    ):
        assert len(save_summary(tmp_path / name, result)) == notes
        assert (tmp_path / name).read_text().startswith(start)


def test_features_saved_as_csv_are_loaded_too(tmp_path):
    ref, scores = moving(3), []
    for path in (tmp_path / "f.csv", tmp_path / "f.json"):
        vqpipe.write_features(ref, path)
        scores.append(vqpipe.score(dist=degraded(ref), metrics="sspm", ref_features=path)["sspm"])
    assert (list(pd.read_csv(tmp_path / "f.csv").frame), scores[0]) == ([0, 1, 2], scores[1])


def test_pool_refuses_what_is_no_log_or_no_frame(scored, tmp_path):
    (tmp_path / "deep.jsonl").write_text("[" * 100_000 + "\n")
    for log, keywords in ((scored[1], {}), (scored[0], {"first": "2"}), (tmp_path / "deep.jsonl", {})):
        with pytest.raises(vqpipe.VqpipeError, match=r"path of a log|frame numbers|not a vqpipe log"):
            vqpipe.pool(log, **keywords)


def test_control_characters_reach_no_output(scored, tmp_path):
    nasty = "a\x1b[2J\x07\x08\r\x7f\x9b\u202e\ud800\n<script>"
    table = FRAME.rename(columns={"psnr": nasty, "mos": f"mos{nasty}"}).assign(codec=nasty, name=FRAME.name + nasty)
    table.loc[0, nasty] = np.nan
    found = vqpipe.evaluate(table.to_dict("list"), group="codec")
    result = vqpipe.pool(scored[0])
    result.warnings.append(nasty)
    texts = [repr(found), found._repr_html_(), repr(result), result._repr_html_()]
    for kind in ("json", "csv", "markdown", "latex"):
        texts += [render(found, kind), render_summary(result, kind)]
    vqpipe.write_report(found, tmp_path / "report.html")
    texts.append((tmp_path / "report.html").read_text(encoding="utf-8"))
    for text in texts:
        assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e\ud800]", text)
    assert "<script>" not in found._repr_html_() + result._repr_html_()


def test_every_rating_option_is_a_flag_and_a_config_key_and_costs_help_nothing():
    for command_, for_fit in ((evaluate.evaluate, False), (run.run, False), (report.report, False), (fit.fit, True)):
        assert {option.name for option in option_fields(for_fit)} <= {parameter.name for parameter in command_.params}
    assert set(Subjective.model_fields) == {"file", *(option.name for option in option_fields())}
    code = "import sys, vqpipe.cli.evaluate; print({'numpy', 'scipy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
