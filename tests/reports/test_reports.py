import base64
import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image

import vqpipe
from support import twins
from support.pages import HOSTILE, drag, place_of, scored_run, tip_at, with_no_figure, x_range
from support.pictures import check_clip, degraded, moving
from support.running import input_flags
from support.videos import FFV1, write, write_pair
from vqpipe.cli import display
from vqpipe.cli.main import execute
from vqpipe.results.series import thinned, worst_frames
from vqpipe.results.table import RowTable
from vqpipe.sets.bd_rate import bd_rate

RATED = [
    {"name": HOSTILE + str(n), HOSTILE: n**2, "other\x07": n % 5, "mos": n / 3, "codec": f"</script>\x1b{n % 2}"}
    for n in range(12)
]


@pytest.fixture(scope="module")
def reports(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    scored_run(folder)
    assert execute(["report", f"{folder}/log.jsonl", "-o", f"{folder}/run.html", "--figures", f"{folder}/figures"]) == 0
    ladder = {"ref": "ladder/{source}_{view}.y4m", "dist": "ladder/{source}_{series}_{condition}_{view}.mp4"}
    vqpipe.run_set({"root": str(demo[0]), "metrics": "psnr,si,ti", "pattern": ladder}, folder / "set", workers=1)
    vqpipe.write_report(folder / "set", folder / "set.html", anchor="ultrafast")
    evaluation = vqpipe.evaluate(RATED, group="codec")
    vqpipe.write_report(evaluation, folder / "evaluation.html", figures=folder / "figures", figure_formats="svg")
    (folder / "diagnosis.html").write_bytes((demo[0] / "diagnosis.html").read_bytes())
    return folder


@pytest.mark.parametrize(
    ("name", "headings"),
    [
        ("run", ["Scores", "Frame by frame", "Worst frames by dpw_ssim", "How it was read", "To cite these scores"]),
        ("set", ["Encodes", "Better or worse", "BD-rate against ultrafast", "Worst frames by psnr", "Sources"]),
        ("evaluation", ["Agreement with mos, cubic mapping", "mos against each metric", "Significance"]),
        ("diagnosis", ["Depth", "Faults of the stereo, worst scene first", "The stereo of every scene"]),
    ],
)
def test_a_report_opens_on_a_narrow_screen_and_saves_its_figures(reports, visit, name, headings):
    page = visit(reports / f"{name}.html", width=380)
    assert [text for text in page.locator("h2").all_inner_texts() if text in headings] == headings
    for figure in page.locator(".chart:visible").all():
        figure.scroll_into_view_if_needed()
        figure.and_(page.locator(".drawn")).wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert name in ("set", "diagnosis") or HOSTILE in page.inner_text("body")
    for label, magic in (("PNG", b"\x89PNG"), ("SVG", b"<?xml"), ("PDF", b"%PDF")):
        with page.expect_download() as download:
            page.locator(".save").first.get_by_text(label).click()
        assert download.value.path().read_bytes().startswith(magic)


def test_a_timeline_zooms_tells_its_values_and_leads_to_the_worst_frame(reports, visit):
    page, chart = visit(reports / "run.html"), "timeline_dpw_ssim"
    result = vqpipe.pool(reports / "log.jsonl")
    rows, worst = result.to_dataframe(), result["dpw_ssim"].worst_frame
    left, right = rows.dpw_ssim_left, rows.dpw_ssim_right
    told = f"Frame 5 at 0.20 s left {left[5]:.6f} right {right[5]:.6f} left - right {left[5] - right[5]:.6f}"
    assert tip_at(page, chart, 5, left[5]).split() == told.split()
    drag(page, place_of(page, chart, 2, left[5]), place_of(page, chart, 8, left[5]))
    assert x_range(page, chart) == pytest.approx([2, 8], abs=0.1)
    page.get_by_role("button", name="psnr", exact=True).click()
    assert f"{rows.psnr_right[6]:.3f}" in tip_at(page, "timeline_psnr", 6, rows.psnr_right[6])
    assert x_range(page, "timeline_psnr") == pytest.approx([2, 8], abs=0.1), "another metric keeps the zoom"
    page.get_by_role("button", name="All", exact=True).click()
    page.get_by_role("button", name="dpw_ssim", exact=True).click()
    page.mouse.click(*place_of(page, chart, worst, rows.dpw_ssim[worst]))
    assert page.inner_text(".picked h4").startswith(f"Frame {worst} at")


def test_a_timelines_panels_share_their_frames_however_wide_their_labels(tmp_path, visit, monkeypatch):
    with_no_figure(monkeypatch)
    ref = moving(12)[0]
    right = degraded(moving(12))[0]
    left = right.copy()
    left[::2, 0, 0] ^= 1  # The eyes' scores then differ in the sixth decimal.
    vqpipe.write_report(vqpipe.score((ref, ref), (left, right), metrics="ssim"), tmp_path / "r.html", worst=0)
    page = visit(tmp_path / "r.html")
    place_of(page, "timeline_ssim", 0, 0)
    lefts = "charts.get('timeline_ssim').panels.map(({ view }) => view.frame.bbox.left)"
    page.wait_for_function(f"() => new Set({lefts}).size === 1")
    assert page.evaluate(lefts)[0] > 80


def test_the_worst_region_is_shown_without_loss_and_wipes(tmp_path, visit, monkeypatch):
    with_no_figure(monkeypatch)
    ref = check_clip()[0][0][:, :320]
    dist = ref.copy()
    dist[1, 280:300, 560:600] = 255 - dist[1, 280:300, 560:600]
    grey = [write(tmp_path / name, each, *FFV1, sampling="400") for name, each in (("r.mkv", ref), ("d.mkv", dist))]
    vqpipe.write_report(vqpipe.score(*grey, metrics="psnr"), tmp_path / "r.html", worst=1)
    wipe = visit(tmp_path / "r.html").locator("#frame-0-1 .wipe")
    crops = [lumas[1, -264:, -352:] for lumas in (ref, dist)]

    def luma(png):
        return np.asarray(Image.open(io.BytesIO(png)).convert("L"))

    for image, crop in zip(wipe.locator("img").all(), crops, strict=True):
        assert_array_equal(luma(base64.b64decode(image.get_attribute("src").partition(",")[2])), crop)
    for x, crop in ((351, crops[0]), (20, crops[1])):
        wipe.click(position={"x": x, "y": 50})
        assert abs(luma(wipe.screenshot())[230:240, 280:300].mean() - crop[230:240, 280:300].mean()) < 3
    assert abs(crops[0][230:240, 280:300].mean() - crops[1][230:240, 280:300].mean()) > 20


def test_a_sets_encodes_share_a_timeline_and_lead_to_their_frames(reports, visit):
    page = visit(reports / "set.html")
    scores = list(csv.DictReader((reports / "set" / "scores.csv").open()))
    last = scores[-1]
    assert f"L {float(last['psnr_left']):.3f}  R {float(last['psnr_right']):.3f}" in page.inner_text("#encodes")
    tip = tip_at(page, "timeline_psnr", 0, float(last["psnr"]) + 1.5)
    assert [row["name"] for row in scores if row["name"] not in tip] == []
    assert last["name"] in tip_at(page, "rate_psnr", float(last["bitrate_kbps"]), float(last["psnr"]))
    page.locator("#encodes").get_by_role("link", name=last["name"]).click()
    assert page.inner_text(".picked h3") == last["name"]
    assert page.locator(".picked .wipe").count() == 3
    for descending in (False, True):
        page.get_by_role("button", name="kbit/s").click()
        rates = [float(text) for text in page.locator("#encodes td:nth-child(2)").all_inner_texts()]
        assert (len(rates), rates) == (8, sorted(rates, reverse=descending))


def test_scatter_points_are_coloured_by_group_and_named(reports, visit):
    page = visit(reports / "evaluation.html")
    figure = page.locator(".third").first
    tip = tip_at(page, figure.get_attribute("data-name"), 49, 7 / 3)
    assert tip.splitlines() == [HOSTILE + "7", "</script>?1", f"{HOSTILE}: 49", "mos: 2.333"]
    assert figure.locator(".key button").all_inner_texts() == ["</script>?0", "</script>?1"]
    assert len({swatch.get_attribute("fill") for swatch in figure.locator(".swatch").all()}) == 2


def test_scenes_are_marked_and_listed(demo, tmp_path, visit):
    film = demo[0] / "film_sbs.mp4"
    vqpipe.write_report(vqpipe.score(film, layout="sbs", metrics="si", scenes=True), tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert page.locator("#scene-by-scene td:first-child").all_inner_texts() == [
        f"{n} to {n + 19}" for n in (0, 20, 40, 60)
    ]
    cuts = "[...charts.get('timeline_si').marks.find(mark => mark.label === 'cut').at]"
    assert page.evaluate(cuts) == [19.5, 39.5, 59.5]


def test_a_scene_of_a_diagnosis_leads_to_its_fault(reports, visit):
    page = visit(reports / "diagnosis.html")
    assert page.locator(".fault img").count() == 4
    assert "swapped_eyes" in tip_at(page, "depth", 1.1, 1)
    page.mouse.click(*place_of(page, "depth", 1.1, 1))
    assert "The eyes are swapped" in page.inner_text(".picked")


def test_figures_are_saved_for_a_paper(reports):
    assert {path.name for path in (reports / "figures").glob("*dpw_ssim*")} == {
        f"timeline_dpw_ssim.{s}" for s in ("png", "svg", "pdf")
    }
    assert Image.open(reports / "figures" / "timeline_psnr.png").width == 3300
    scatters = list((reports / "figures").glob("scatter_*.svg"))
    assert [ElementTree.parse(path).getroot().tag[-3:] for path in scatters] == ["svg", "svg"]


def test_a_csv_gets_the_main_table(reports, tmp_path):
    for source, rows in ((reports / "log.jsonl", 4), (reports / "set", 8), (vqpipe.evaluate(RATED), 2)):
        vqpipe.write_report(source, tmp_path / "table.csv")
        assert len(list(csv.DictReader((tmp_path / "table.csv").open()))) == rows


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"source": 3}, "cannot be made from"),
        ({"source": {"frames": 3}}, "give the log"),
        ({"output": None}, "output takes"),
        ({"output": "r.txt"}, "must end in .html"),
        ({"worst": "3"}, "--worst takes"),
        ({"worst": -1}, "--worst takes"),
        ({"metric": ["psnr"]}, "metric takes"),
        ({"metric": "si"}, "no metric 'si' that ranks"),
        ({"anchor": 1}, "anchor takes"),
        ({"evaluation": 1}, "evaluation takes"),
        ({"figures": True}, "figures takes"),
        ({"figure_formats": None}, "can be saved as"),
    ],
)
def test_a_wrong_argument_is_refused(reports, tmp_path, wrong, words):
    with pytest.raises(vqpipe.VqpipeError, match=words):
        vqpipe.write_report(**{"source": reports / "log.jsonl", "output": tmp_path / "r.html"} | wrong)


