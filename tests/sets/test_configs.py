import re

import pytest

import vqpipe
from support.in_process import called
from support.running import strict_json

NAME = "src01_hrc0{}_s96x64p25n12v0.avi"
MANIFEST = "name,ref,dist,frames,bitrate_kbps\n" + "".join(
    f"caf\u00e9 {n},data/{NAME.format(0)},data/{NAME.format(n)},5,{n}00.5\n" for n in (1, 2)
)


def rows_of(tmp_path, content, out="out"):
    (tmp_path / "set.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return vqpipe.run_set(tmp_path / "set.toml", tmp_path / out, workers=1).rows


@pytest.mark.parametrize(
    "content",
    [
        MANIFEST.encode("utf-16"),
        MANIFEST.encode("cp1252"),
        MANIFEST.replace(",", ";").replace(".5", ",5").encode("utf-8-sig"),
        (
            "My encodes\r\n\r\n" + MANIFEST.replace("name,ref,dist", " Name , Reference,DIST ").replace("/", "\\")
        ).encode(),
    ],
    ids=["utf-16", "code page", "semicolons", "title, headers and backslashes"],
)
def test_manifests_as_people_save_them(small, tmp_path, content):
    (tmp_path / "m.csv").write_text(MANIFEST)
    clean = rows_of(tmp_path, "manifest = 'm.csv'")
    assert [(row["name"], row["frames"], row["bitrate_kbps"]) for row in clean] == [
        ("caf\u00e9 1", 5, 100.5),
        ("caf\u00e9 2", 5, 200.5),
    ]
    (tmp_path / "m.csv").write_bytes(content)
    assert rows_of(tmp_path, "manifest = 'm.csv'", "other") == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_in_any_encoding_with_paths_relative_to_it(small, tmp_path, encoding):
    text = (
        f"[[sequences]]\r\nname = '=\u00e9/..'\r\nref = 'data/{NAME.format(0)}'\r\ndist = 'data/{NAME.format(1)}'\r\n"
    )
    (row,) = rows_of(tmp_path, text.encode(encoding))
    assert (row["name"], row["status"]) == ("=\u00e9/..", "complete")
    assert (tmp_path / "out" / "scores.csv").read_text().splitlines()[1].startswith("'=\u00e9/..,")
    assert len(list((tmp_path / "out" / "encodes").glob("*.jsonl"))) == 1


def test_a_pattern_pairs_as_the_nama3ds1_names_do(small, tmp_path):
    (tmp_path / "a.toml").write_text(
        "[pattern]\ndist = 'data/{source}_{condition}_s*{view}.avi'\nreference_condition = 'hrc00'\n"
        "left = 'v0'\nright = 'v1'"
    )
    by_pattern, by_name = (
        strict_json(called("run", *given, "--dry-run", "--json").stdout)["encodes"]
        for given in ([tmp_path / "a.toml"], ["--nama3ds1", small])
    )
    assert by_pattern == by_name
    assert len(by_name) == 6
    shown = called("run", "--nama3ds1", small, "--sources", 1, "--conditions", 2, "--dry-run").stdout
    assert re.search(rf"src01_hrc02 +{NAME.format(0)} +{NAME.format(2)}\n.*v1.avi +.*v1.avi\n1 encode ", shown)


def test_every_problem_is_reported_before_anything_is_scored(small, tmp_path):
    (small / "src01_hrc02_s96x64p25n12v1.avi").unlink()
    for path in small.glob("src02_hrc00*"):
        path.unlink()
    (tmp_path / "a.toml").write_text(
        "metrics = ['smim', 'pnsr']\nmanifest = 'gone.csv'\n[nama3ds1]\nfolder = 'data'\n"
        "[[sequences]]\nname = 'SRC01_hrc01'\ndist = 'lost.mp4'\n[[sequences]]\ndist = 'x.mp4'\nlayout = 'sbz'\n"
    )
    errors = called("run", tmp_path / "a.toml", "--out", tmp_path / "out", status=2).stderr
    expected = [
        "'smim'",
        "'pnsr'",
        "gone.csv",
        "lost.mp4",
        "'sbz'",
        "named 'src01_hrc01'",
        "lacks its right",
        "src02 has no reference",
    ]
    assert [words for words in expected if words not in errors] == []
    assert not (tmp_path / "out").exists()
    assert "--keep-going" in called("run", "--nama3ds1", small, "--out", tmp_path / "out", status=2).stderr
    done = called("run", "--nama3ds1", small, "--out", tmp_path / "out", "--keep-going", "--json", status=1)
    assert [row["name"] for row in strict_json(done.stdout)["rows"]] == ["src01_hrc01", "src01_hrc03"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("metrcs = ['psnr']", "Unknown key 'metrcs'. Did you mean 'metrics'"),
        ("[[sequences]]\ndist = 'a'\nref-right = 'b'", r"sequences\[1\].ref-right'. Did you mean 'ref_right'"),
        ("[input]\nevery = 'often'", "'input.every' is 'often'"),
        ("[[variants]]\nweights = []", r"'variants\[1\].name' is missing"),
        ('manifest = "C:\\users\\m.csv"', "forward slashes"),
        ("format = 2", "Upgrade vqpipe"),
        ("", "no encodes"),
        ("[pattern]\ndist = '{clip}.mp4'", "fields can be"),
        ("[pattern]\ndist = '{source}.mp4'", "matches no file"),
        ("[nama3ds1]\nfolder = 'data'\nconditions = [9]", "No encode has the condition '9'"),
        ("[nama3ds1]\nfolder = 'data'\n[options.siti]\nmethd = 1", "Did you mean 'method'"),
        ("[nama3ds1]\nfolder = 'data'\n[subjective]\nfile = 'gone.xlsx'", "gone.xlsx does not exist"),
    ],
)
def test_a_wrong_config_says_what_is_wrong(small, tmp_path, text, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        rows_of(tmp_path, text)


def test_someone_elses_scores_are_not_overwritten(small, tmp_path):
    (tmp_path / "scores.csv").write_text("precious")
    with pytest.raises(vqpipe.VqpipeError, match="not from a vqpipe set"):
        vqpipe.run_set({"nama3ds1": {"folder": str(small)}}, tmp_path)
