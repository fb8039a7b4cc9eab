"""The examples of the README and the docs, run as a reader would, and their links."""

import glob
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from PIL import Image

from support.pages import with_no_figure
from support.running import PROJECT
from support.videos import ffmpeg, h264
from vqpipe.cli.main import execute

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if language in languages]


@pytest.fixture(scope="module")
def own_files(demo, tmp_path_factory):
    """What the examples call the reader's own videos and photo."""
    folder = tmp_path_factory.mktemp("own")
    eyes = ("-i", demo[0] / "ref_left.y4m", "-i", demo[0] / "ref_right.y4m")
    ffmpeg(*eyes, "-filter_complex", "hstack,scale=640:180", *h264(10), folder / "master.mov")
    ffmpeg("-i", folder / "master.mov", *h264(26), folder / "encode.mp4")
    left, right = (Image.open(demo[0] / "stills" / f"engine_{eye}.png") for eye in ("left", "right"))
    left.save(folder / "photo.mpo", save_all=True, append_images=[right])
    return folder


def run_shell(text):
    """A new Python for each command would take most of the time, so only a block that needs a shell gets one."""
    lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
    if re.search(r"[|&;<>$`]", text) or any(line[:1] != ["vqpipe"] for line in lines):
        prelude = f'vqpipe() {{ {shlex.quote(sys.executable)} -m vqpipe "$@"; }}\n'
        subprocess.run(["bash", "-eo", "pipefail", "-c", prelude + text], check=True, timeout=240)
        return
    for _, *words in lines:
        assert execute([each for word in words for each in sorted(glob.glob(word)) or [word]]) == 0, words


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name)
def test_the_examples_run(page, demo, own_files, tmp_path, monkeypatch):
    for name in ("examples", "sample_configs"):
        shutil.copytree(PROJECT / name, tmp_path / name)
    here = shutil.copytree(demo[0], tmp_path / "vqpipe-demo", copy_function=os.link)
    shutil.copytree(own_files, here, dirs_exist_ok=True)
    monkeypatch.chdir(here)
    with_no_figure(monkeypatch)
    for language, text in blocks(page, "sh", "python", "toml"):
        if language == "toml":
            (here / text.split()[1]).write_text(text)
        elif language == "sh":
            run_shell(text)
        else:
            exec(compile(text, page.name, "exec"), {"__name__": "__main__"})


def test_the_readme_shows_what_the_demo_prints(demo):
    """To two decimals, as x264's output differs a little between its versions."""

    def scores(text):
        return [float(x) for line in re.findall(r"^qp\d\d .*", text, re.MULTILINE) for x in line.split()[-3:]]

    shown = scores(blocks(PAGES[0], "text")[0][1])
    assert len(shown) == 9
    assert scores(demo[1]) == pytest.approx(shown, abs=0.005)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text())):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