def test_a_partial_run_and_one_whose_videos_changed_or_went(tmp_path, monkeypatch):
    with_no_figure(monkeypatch)
    _, dist = scored_run(tmp_path)
    log = tmp_path / "log.jsonl"
    log.write_bytes(log.read_bytes()[:-700])
    dist[0].write_bytes(dist[1].read_bytes())
    for words in ("has changed since", "does not exist"):
        vqpipe.write_report(log, tmp_path / "r.html")
        html = (tmp_path / "r.html").read_text("utf-8")
        assert all(text in html for text in ("only part of the run", "There are no pictures", words))
        dist[0].unlink(missing_ok=True)


def test_a_very_long_run_makes_a_small_report_that_shows_its_one_bad_frame(tmp_path, request):
    log, bad = tmp_path / "log.jsonl", 123_457
    (row,) = vqpipe.stream(moving(1), degraded(moving(1)), log=log)
    noise = np.random.default_rng(0).uniform(0.999, 1, 200_000)
    noise[bad] = 0.5
    line = "{" + ", ".join(f'"{name}": {"%d" if name == "frame" else "%.7g"}' for name in row) + "}\n"
    values = np.outer(noise, list(row.values()))
    values[:, :2] = np.arange(noise.size)[:, None] / [1, 25]
    log.write_text("".join(line % tuple(numbers) for numbers in values.tolist()))
    vqpipe.write_report(log, tmp_path / "r.html", figures=tmp_path, figure_formats=["png"])
    assert (tmp_path / "r.html").stat().st_size < 5_000_000
    pixels = np.asarray(Image.open(tmp_path / "timeline_dpw_ssim.png").convert("RGB")).astype(int)
    halfway_down = pixels[len(pixels) * 3 // 10]
    coloured = np.flatnonzero(np.ptp(halfway_down, axis=1) > 25)
    assert coloured.size
    assert coloured / len(halfway_down) == pytest.approx(0.635, abs=0.02), "one spike, where the frame is"

    page, chart = request.getfixturevalue("visit")(tmp_path / "r.html"), "timeline_dpw_ssim"
    x, y = place_of(page, chart, bad, 0.7)
    across = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))[round(y), 200:-100].astype(int)
    coloured = np.flatnonzero(np.ptp(across, axis=1) > 25) + 200
    assert [coloured.min(), coloured.max()] == pytest.approx([x, x], abs=3)
    title = f"Frame {bad} at 1:22:18.28"
    assert page.inner_text(".moment h4 span") == tip_at(page, chart, bad, 0.55).splitlines()[0] == title
    drag(page, (x - 20, y), (x + 20, y))
    assert np.ptp(x_range(page, chart)) < 10_000
    assert f"Frame {bad}" in tip_at(page, chart, bad, 0.55)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), max_size=80), st.integers(2, 30))
