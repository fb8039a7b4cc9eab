"""Encodes of one reference scored together, and `compare`."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import vqpipe
from support.in_process import called
from support.pictures import moving
from support.running import command, strict_json
from support.videos import FFV1, ffmpeg, h264, side_by_side, write, write_pair
from vqpipe.media.readers.ffmpeg.container import ContainerReader

VIEWS = moving(70, 96, 80)
METRICS = "psnr,dpw_ssim,si,ti,vmaf,psnr_cb"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, packed = tmp_path_factory.mktemp("ladder"), side_by_side(VIEWS)
    write(folder / "master_sbs.mkv", packed, *FFV1)
    for qp in (24, 32, 40):
        write(folder / f"qp{qp}_sbs.mp4", packed, *h264(qp))
    ffmpeg("-i", folder / "master_sbs.mkv", "-vf", "scale=96:40", *h264(20), folder / "small_sbs.mp4")
    ffmpeg("-i", folder / "master_sbs.mkv", "-pix_fmt", "yuv420p10le", *h264(30), folder / "deep_sbs.mp4")
    write(folder / "stacked_hou.mp4", np.concatenate(VIEWS, axis=1), *h264(30))
    write(folder / "late_sbs.mp4", packed[55:], *h264(30))
    write(folder / "short_sbs.mp4", packed[:6], *h264(30))
    write_pair(folder, "eyes.mp4", VIEWS, *h264(30))
    return folder


@pytest.mark.parametrize("threads", [1, 3])
def test_logs_and_summaries_are_those_of_each_encode_alone(files, tmp_path, threads):
    encodes = {
        "plain": {"dist": "qp32_sbs.mp4"},
        "small": {"dist": "small_sbs.mp4"},
        "deep": {"dist": "deep_sbs.mp4"},
        "stacked": {"dist": "stacked_hou.mp4"},
        "eyes": {"dist": "l_eyes.mp4", "dist_right": "r_eyes.mp4"},
        "late": {"dist": "late_sbs.mp4", "ref_offset": 55},
        "short": {"dist": "short_sbs.mp4", "shortest": True},
        "timed": {"dist": "qp40_sbs.mp4", "pair": "time", "sync": True},
    }
    sequences = [{"name": name, "ref": "master_sbs.mkv", **keys} for name, keys in encodes.items()]
    config = {"root": str(files), "metrics": METRICS, "sequences": sequences}
    assert vqpipe.run_set(config, tmp_path, workers=1, threads=threads).complete
    for name, keys in encodes.items():
        settings = {key: files / value if key in ("dist", "dist_right") else value for key, value in keys.items()}
        alone = vqpipe.score(files / "master_sbs.mkv", metrics=METRICS, log=tmp_path / f"{name}.jsonl", **settings)
        assert (tmp_path / "encodes" / f"{name}.jsonl").read_bytes() == (tmp_path / f"{name}.jsonl").read_bytes()
        summary = json.loads((tmp_path / "encodes" / f"{name}.json").read_text())
        del summary["bitrate_kbps"], summary["log_bytes"]
        assert json.dumps(summary) == json.dumps(alone.to_dict())


class Counting(vqpipe.Stage):
    def __init__(self, name, needs):
        self.name, self._needs, self.calls = name, needs, []

    def needs(self):
        return self._needs

    def gives(self):
        return [vqpipe.Metric(self.name, per_view=False)]

    def compute(self, frame):
        self.calls.append(frame.index)
        return {self.name: (frame.ref if self._needs.ref else frame.dist)[0].luma.mean()}


def test_the_reference_is_decoded_and_mapped_once(files, monkeypatch):
    decoded, pictures = [], ContainerReader.pictures

    def counted(self, *arguments, **keywords):
        for picture in pictures(self, *arguments, **keywords):
            decoded.append(self.info.path.stem)
            yield picture

    monkeypatch.setattr(ContainerReader, "pictures", counted)
    shared = Counting("of_ref", vqpipe.Needs(dist=False))
    either = Counting("of_either", vqpipe.Needs(ref=False, dist=False))
    found = vqpipe.compare(files / "master_sbs.mkv", sorted(files.glob("qp*")), metrics=[shared, either], workers=1)
    assert sorted(shared.calls) == list(range(70))
    assert len({encode["scores"]["of_either"]["score"] for encode in found["encodes"]}) == 3
    assert decoded.count("master_sbs") == 70 + 3  # each encode is first tried on one frame


def test_compare_gives_scores_and_differences(files, tmp_path):
    encodes = [files / f"qp{qp}_sbs.mp4" for qp in (32, 24, 40)]
    line = ("compare", "--ref", files / "master_sbs.mkv", *encodes, "-m", "psnr,ssim")
    found = strict_json(called(*line, "--json", "--out", tmp_path).stdout)
    assert [encode["name"] for encode in found["encodes"]] == ["qp32_sbs", "qp24_sbs", "qp40_sbs"]
    for encode, path in zip(found["encodes"], encodes, strict=True):
        assert encode["scores"] == vqpipe.score(files / "master_sbs.mkv", path, metrics="psnr,ssim").to_dict()["scores"]
    scores = {encode["name"]: encode["scores"] for encode in found["encodes"]}
    assert [each["verdict"] for each in found["differences"]] == ["better", "better", "worse", "worse"]
    for each in found["differences"]:
        gap = scores[each["encode"]][each["metric"]]["score"] - scores["qp32_sbs"][each["metric"]]["score"]
        assert each["ci95"][0] < each["difference"] == gap < each["ci95"][1]
    shown = called(*line, "--out", tmp_path, "--against", "qp40_sbs", "-o", tmp_path / "a.csv")
    written = pd.read_csv(tmp_path / "a.csv")
    assert list(written.psnr_difference[:2]) == pytest.approx(list(written.psnr[:2] - written.psnr[2]))
    assert "3 of 3 encodes are finished" in shown.stderr
    assert ("Against qp40_sbs" in shown.stdout, shown.stdout.count("better")) == (True, 4)
    assert "qp40_sbs" in called("tail", tmp_path).stdout


def test_an_encode_against_its_copy_is_no_different(files):
    same = dict.fromkeys("ab", files / "qp32_sbs.mp4")
    (found,) = vqpipe.compare(files / "master_sbs.mkv", same, metrics="psnr", workers=1)["differences"]
    assert (found["difference"], found["ci95"], found["verdict"]) == (0, [0, 0], "no clear difference")


def test_bad_encodes_stop_no_other(files, tmp_path):
    (tmp_path / "text_sbs.mp4").write_text("not a video")
    encodes = [files / "qp32_sbs.mp4", files / "short_sbs.mp4", tmp_path / "text_sbs.mp4", tmp_path / "gone.mp4"]
    done = command("compare", "-r", files / "master_sbs.mkv", *encodes, files / "qp40_sbs.mp4", "--json", status=1)
    found = strict_json(done.stdout)
    assert [e["status"] for e in found["encodes"]] == ["complete", "incomplete", "failed", "failed", "complete"]
    assert [bool(e["scores"]) for e in found["encodes"]] == [True, False, False, False, True]
    assert {each["encode"] for each in found["differences"]} == {"qp40_sbs"}
    assert "has 70 frames" in found["encodes"][1]["error"]


def test_two_file_encodes_are_paired_by_their_names(demo):
    folder = demo[0]
    encodes = [folder / f"qp{qp}_{eye}.mp4" for eye in ("right", "left") for qp in (44, 32)]
    ref = (folder / "ref_left.y4m", folder / "ref_right.y4m")
    found = vqpipe.compare(ref, encodes, metrics="psnr", frames=3, workers=1)
    assert [encode["name"] for encode in found["encodes"]] == ["qp44", "qp32"]
    alone = vqpipe.score(ref, (encodes[3], encodes[1]), metrics="psnr", frames=3)
    assert found["encodes"][1]["scores"]["psnr"]["left"] == alone["psnr"].left


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"against": "qp3_sbs"}, "Did you mean 'qp32_sbs'"),
        ({"metrics": "psrn"}, "Did you mean 'psnr'"),
        ({"ref": "gone.mkv"}, "gone.mkv does not exist"),
        ({"ref": "-"}, "is not a file"),
        ({"encodes": []}, "no encode"),
        ({"encodes": ["a.mp4", "a.mp4"]}, "given twice"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "needs --out"),
    ],
)
def test_refusals(files, settings, words):
    with pytest.raises(vqpipe.VqpipeError, match=words):
        vqpipe.compare(**{"ref": files / "master_sbs.mkv", "encodes": [files / "qp32_sbs.mp4"]} | settings)


def test_memory_is_bounded_however_many_encodes_there_are(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=960x540:d=0.6", *h264(30), tmp_path / "a.mp4")
    script = (
        "import sys, psutil, vqpipe\n"
        "class Memory(vqpipe.Stage):\n"
        "    name = 'memory'\n"
        "    def gives(self): return [vqpipe.Metric('memory', pooling='max', per_view=False)]\n"
        "    def compute(self, frame): return {'memory': psutil.Process().memory_info().rss}\n"
        "found = vqpipe.compare('a.mp4', dict.fromkeys(range(int(sys.argv[1])), 'a.mp4'), metrics=[Memory()])\n"
        "print(max(encode['scores']['memory']['score'] for encode in found['encodes']))"
    )
    few, many = (float(subprocess.check_output([sys.executable, "-c", script, n], cwd=tmp_path)) for n in ("8", "32"))
    assert many < 1.3 * few
