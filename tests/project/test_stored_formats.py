"""The files in format_1 were stored by release 0.1.0, and must open for good. Never write them again.

Their viewers' scores are synthetic.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import vqpipe
from support.in_process import called


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("format_1"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    write_clips(tmp_path)


def write_clips(folder):
    """The side-by-side inputs of the stored files, from whole numbers alone."""
    frame, y, x = np.ogrid[:10, :32, :64]
    for source in (1, 2):
        luma = ((x + frame) ** 2 * source + 3 * y**2 + x * y) // 8 % 200 + 20
        for step in (1, 4, 8, 16, 32):
            pictures = b"".join(b"FRAME\n" + (p // step * step).astype(np.uint8).tobytes() for p in luma)
            (folder / f"s{source}_step{step}.y4m").write_bytes(b"YUV4MPEG2 W64 H32 F25:1 Ip Cmono\n" + pictures)


def load(name):
    return json.loads(Path(name).read_text())


def assert_holds(now, then):
    """All that was stored is there still. Keys may have been added.

    The intervals of scores have been corrected since, and a run too short for them has a note.
    """
    if isinstance(then, dict):
        for key in then.keys() - {"format", "version", "path"}:
            if key in ("ci95", "left_ci95", "right_ci95") and then[key]:
                assert now[key][0] < then[key.replace("ci95", "").rstrip("_") or "score"] < now[key][1]
            elif key == "notes":
                assert [note for note in now[key] if "too short to trust" not in note] == then[key]
            else:
                assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for ours, theirs in zip(now, then, strict=True):
            assert_holds(ours, theirs)
    else:
        assert now == (pytest.approx(then, rel=1e-5, abs=1e-9) if isinstance(then, float) else then)


RUN = {"ref": "s1_step1.y4m", "dist": "s1_step8.y4m", "layout": "sbs", "metrics": "psnr,dpw_ssim,ti"}


@pytest.mark.parametrize("log", ["run.jsonl", "run.csv"])
def test_a_log_is_pooled_and_resumed(stored, log):
    assert_holds(vqpipe.pool(log).to_dict(), load("summary.json"))
    Path(log).write_text("".join(Path(log).read_text().splitlines(keepends=True)[:5]))
    assert_holds(vqpipe.score(**RUN, log=log, resume=True).to_dict(), load("summary.json"))


def test_a_set_is_followed_reported_and_carried_on(stored):
    table, evaluation = Path("set/scores.csv").read_text(), load("set/evaluation.json")
    assert "s2_step32" in called("tail", "set").stdout
    vqpipe.write_report("set", "set.html")
    assert "PLCC" in Path("set.html").read_text()
    again = called("run", "set.toml", "--out", "set")
    assert "8 of 8 encodes are finished and unchanged" in again.stderr
    for now, then in zip(Path("set/scores.csv").read_text().splitlines(), table.splitlines(), strict=True):
        assert now.startswith(then)
    assert_holds(load("set/evaluation.json"), evaluation)


def test_features_and_parameters_are_loaded(stored):
    reduced = vqpipe.score(dist=RUN["dist"], layout="sbs", metrics="sspm", ref_features="features.json")
    fitted = vqpipe.score(**RUN | {"metrics": "osiqa"}, options={"osiqa.parameters": "parameters.json"})
    assert_holds({"sspm": reduced["sspm"].score, "osiqa": fitted["osiqa"].score}, load("expected.json"))


def test_a_newer_format_is_refused(stored):
    Path("features.json").write_text(json.dumps(load("features.json") | {"format": 99}))
    with pytest.raises(vqpipe.VqpipeError, match="99"):
        vqpipe.score(dist=RUN["dist"], layout="sbs", metrics="sspm", ref_features="features.json")