def test_thinning_keeps_the_extremes_and_the_ends(values, most):
    values = np.array(values)
    kept, known = thinned(values, most), np.flatnonzero(~np.isnan(values))
    assert kept.size <= most + 2
    assert kept.tolist() == sorted(set(kept) & set(known))
    if known.size:
        assert (kept[0], kept[-1]) == (known[0], known[-1])
        assert (values[kept].min(), values[kept].max()) == (np.nanmin(values), np.nanmax(values))


def test_the_worst_frames_come_from_different_moments():
    values = 40 + np.random.default_rng(0).normal(0, 0.2, 9000)
    values[1000:1400] -= 10  # sixteen bad seconds, in which every key frame is good
    values[1000:1400:25] += 10
    values[[1200, 1600, 7000]] = 25, 33, 35
    rows = RowTable(["frame", "time", "m"])
    for frame, value in enumerate(values):
        rows.append({"frame": frame, "time": frame / 25, "m": value})
    assert worst_frames(rows, vqpipe.Metric("m"), 3) == [(1200, 25), (1600, 33), (7000, 35)]


def test_bd_rate():
    anchor, lower = [(100, 30), (200, 33), (400, 35.5), (800, 37)], vqpipe.Metric("m", higher_is_better=False)
    cheaper = [(rate * 0.8, score) for rate, score in anchor]
    assert bd_rate(anchor, cheaper, vqpipe.Metric("m")).percent == pytest.approx(-20)
    assert bd_rate(*([(r, -s) for r, s in curve] for curve in (cheaper, anchor)), lower).percent == pytest.approx(25)
    assert bd_rate(anchor, cheaper[:2], vqpipe.Metric("m")) == (None, "under 3 points")
    assert bd_rate(anchor, cheaper, lower) == (None, "not monotone")
    assert bd_rate(anchor, [(r, s + 9) for r, s in anchor], vqpipe.Metric("m")) == (None, "too little overlap")


