import os
import pty
import subprocess
import sys

import pandas as pd
import pytest

import vqpipe
from support.pictures import degraded, moving
from support.running import COMMAND, command, input_flags, start, strict_json
from support.videos import write_pair


@pytest.fixture
def inputs(tmp_path):
    views = moving(10)
    return input_flags(write_pair(tmp_path, "ref.y4m", views), write_pair(tmp_path, "dist.y4m", degraded(views)))


@pytest.mark.parametrize("name", ["log.jsonl", "log.csv"])
def test_the_summary_and_the_log(inputs, tmp_path, name):
    done = command("score", *inputs, "--json", "-o", tmp_path / "s.json", "--log", tmp_path / name)
    summary = strict_json(done.stdout)
    assert (done.stderr, summary) == ("", strict_json((tmp_path / "s.json").read_text()))
    assert (summary["format"], summary["version"], summary["complete"], summary["frames"]) == (
        1,
        vqpipe.__version__,
        True,
        10,
    )
    assert list(summary["scores"]) == ["psnr", "ssim", "pw_ssim", "dpw_ssim"]
    fields = "score left right ci95 mean harmonic_mean std median p1 p5 min max worst_frame"
    assert all(summary["scores"]["dpw_ssim"][field] is not None for field in fields.split())
    rows = pd.read_csv(tmp_path / name) if name.endswith("csv") else pd.read_json(tmp_path / name, lines=True)
    assert list(rows.columns[:5]) == ["frame", "time", "psnr", "psnr_left", "psnr_right"]
    assert rows.dpw_ssim.mean() == pytest.approx(summary["scores"]["dpw_ssim"]["mean"])
    assert f"{summary['scores']['dpw_ssim']['score']:.6f}" in command("score", *inputs).stdout


def test_rows_on_standard_output_leave_the_table_to_standard_error(inputs):
    done = command("score", *inputs, "--log", "-")
    assert [strict_json(line)["frame"] for line in done.stdout.splitlines()] == list(range(10))
    assert "dpw_ssim" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--fail-under", "DPW-SSIM=0.5"], 0, ""),
        (["--fail-under", "ssim=0.5", "--fail-under", "psnr=99"], 3, "psnr is"),
        (["--fail-over", "psnr=20"], 3, "over 20"),
        (["--fail-under", "vmaf=90"], 2, "Add it with -m"),
        (["--fail-under", "psnr=nan"], 2, "with a number"),
        (["-m", "smim"], 2, "Unknown metric 'smim'"),
        (["--set", "oops"], 2, "STAGE.OPTION=VALUE"),
        (["--log", "-", "--json"], 2, "-o"),
        (["--log", "rows.txt"], 2, ".jsonl or .csv"),
        (["--resume"], 2, "--log"),
        (["--dist", "other.mp4"], 2, "use `vqpipe compare`. If each eye has its own file, give the left with --dist"),
        (["--reference", "other.mp4"], 2, "--ref is given twice"),
        (["a.mp4", "b.mp4"], 2, "--ref a.mp4 --dist b.mp4"),
        (["--scenes", "--every", "2"], 2, "Drop --every"),
        (["--nonsense"], 2, "--nonsense"),
    ],
)
def test_exit_statuses(inputs, tmp_path, arguments, status, words):
    assert words in command("score", *inputs, *arguments, status=status, cwd=tmp_path).stderr


def test_a_mistyped_command_gets_a_suggestion():
    assert "Did you mean 'compare'?" in command("comapre", status=2).stderr


def test_debug_shows_the_traceback():
    done = subprocess.run([*COMMAND, "probe", "gone.mp4", "--debug"], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, True)


def test_a_name_cannot_steer_the_terminal():
    assert "\x1b" not in command("probe", "a\x1b[2Jb.mp4", status=2).stderr


def test_progress_is_drawn_on_a_terminal(inputs):
    ours, theirs = pty.openpty()
    with start("score", *inputs, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        assert process.wait() == 0
    drawn = os.read(ours, 1 << 16).decode(errors="replace")
    os.close(ours)
    os.close(theirs)
    assert "10/10 frames" in drawn


def test_metrics_lists_needs_directions_options_and_papers():
    found = strict_json(command("metrics", "--json").stdout)
    assert found["metrics"]["dpw_ssim"]["needs"] == ["ref", "stereo"]
    assert found["metrics"]["sazzad"]["needs"] == ["stereo"]
    assert found["metrics"]["bjnd"]["higher_is_better"] is False
    assert found["options"]["siti.method"]["default"] == 2008
    assert "Hachicha" in command("metrics", "bjnd").stdout


def modules_loaded_by(*arguments):
    script = "import sys; from vqpipe.cli.main import execute; assert not execute(sys.argv[1:]); print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)], text=True).split())


def test_heavy_packages_load_only_where_needed(inputs):
    heavy = {"numba", "scipy", "pandas", "matplotlib", "cv2", "skimage", "pydantic", "PIL"}
    assert not modules_loaded_by("--help") & {*heavy, "numpy", "av", "llvmlite"}
    command("score", *inputs)  # compiles the kernels, if no other test has
    assert modules_loaded_by("score", *inputs) & heavy == set()


def test_a_summary_in_python_equals_the_one_in_its_file(tmp_path):
    views = moving(10)
    result = vqpipe.score(views, degraded(views), scenes=True, output=tmp_path / "a.json")
    assert result.to_dict() == strict_json((tmp_path / "a.json").read_text())
