import io
import json
import shutil

import numpy as np
import pytest
from PIL import Image

import vqpipe
from support import twins
from support.pictures import degraded, moving
from support.running import command, input_flags
from support.videos import write_pair
from vqpipe.report.run_page import run_page
from vqpipe.sets.bd_rate import bd_rate

HOSTILE = "<img src=x onerror=alert(1)>$\\frac$"


def scored_run(folder):
    views = moving(12)
    ref, dist = write_pair(folder, "ref.y4m", views), write_pair(folder, f"{HOSTILE}.y4m", degraded(views))
    return vqpipe.score(ref, dist, metrics="psnr,dpw_ssim,si,ti", log=folder / "log.jsonl"), dist


@pytest.fixture(scope="module")
def reports(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    scored_run(folder)
    command("report", folder / "log.jsonl", "-o", folder / "run.html", "--figures", folder / "figures")
    ladder = {"ref": "ladder/{source}_{view}.y4m", "dist": "ladder/{source}_{series}_{condition}_{view}.mp4"}
    vqpipe.run_set({"root": str(demo[0]), "metrics": "psnr,si,ti", "pattern": ladder}, folder / "set", workers=1)
    vqpipe.write_report(folder / "set", folder / "set.html", anchor="ultrafast")
    rated = [{"name": HOSTILE + str(n), HOSTILE: n**2, "other": n % 5, "mos": n / 3} for n in range(12)]
    vqpipe.write_report(vqpipe.evaluate(rated), folder / "evaluation.html")
    return folder


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:  # it talks to the browser over a pipe, and opens no port
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.mark.parametrize(
    ("name", "headings"),
    [
        (
            "run",
            [
                "Scores",
                "Frame by frame",
                "Worst frames by dpw_ssim",
                "The other metrics",
                "How it was read",
                "To cite these scores",
            ],
        ),
        ("set", ["Encodes", "Rate and quality", "BD-rate against ultrafast", "Sources"]),
        ("evaluation", ["Agreement with mos, cubic mapping", "mos against each metric", "Significance"]),
    ],
)
def test_a_report_opens_with_no_error_and_no_request(reports, browser, name, headings):
    page, trouble, url = browser.new_page(offline=True), [], (reports / f"{name}.html").as_uri()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url == url or request.url.startswith("data:") or trouble.append(request))
    page.goto(url)
    assert page.locator("h2").all_inner_texts() == headings
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert name == "set" or HOSTILE in page.inner_text("body")
    for label, magic in (("PNG", b"\x89PNG"), ("SVG", b"<?xml"), ("PDF", b"%PDF")):
        with page.expect_download() as download:
            page.locator(".save").first.get_by_text(label).click()
        assert download.value.path().read_bytes().startswith(magic)
    assert trouble == []


def test_the_sets_table_sorts(reports, browser):
    page = browser.new_page(offline=True)
    page.goto((reports / "set.html").as_uri())
    for descending in (False, True):
        page.get_by_role("button", name="kbit/s").click()
        rates = [float(text) for text in page.locator(".sortable td:nth-child(2)").all_inner_texts()]
        assert (len(rates), rates) == (8, sorted(rates, reverse=descending))


def test_figures_are_saved_for_a_paper(reports):
    assert {path.name for path in (reports / "figures").glob("*dpw_ssim*")} == {
        f"timeline_dpw_ssim.{s}" for s in ("png", "svg", "pdf")
    }
    assert Image.open(reports / "figures" / "timeline_psnr.png").width == 3300


def test_a_partial_run_and_one_whose_videos_changed_or_went(tmp_path):
    result, dist = scored_run(tmp_path)
    log = tmp_path / "log.jsonl"
    strips = run_page(log, None, 3).sections[2].strips
    assert strips[0].title.startswith(f"Frame {result['dpw_ssim'].worst_frame} ")
    assert [len(strip.pictures) for strip in strips] == [6, 6, 6]
    assert Image.open(io.BytesIO(strips[0].pictures[0][1])).size == (96, 64)
    log.write_bytes(log.read_bytes()[:-700])
    dist[0].write_bytes(dist[1].read_bytes())
    for words in ("has changed since", "does not exist"):
        vqpipe.write_report(log, tmp_path / "r.html")
        html = (tmp_path / "r.html").read_text()
        assert all(text in html for text in ("only part of the run", "There are no pictures", words))
        dist[0].unlink(missing_ok=True)


def test_a_very_long_run_makes_a_small_report_that_shows_its_one_bad_frame(tmp_path):
    log, bad = tmp_path / "log.jsonl", 123_457
    (row,) = vqpipe.stream(moving(1), degraded(moving(1)), log=log)
    noise = np.random.default_rng(0).uniform(0.999, 1, 200_000)
    noise[bad] = 0.5
    line = "{" + ", ".join(f'"{name}": {"%d" if name == "frame" else "%.6g"}' for name in row) + "}\n"
    values = np.outer(noise, list(row.values()))
    values[:, 0] = np.arange(noise.size)
    log.write_text("".join(line % tuple(numbers) for numbers in values.tolist()))
    vqpipe.write_report(log, tmp_path / "r.html", figures=tmp_path, figure_formats=["png"])
    html = (tmp_path / "r.html").read_text()
    assert len(html) < 5_000_000
    assert f"Frame {bad} at" in html
    pixels = np.asarray(Image.open(tmp_path / "timeline_dpw_ssim.png").convert("RGB")).astype(int)
    halfway_down = pixels[len(pixels) * 3 // 10]
    coloured = np.flatnonzero(np.ptp(halfway_down, axis=1) > 25)
    assert coloured.size
    assert coloured / len(halfway_down) == pytest.approx(0.635, abs=0.02), "one spike, where the frame is"


def test_bd_rate():
    anchor, lower = [(100, 30), (200, 33), (400, 35.5), (800, 37)], vqpipe.Metric("m", higher_is_better=False)
    cheaper = [(rate * 0.8, score) for rate, score in anchor]
    assert bd_rate(anchor, cheaper, vqpipe.Metric("m")).percent == pytest.approx(-20)
    assert bd_rate(*([(r, -s) for r, s in curve] for curve in (cheaper, anchor)), lower).percent == pytest.approx(25)
    assert bd_rate(anchor, cheaper[:2], vqpipe.Metric("m")) == (None, "under 3 points")
    assert bd_rate(anchor, cheaper, lower) == (None, "not monotone")
    assert bd_rate(anchor, [(r, s + 9) for r, s in anchor], vqpipe.Metric("m")) == (None, "too little overlap")


def test_any_map_can_be_saved(tmp_path):
    views = moving(6)
    inputs = input_flags(write_pair(tmp_path, "ref.y4m", views), write_pair(tmp_path, "dist.y4m", degraded(views)))
    names = list(json.loads(command("metrics", "--json").stdout)["maps"])
    saved = command("maps", *inputs, "--map", ",".join(names), "--at", 4, "--out", tmp_path / "maps").stdout.split()
    assert len(saved) == 2 * len(names) >= 24
    assert all(np.asarray(Image.open(path))[:-64].std(axis=(0, 1)).any() for path in saved)
    expected = twins.block_ssim(views[1][4], degraded(views)[1][4], 255)
    assert np.load(tmp_path / "maps" / "block_ssim_000004_right.npy") == pytest.approx(expected)
    with pytest.raises(vqpipe.VqpipeError, match="end before frame 6"):
        vqpipe.save_maps(views, maps="sobel_si", at=[6], out=tmp_path)
