import os
import shutil
import signal

import openpyxl
import pandas as pd
import pytest

import vqpipe
from support.in_process import called
from support.running import PROJECT, SLOW_PLUGIN, command, line_count, start, strict_json, wait_until
from vqpipe.system import is_locked

METRICS = ["psnr", "dpw_ssim", "ti", "slow"]


def config_for(folder, tmp_path, metrics=METRICS, plugin=SLOW_PLUGIN):
    path = tmp_path / "set.toml"
    path.write_text(f"metrics = {metrics}\nplugins = ['{plugin}']\n[nama3ds1]\nfolder = '{folder}'\n")
    return path


def table(out):
    return pd.read_csv(out / "scores.csv", engine="python").set_index("name")


def live_logs(out):
    return [log for log in out.glob("encodes/*.jsonl") if line_count(log) and is_locked(log)]


def test_one_by_one_in_processes_and_on_a_cluster_that_loses_a_worker(nama, tmp_path, cluster, monkeypatch):
    address, workers = cluster.address, cluster.add_workers(2)
    config = config_for(nama, tmp_path)
    monkeypatch.setenv("SLOW_SECONDS", "0")
    command("run", config, "--out", tmp_path / "local", "--workers", 2)
    local = table(tmp_path / "local")
    assert (len(local), set(local.status), list(local.frames[-4:])) == (30, {"complete"}, [12, 9, 9, 9])
    for name, row in local.iterrows():
        ref, dist = (tuple(sorted(nama.glob(f"{stem}_*"))) for stem in (f"{row.source}_hrc00", name))
        for metric, score in vqpipe.score(ref, dist, metrics="psnr,dpw_ssim,ti").items():
            assert (row[metric], row[f"{metric}_left"]) == (score.score, score.left)
        assert row.dpw_ssim_ci95_low < row.dpw_ssim < row.dpw_ssim_ci95_high

    with start("run", config, "--out", tmp_path / "rough", "--scheduler", address) as run:
        wait_until(lambda: len(live_logs(tmp_path / "rough")) >= 4)
        workers[0].kill()
        errors = run.communicate(timeout=120)[1]
    assert run.returncode == 0, errors
    assert table(tmp_path / "rough").equals(local)
    for log in (tmp_path / "local").glob("encodes/*.jsonl"):
        assert (tmp_path / "rough" / "encodes" / log.name).read_bytes() == log.read_bytes()