def test_any_map_can_be_saved(tmp_path, capsys):
    views = moving(6, 192, 128)  # In smaller views, the eyes have too little in common to be matched.
    inputs = input_flags(write_pair(tmp_path, "ref.y4m", views), write_pair(tmp_path, "dist.y4m", degraded(views)))
    names = list(vqpipe.list_metrics()["maps"])
    assert execute(["maps", *map(str, inputs), "--map", ",".join(names), "--at", "4", "--out", f"{tmp_path}/maps"]) == 0
    saved = capsys.readouterr().out.split()
    assert len(saved) == 2 * len(names) >= 24
    assert all(np.asarray(Image.open(path))[:-64].std(axis=(0, 1)).any() for path in saved if path.endswith(".png"))
    expected = twins.block_ssim(views[1][4], degraded(views)[1][4], 255)
    assert np.load(tmp_path / "maps" / "block_ssim_000004_right.npy") == pytest.approx(expected)
    with pytest.raises(vqpipe.VqpipeError, match="end before frame 6"):
        vqpipe.save_maps(views, maps="sobel_si", at=[6], out=tmp_path)


def test_a_terminal_leaves_out_only_a_matrix_of_metrics_that_cannot_fit(monkeypatch, capsys):
    random = np.random.default_rng(0)
    rows = [{"mos": n, **{f"m{k}": n + random.normal(0, 3) for k in range(14)}} for n in range(20)]
    evaluation = vqpipe.evaluate(rows, mapping="linear")
    for width, is_left_out in ((200, False), (50, True)):
        monkeypatch.setattr(display, "line_width", lambda width=width: width)
        display.show_evaluation(evaluation)
        printed = capsys.readouterr().out
        assert ("too wide" in printed, "P.1401" not in printed, "m13" in printed) == (is_left_out, is_left_out, True)
