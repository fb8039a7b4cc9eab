"""Is this the same run? Skipping and resuming, after the code has changed."""

import contextlib
import json
import os
from pathlib import Path

import pytest

import vqpipe
from support.pictures import degraded, moving
from support.running import command, strict_json
from support.videos import write
from vqpipe.scoring import identity
from vqpipe.stages.siti import stage as siti

REF = moving(12)[0]
CONFIG = {"metrics": "psnr,ti", "sequences": [{"name": "a", "ref": "ref.y4m", "dist": "dist.y4m"}]}
LOG = Path("out/encodes/a.jsonl")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "ref.y4m", REF)
    write(tmp_path / "dist.y4m", degraded([REF])[0])


def run(**settings):
    """The set's row, and whether its encode was skipped."""
    result = vqpipe.run_set(CONFIG, "out", **settings)
    return result.rows[0], any("1 of 1 encodes are finished and unchanged" in note for note in result.notes)


def upgrade(monkeypatch):
    monkeypatch.setattr(identity, "source_digest", lambda: "another build")


def test_an_upgrade_that_changes_no_number_redoes_nothing(monkeypatch):
    row, _ = run()
    # The mark shows afterwards that this row was kept, and not scored again.
    LOG.write_bytes(marked := LOG.read_bytes().replace(b'"time": 0.0,', b'"time": 7.0,'))
    upgrade(monkeypatch)
    assert run() == (row, True)
    assert LOG.read_bytes() == marked


def test_a_correction_redoes_the_encode_even_if_it_is_not_declared(monkeypatch):
    row, _ = run()
    upgrade(monkeypatch)
    compute = siti.SiTi.compute
    monkeypatch.setattr(siti.SiTi, "compute", lambda *given: compute(*given) | {"ti": [200.0]})
    again, skipped = run()
    assert (again["ti"], again["psnr"], skipped) == (200, row["psnr"], False)


def test_a_declared_correction_redoes_the_encode_and_refuses_a_resume(monkeypatch):
    run()
    monkeypatch.setattr(siti.SiTi, "revision", 99)
    with pytest.raises(vqpipe.VqpipeError, match="a correction changed the numbers of the stage siti"):
        vqpipe.score("ref.y4m", "dist.y4m", metrics="psnr,ti", log=LOG, resume=True)
    assert [run()[1], run()[1]] == [False, True]


@pytest.mark.parametrize("change", [{"scale": "lanczos"}, {"options": {"siti.range": "full"}}], ids=str)
def test_an_option_that_an_older_record_lacks_counts_as_its_default(change):
    def make_older():
        for path in LOG.parent.glob("*.json"):
            summary = json.loads(path.read_text())
            del summary["settings"]["scale"], summary["settings"]["options"]["siti"]["range"]
            path.write_text(json.dumps(summary))

    run()
    make_older()
    assert run()[1]
    assert not run(**change)[1]


def test_dropping_shortest_is_not_skipped_over():
    write(Path("dist.y4m").absolute(), REF[:9])
    assert run(shortest=True)[0]["status"] == "complete"
    assert run()[0]["status"] == "incomplete"


def test_an_installed_stage_is_known_by_its_code_and_not_by_its_version(tmp_path):
    (tmp_path / "set.toml").write_text('metrics=["mine"]\n[[sequences]]\nref="ref.y4m"\ndist="ref.y4m"\n')

    def run_with(version, fifth_frame):
        site = tmp_path / f"site{version}"
        (about := site / f"mine-{version}.dist-info").mkdir(parents=True)
        (about / "METADATA").write_text(f"Name: mine\nVersion: {version}\n")
        (about / "entry_points.txt").write_text("[vqpipe.stages]\nmine = mine:Mine\n")
        (site / "mine.py").write_text(
            "import vqpipe\nclass Mine(vqpipe.Stage):\n    name = 'mine'\n"
            "    def gives(self): return [vqpipe.Metric('mine', per_view=False, pooling='max')]\n"
            f"    def compute(self, frame): return {{'mine': {fifth_frame} if frame.index == 4 else 0}}\n"
        )
        done = command("run", "set.toml", "--out", "out", "--json", env=os.environ | {"PYTHONPATH": str(site)})
        return strict_json(done.stdout)["rows"][0]["mine"], "unchanged" in done.stderr

    assert [run_with(1, 1), run_with(2, 1), run_with(3, 22)] == [(1, False), (1, True), (22, False)]


@pytest.mark.parametrize(("moved_by", "resumes"), [(3e-5, True), (3e-4, False)])
def test_another_builds_rounding_is_no_correction(monkeypatch, moved_by, resumes):
    views, log = moving(3), Path("bjnd.jsonl")
    settings = {"ref": views, "dist": degraded(views), "metrics": "bjnd", "log": log, "resume": True}
    vqpipe.score(**settings)
    rows = [json.loads(line) for line in log.read_text().splitlines()[:2]]
    log.write_text("".join(json.dumps(row | {"bjnd": row["bjnd"] + moved_by}) + "\n" for row in rows))
    upgrade(monkeypatch)
    with contextlib.nullcontext() if resumes else pytest.raises(vqpipe.VqpipeError, match="a correction changed"):
        assert vqpipe.score(**settings).frames == 3