def test_running_again_skips_resumes_and_redoes(small, tmp_path):
    config, out = {"metrics": ["psnr", "si"], "nama3ds1": {"folder": str(small)}}, tmp_path / "out"
    first = vqpipe.run_set(config, out, workers=1).to_dataframe().set_index("name")
    logs = {log.stem: log for log in out.glob("encodes/*.jsonl")}
    whole = logs["src01_hrc01"].read_bytes()
    # The mark shows afterwards that this row was kept, and not scored again.
    logs["src01_hrc01"].write_bytes(whole.replace(b'"time": 0.0,', b'"time": 7.0,')[: len(whole) // 2])
    for view in (0, 1):
        shutil.copy(*(small / f"src02_hrc0{n}_s96x64p25n12v{view}.avi" for n in (3, 2)))
    times = {name: log.stat().st_mtime_ns for name, log in logs.items()}
    second = vqpipe.run_set(config, out, workers=1).to_dataframe().set_index("name")
    assert {name for name, log in logs.items() if log.stat().st_mtime_ns != times[name]} == {
        "src01_hrc01",
        "src02_hrc02",
    }
    assert logs["src01_hrc01"].read_bytes() == whole.replace(b'"time": 0.0,', b'"time": 7.0,')
    assert second.psnr["src02_hrc02"] == first.psnr["src02_hrc03"]
    assert second.drop("src02_hrc02").equals(first.drop("src02_hrc02"))
    third = vqpipe.run_set(config | {"options": {"siti": {"method": 2022}}}, out, workers=1).to_dataframe()
    assert not set(third.si) & set(second.si)


def test_a_bad_file_fails_only_its_own_row_and_is_told_first(small, tmp_path):
    (small / "src02_hrc03_s96x64p25n12v1.avi").write_text("not a video")
    cut = small / "src01_hrc01_s96x64p25n12v0.avi"
    cut.write_bytes(cut.read_bytes()[:-290])
    done = called("run", "--nama3ds1", small, "--out", tmp_path / "out", "-m", "psnr", status=1)
    assert done.stderr.startswith("warning: src02_hrc03: ")
    rows = table(tmp_path / "out")
    assert list(rows.status) == ["incomplete", *["complete"] * 4, "failed"]
    assert list(rows.psnr.isna()) == list(rows.error.notna()) == [True, *[False] * 4, True]
    assert "not a video" in called("run", "--nama3ds1", small, "--dry-run", status=2).stderr


def deadly_set(small, tmp_path):
    """The third encode kills the process that scores it."""
    (tmp_path / "deadly.py").write_text(
        "import os\nfrom vqpipe import Metric, Stage\n"
        "class Deadly(Stage):\n    name = 'deadly'\n    def gives(self): return [Metric('deadly', per_view=False)]\n"
        "    def compute(self, frame): return {'deadly': os._exit(1) if frame.ref_index == 11 else 0}\n"
        "STAGES = [Deadly()]\n"
    )
    pairs = [{"ref": str(path), "dist": str(path), "frames": 11} for path in sorted(small.glob("*v0.avi"))]
    del pairs[2]["frames"]
    return {"metrics": "deadly", "plugins": [str(tmp_path / "deadly.py")], "sequences": pairs}


def test_an_encode_that_kills_its_worker_fails_only_its_own_row(small, tmp_path):
    rows = vqpipe.run_set(deadly_set(small, tmp_path), tmp_path / "out", workers=2).to_dataframe()
    assert list(rows.status) == ["complete", "complete", "failed", *["complete"] * 5]
    assert "worker process died" in rows.error[2]


@pytest.mark.parametrize(
    ("stop", "status", "words"), [(signal.SIGTERM, 130, b"did not complete"), (signal.SIGKILL, -9, b"has died")]
)
def test_a_stopped_set_ends_its_workers_and_its_tail_and_carries_on(small, tmp_path, stop, status, words):
    config, out = config_for(small, tmp_path), tmp_path / "out"
    slowly = os.environ | {"SLOW_SECONDS": "0.3"}
    with start("tail", out) as tail, start("run", config, "--out", out, "--workers", 2, env=slowly) as run:
        wait_until(lambda: len(live_logs(out)) == 6)
        assert "Another run is writing" in called("run", config, "--out", out, status=2).stderr
        run.send_signal(stop)
        errors = run.communicate(timeout=30)[1]  # returns only when the workers, which share the pipe, have gone
        assert (run.returncode, tail.wait(30), b"Traceback" in errors) == (status, 1, False)
        assert words in tail.stderr.read()
    told = [strict_json(line) for line in called("tail", out, status=1).stdout.splitlines()]
    logged = [line_count(log) for log in sorted(out.glob("encodes/*.jsonl"))]
    assert [(row["status"], row["frames"]) for row in told] == [("incomplete", count) for count in logged]
    if stop == signal.SIGTERM:
        assert (set(table(out).status), list(table(out).frames)) == ({"incomplete"}, logged)
    called("run", config, "--out", out, "--workers", 1)
    assert [strict_json(line)["status"] for line in called("tail", out).stdout.splitlines()] == ["complete"] * 6


def test_table_one_from_a_folder_with_a_score_sheet_in_one_command(nama, tmp_path):
    folder = shutil.copytree(nama, tmp_path / "NAMA3DS1")
    book = openpyxl.Workbook()
    for row in (["Synthetic scores"], ["Video name", "observer 1", "MOS"]):
        book.active.append(row)
    for source in range(1, 11):
        for condition in range(4):
            book.active.append([f"SRC{source}_HRC{condition}", 3, 4.5 - condition * (1 + source / 100)])
    book.save(folder / "scores.xlsx")
    done = called("run", "--nama3ds1", folder, "--conditions", "1,hrc03", "--out", tmp_path / "out", "--workers", 1)
    evaluation = strict_json((tmp_path / "out" / "evaluation.json").read_text())
    assert (len(evaluation["metrics"]), evaluation["target"]) == (12, "DMOS")
    assert evaluation["points"]["target"][:2] == pytest.approx([5 - 1.01, 5 - 3.03])
    best = evaluation["metrics"]["p_dpw_ssim"]
    assert best["n"] == 20
    assert "{:.4f} to {:.4f}".format(*best["plcc_ci95"]) in done.stdout
    assert "10 rows with no partner" in done.stderr


def test_narrowing_a_set_says_what_the_table_loses(small, tmp_path):
    settings = {"nama3ds1": small, "metrics": "psnr", "workers": 1}
    vqpipe.run_set({}, tmp_path / "out", **settings)
    narrow = vqpipe.run_set({}, tmp_path / "out", conditions=[1, 3], **settings)
    assert [row["condition"] for row in narrow.rows] == ["hrc01", "hrc03"] * 2
    assert "leaves out 2 encodes" in narrow.warnings[0]
    assert "src01_hrc02, src02_hrc02" in narrow.warnings[0]
    assert "6 of 6 encodes are finished" in " ".join(vqpipe.run_set({}, tmp_path / "out", **settings).notes)


def test_bd_rates_are_shown_and_given_as_json(demo, tmp_path):
    line = ("run", PROJECT / "sample_configs" / "h264_ladder.toml", "--root", demo[0], "--out", tmp_path, "-m", "psnr")
    (rate,) = strict_json(called(*line, "--json", "--workers", 1).stdout)["bd_rates"]
    assert (rate["series"], rate["against"], rate["metric"]) == ("ultrafast", "medium", "psnr")
    assert rate["percent"] > 20
    assert f"{100 / (1 + rate['percent'] / 100) - 100:+.2f}%" in called(*line, "--anchor", "ultrafast").stdout


def test_on_a_cluster_a_fatal_encode_fails_no_other_and_another_vqpipe_is_refused(small, tmp_path, cluster):
    cluster.add_workers(1, "--nanny")
    config = deadly_set(small, tmp_path)
    config["sequences"] = config["sequences"][1:4]
    rows = vqpipe.run_set(config, tmp_path / "out", scheduler=cluster.address).to_dataframe()
    assert list(rows.status) == ["complete", "failed", "complete"]
    (tmp_path / "sitecustomize.py").write_text("import vqpipe\nvqpipe.__version__ = '0.0.1'\n")
    cluster.add_workers(1, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    with pytest.raises(vqpipe.VqpipeError, match=r"refused: it has vqpipe 0\.0\.1"):
        vqpipe.run_set(config, tmp_path / "out", scheduler=cluster.address)


def test_the_bit_rate_is_of_both_eyes_video(small, tmp_path):
    files = [str(path) for path in sorted(small.glob("src01_hrc00*"))]
    pair = dict(zip(("ref", "ref_right", "dist", "dist_right"), files * 2, strict=True))
    (row,) = vqpipe.run_set({"sequences": [pair]}, tmp_path / "out").rows
    assert row["bitrate_kbps"] == pytest.approx(2 * 96 * 64 * 16 * 25 / 1000)


def test_the_demo_ranks_its_three_encodes(demo):
    folder, printed = demo
    rows = table(folder / "scores")
    assert list(rows.index) == ["qp32", "qp38", "qp44"]
    for column in ("bitrate_kbps", "psnr", "ssim", "pw_ssim", "dpw_ssim"):
        assert rows[column].diff()[1:].max() < 0
    assert f"{rows.dpw_ssim['qp38']:.6f}" in printed
    assert (folder / "report.html").exists()


@pytest.mark.parametrize("sample", sorted((PROJECT / "sample_configs").iterdir()), ids=lambda path: path.name)
def test_every_sample_config_runs(demo, tmp_path, sample):
    found = strict_json(called("run", sample, "--root", demo[0], "--out", tmp_path, "--workers", 1, "--json").stdout)
    assert found["complete"]
    assert len(found["rows"]) >= 2
    assert all("uncalibrated" in warning for warning in found["warnings"])
