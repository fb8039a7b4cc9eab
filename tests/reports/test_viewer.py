"""Every request here goes to a viewer that the test itself has started, on 127.0.0.1."""

import http.client
import io
import json
import os
import re
import signal
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from playwright.sync_api import expect

import vqpipe
from support import twins
from support.pages import HOSTILE, drag, place_of, scored_run, with_no_figure, x_range
from support.pictures import deepened, degraded, moving
from support.running import Spy, start
from support.videos import FFV1, LOSSLESS_H264, ffmpeg, h264, side_by_side, write, write_pair
from vqpipe.media.readers.feed import Feed
from vqpipe.scoring.replay import Replay

VIEWS = moving(90, 128, 96, step=4)
SHORT_GOPS = h264(24, "bframes=2:keyint=12")
PATIENCE = {"timeout": 60_000}


def ask(url, path, *, key=True, method="GET", **headers):
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=120)
    connection.request(method, f"{path}{'&' if '?' in path else '?'}{address.query}" if key else path, headers=headers)
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def picture(viewer, path):
    response = ask(viewer.url, path)
    assert response.status == 200, response.body
    return np.asarray(Image.open(io.BytesIO(response.body)))


def edit_record(log, change):
    path = log.with_name(f"{log.name}.meta.json")
    change(record := json.loads(path.read_text()))
    path.write_text(json.dumps(record))


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewed")
    scored_run(folder)
    return folder / "log.jsonl"


def offsets_and_crops(folder):
    ref = write(folder / "ref.mp4", side_by_side(VIEWS), *SHORT_GOPS)
    dist = write(folder / "dist.mp4", side_by_side(VIEWS)[3:], *SHORT_GOPS)
    return ref, dist, {"layout": "sbs", "ref_offset": 5, "dist_offset": 2, "crop": "96:64:10:20", "every": 2}


def found_offset_and_scaling(folder):
    dist = write_pair(folder, "dist.mp4", [view[4:] for view in VIEWS], "-s", "64x48", *SHORT_GOPS)
    return write_pair(folder, "ref.y4m", VIEWS), dist, {"sync": True}


def slips_in_one_eye_and_in_both(folder):
    left = [*range(20), *range(22, 50), 49, *range(50, 90)]
    right = [*left[:70], *left[71:]]
    dist = write_pair(folder, "dist.mp4", (VIEWS[0][left], VIEWS[1][right]), *SHORT_GOPS)
    return write_pair(folder, "ref.mp4", VIEWS, *SHORT_GOPS), dist, {"pair": "content"}


def another_rate(rate):
    def case(folder):
        ref = write(folder / "ref.mp4", VIEWS[0], *SHORT_GOPS)
        dist = write(folder / "dist.mkv", moving(90 * rate // 25 + 2, 128, 96, 2)[0], *SHORT_GOPS, rate=rate)
        return ref, dist, {"pair": "time", "shortest": True, "ref_offset": 2, "dist_offset": 1}

    return case


def deep_against_shallow(folder):
    ref = write(folder / "ref.mkv", deepened(VIEWS[0], 10), *FFV1, bits=10)
    return ref, write(folder / "dist.mp4", VIEWS[0], *SHORT_GOPS), {}


@pytest.mark.parametrize(
    "case",
    [
        *(offsets_and_crops, found_offset_and_scaling, slips_in_one_eye_and_in_both, deep_against_shallow),
        *(another_rate(15), another_rate(60)),
    ],
)
def test_a_frame_has_the_pixels_that_were_scored(tmp_path, case):
    ref, dist, settings = case(tmp_path)
    spy = Spy(ref=True, dist=True, chroma="optional")
    vqpipe.score(ref, dist, metrics=[spy], log=tmp_path / "log.csv", **settings)
    scored = sorted(spy.frames)
    with vqpipe.view(tmp_path / "log.csv", browser=False) as viewer:
        # Far ahead, back to the start, on by steps, and back by steps.
        for index in [scored[-1], *scored[:3], *scored[18:24], *scored[-12:-22:-1]]:
            for side in ("ref", "dist"):
                for eye, view in zip(("left", "right"), getattr(spy.frames[index], side), strict=False):
                    path = f"/runs/0/frames/{index}/{side}/{eye}"
                    luma = picture(viewer, f"{path}-luma.png")
                    assert_array_equal(luma >> (8 * luma.itemsize - view.bit_depth), view.luma)
        samples = [view.luma[31, 17], *(plane[15, 8] for plane in view.chroma)]
        assert json.loads(ask(viewer.url, f"{path}/17,31").body) == samples


def test_colours_are_those_of_ffmpeg(tmp_path):
    path = write(tmp_path / "a.mkv", VIEWS[0][:3], *FFV1, sampling="444", tags="colorspace=bt709:range=tv")
    theirs = ffmpeg("-i", path, "-sws_flags", "accurate_rnd", "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    with vqpipe.view(vqpipe.score(path, metrics="si"), browser=False) as viewer:
        ours = picture(viewer, "/runs/0/frames/2/ref/left.png")
    assert np.abs(ours - np.frombuffer(theirs, np.uint8).reshape(3, 96, 128, 3)[2].astype(int)).max() <= 1


def test_stepping_keeps_the_decoder_open(tmp_path, monkeypatch):
    result, starts, pictures = (
        vqpipe.score(write(tmp_path / "a.mp4", VIEWS[0], *SHORT_GOPS), metrics="si"),
        [],
        Feed.pictures,
    )
    monkeypatch.setattr(
        Feed, "pictures", lambda self, start, **how: starts.append(start) or pictures(self, start, **how)
    )
    with Replay(result) as replay:
        for index in [*range(50, 60), *range(59, 40, -1)]:
            replay.frame(index)
    assert starts == [50, 34]


def test_every_map_lies_over_its_frame_with_the_runs_options(tmp_path):
    views = [view[:3] for view in VIEWS]
    ref, dist = write_pair(tmp_path, "ref.y4m", views), write_pair(tmp_path, "dist.y4m", degraded(views))
    own = np.tile(np.arange(128.0), (96, 1))
    np.save(tmp_path / "own.npy", own)
    spy = Spy(maps=("signed_disparity",))
    result = vqpipe.score(ref, dist, metrics=[spy], options={"signed_disparity.left": tmp_path / "own.npy"})
    with vqpipe.view(result, browser=False) as viewer:
        names = json.loads(ask(viewer.url, "/runs/0/frames/1").body)["maps"]
        assert set(vqpipe.list_metrics()["maps"]) ^ set(names) == {"stereo_points", "luma_error"}
        overlays = {name: picture(viewer, f"/runs/0/frames/1/maps/{name}/left.png") for name in names}
        assert {overlay.shape for overlay in overlays.values()} == {(96, 128, 4)}
        brightness = overlays["block_ssim"][::8, ::8, :3].sum(axis=2)
        assert (
            np.corrcoef(brightness.ravel(), twins.block_ssim(views[0][1], degraded(views)[0][1], 255).ravel())[0, 1]
            < -0.9
        )
        assert (np.diff(overlays["signed_disparity"][40, :, 1].astype(int)) >= 0).all(), "the run's own ramp"
        np.save(tmp_path / "own.npy", own + 1)
        assert b"have changed since the run" in ask(viewer.url, "/runs/0/frames/2/maps/signed_disparity/left.png").body


def test_only_requests_with_the_key_for_the_runs_own_data_are_answered(log):
    with vqpipe.view(log, browser=False) as viewer, vqpipe.view(log, browser=False) as other:
        url, port = viewer.url, urlsplit(viewer.url).port
        assert urlsplit(url).query != urlsplit(other.url).query
        given = ask(url, "/").headers["Set-Cookie"]
        assert "HttpOnly" in given
        assert "SameSite=Strict" in given
        cookie, others = given.partition(";")[0], ask(other.url, "/").headers["Set-Cookie"].partition(";")[0]
        frame = "/runs/0/frames/3"
        served = [
            "/",
            "/content",
            "/figure/timeline_psnr.svg",
            frame,
            f"{frame}/dist/left.png",
            f"{frame}/ref/left/1,1",
        ]
        for path in [*served, f"{frame}/maps/block_ssim/right.png"]:
            assert ask(url, path).status == ask(url, path, key=False, Cookie=cookie).status == 200
            refused = [
                ask(url, path, key=False),
                *(ask(url, f"{path}?{query}", key=False) for query in ("key=", "key=%ff", urlsplit(other.url).query)),
                *(ask(url, path, key=False, Cookie=c) for c in (others, f"vqpipe-{port}=", f"vqpipe-{port}=x")),
                *(ask(url, path, Host=host) for host in (f"example.test:{port}", f"localhost:{port}", "127.0.0.1")),
            ]
            assert {(response.status, response.headers["Set-Cookie"]) for response in refused} == {(403, None)}
        elsewhere = ["/log.jsonl", str(log), "/../log.jsonl", "/%2e%2e/log.jsonl", "/figure/..%2flog.jsonl.svg"]
        elsewhere += ["/static/js/bokeh.js", "/favicon.ico", "/runs/1/frames/0", "/runs/-1/frames/0", f"{frame}/"]
        assert {ask(url, path).status for path in elsewhere} == {404}
        assert ask(url, "/", method="POST").status == 405
        assert ask(url, "/runs/0/frames/12/ref/left.png").body == b"The log ends before frame 12."
    with pytest.raises(ConnectionError):
        ask(url, "/")


def test_a_log_is_only_data(tmp_path, monkeypatch):
    with_no_figure(monkeypatch)
    scored_run(tmp_path, frames=8)
    log, plugin = tmp_path / "log.jsonl", tmp_path / "plugin.py"
    plugin.write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\nSTAGES = []")
    edit_record(log, lambda record: record["settings"].update(plugins={str(plugin): "0"}, metrics=[str(plugin)]))
    with vqpipe.view(log, browser=False) as viewer:
        assert ask(viewer.url, "/runs/0/frames/1/maps/block_ssim/left.png").status == 200
        assert ask(viewer.url, "/runs/0/frames/9/ref/left.png").status == 409, "the files have it, but not the run"
    vqpipe.write_report(log, tmp_path / "r.html")
    assert not (tmp_path / "ran").exists()

    private = write(tmp_path / "private.y4m", moving(12)[1][::-1])
    for path, words in ((private, b"has changed since"), ("-", b"can be opened again"), (os.devnull, b"opened again")):
        edit_record(log, lambda record, path=path: record["inputs"]["dist"]["files"][0].update(path=str(path)))
        with vqpipe.view(log, browser=False) as viewer:
            response = ask(viewer.url, "/runs/0/frames/1/dist/left.png")
            assert (response.status, words in response.body) == (409, True)


def test_a_set_cannot_name_a_log_outside_its_folder(log, tmp_path):
    ref = write(tmp_path / "ref.y4m", VIEWS[0][:3])
    vqpipe.compare(ref, [write(tmp_path / f"{n}.mp4", VIEWS[0][:3], *h264(n)) for n in (30, 40)], out=tmp_path / "set")
    record = json.loads((tmp_path / "set" / "set.json").read_text())
    for outside in (str(log), os.path.relpath(log, tmp_path / "set")):
        record["entries"][0]["log"] = outside
        (tmp_path / "set" / "set.json").write_text(json.dumps(record))
        with vqpipe.view(tmp_path / "set", browser=False) as viewer:
            content = json.loads(ask(viewer.url, "/content").body)
        assert [run["name"] for run in content["runs"]] == ["40"]
        assert "The frames of 30 are not shown" in content["html"]


def test_encodes_are_compared_at_the_same_frame_of_their_reference(tmp_path):
    ref = write(tmp_path / "ref.y4m", VIEWS[0])
    shown = {"dropping": [*range(30), *range(32, 90)], "whole": range(90)}
    encodes = [write(tmp_path / f"{name}.mp4", VIEWS[0][list(n)], *LOSSLESS_H264) for name, n in shown.items()]
    vqpipe.compare(ref, encodes, metrics="psnr", pair="content", workers=1, out=tmp_path / "set")
    with vqpipe.view(tmp_path / "set", browser=False) as viewer:
        names = [run["name"] for run in json.loads(ask(viewer.url, "/content").body)["runs"]]
        whole, dropping = (next(n for n, name in enumerate(names) if word in name) for word in ("whole", "dropping"))
        peers = {n: json.loads(ask(viewer.url, f"/runs/{whole}/frames/{n}").body)["peers"][dropping] for n in (31, 60)}
    assert (peers[60]["frame"], peers[60]["is_same"], peers[31]["is_same"]) == (58, True, False)


def test_the_command_prints_its_address_and_ends_on_an_interrupt(log):
    with start("view", log, "--no-browser") as process:
        try:
            url = process.stdout.readline().decode().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?key=[\w-]{32}", url)
            assert b"Frame by frame" in ask(url, "/").body
        finally:
            process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
        assert b"Traceback" not in process.communicate(timeout=30)[1]


def test_wrong_arguments_are_refused(log, tmp_path):
    (tmp_path / "notes.txt").write_text("Not a log.\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for source, keywords, words in (
            (log, {"port": taken.getsockname()[1]}, "Cannot listen on port"),
            (log, {"port": 70000}, "--port takes"),
            (log, {"metric": "vmaf"}, "no metric 'vmaf'"),
            (tmp_path / "notes.txt", {}, "not a vqpipe log"),
            (None, {}, "cannot be made from"),
        ):
            with pytest.raises(vqpipe.VqpipeError, match=words):
                vqpipe.view(source, browser=False, **keywords)


def shows(page, frame):
    expect(page.locator("#frame-number")).to_have_value(str(frame), **PATIENCE)
    expect(page.locator("#screen.loading")).to_have_count(0, **PATIENCE)


def on_screen(page, width, height, pane=0, panes=1):
    """The middle of one pane of the canvas."""
    read = """([width, height, middle]) => {
        const canvas = document.querySelector("#screen canvas");
        const [x, y] = [Math.round(canvas.width * middle - width / 2), Math.round(canvas.height / 2 - height / 2)];
        const copy = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
        copy.drawImage(canvas, -x, -y);
        return [...copy.getImageData(0, 0, width, height).data];
    }"""
    return np.reshape(page.evaluate(read, [width, height, (pane + 0.5) / panes]), (height, width, 4))[..., :3]


def test_a_click_leads_to_its_frame_which_wipes_flips_and_zooms(log, visit):
    ref, dist, rows = moving(12), degraded(moving(12)), vqpipe.pool(log).to_dataframe()
    with vqpipe.view(log, browser=False) as viewer:
        page = visit(viewer.url)
        shows(page, rows.dpw_ssim.idxmin())
        assert HOSTILE in page.inner_text("h1")
        page.mouse.click(*place_of(page, "timeline_dpw_ssim", 5, rows.dpw_ssim_left[5]))
        shows(page, 5)
        for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft", "y", "1"):
            page.keyboard.press(key)
        shows(page, 7)
        assert f"{rows.dpw_ssim[7]:.6f}" in page.inner_text("#frame-scores")

        page.locator("#screen").scroll_into_view_if_needed()
        box = page.locator("#screen").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        assert_array_equal(on_screen(page, 96, 64)[:, 70:, 0], dist[0][7][:, 70:])
        assert_array_equal(on_screen(page, 96, 64)[:, :26, 0], ref[0][7][:, :26])
        drag(page, (x, y), (x + 200, y))
        assert_array_equal(on_screen(page, 96, 64)[..., 0], ref[0][7])

        for key, expected in (("f", ref[0]), ("f", dist[0]), ("r", dist[1])):
            page.keyboard.press(key)
            shows(page, 7)
            assert_array_equal(on_screen(page, 96, 64)[..., 0], expected[7])
        page.mouse.move(x + 2.5, y + 0.5)
        expect(page.locator("#readout")).to_contain_text(re.compile(r"x \d+  y \d+\nY \d+  Cb"), **PATIENCE)
        column, row, in_ref, _, _, in_dist, *_ = map(int, re.findall(r"\d+", page.inner_text("#readout")))
        assert (in_ref, in_dist) == (ref[1][7][row, column], dist[1][7][row, column])
        page.get_by_role("button", name="Anaglyph").click()
        shows(page, 7)
        assert np.abs(on_screen(page, 96, 64) - np.dstack([dist[0][7], dist[1][7], dist[1][7]])).max() <= 1
        page.get_by_role("button", name="Side by side").click()
        shows(page, 7)
        page.keyboard.press("+")
        for eye in (0, 1):
            assert_array_equal(on_screen(page, 192, 128, eye, 2)[..., 0], dist[eye][7].repeat(2, 0).repeat(2, 1))
        page.select_option("#map", "block_ssim")
        expect(page.locator("#map-key")).to_contain_text("SSIM of each 8x8 block", **PATIENCE)
        shades = picture(viewer, "/runs/0/frames/7/maps/block_ssim/right.png")[..., :3]
        blend = 0.65 * shades + 0.35 * dist[1][7][..., None]
        assert np.abs(on_screen(page, 192, 128, 1, 2)[::2, ::2] - blend).max() <= 2
        page.close()


def test_a_set_flips_between_its_encodes(demo, visit):
    with vqpipe.view(demo[0] / "scores", browser=False, worst=1) as viewer:
        page = visit(viewer.url, width=380)
        page.locator("#better-or-worse").get_by_role("link", name="qp44").click()
        shows(page, vqpipe.pool(demo[0] / "scores" / "encodes" / "qp44.jsonl")["dpw_ssim"].worst_frame)
        page.select_option("#against", label="qp32")
        expect(page.locator("#first-label")).to_have_text("qp32", **PATIENCE)
        assert page.inner_text("#second-label") == "qp44"
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        with page.expect_download() as download:
            page.locator(".save").first.get_by_text("PDF").click()
        assert download.value.path().read_bytes().startswith(b"%PDF")
        page.close()


def test_a_log_without_its_videos_shows_its_scores_and_says_why_it_has_no_frame(tmp_path, visit):
    _, dist = scored_run(tmp_path)
    dist[1].unlink()
    with vqpipe.view(tmp_path / "log.jsonl", browser=False) as viewer:
        page = visit(viewer.url)
        expect(page.locator("#trouble")).to_contain_text(f"{HOSTILE}.y4m does not exist", **PATIENCE)
        assert "dpw_ssim" in page.inner_text("#frame-scores")
        page.close()


def test_rows_arrive_while_the_run_goes_on(tmp_path, visit):
    ref, dist = write_pair(tmp_path, "ref.y4m", VIEWS), write_pair(tmp_path, "dist.y4m", degraded(VIEWS))
    log, chart = tmp_path / "log.jsonl", "timeline_psnr"
    with vqpipe.stream(ref, dist, metrics="psnr", log=log, threads=1) as rows:
        next(rows)
        with vqpipe.view(log, browser=False) as viewer:
            page = visit(viewer.url)
            expect(page.locator(".subtitle")).to_contain_text("Under way: 1 of 90 frames")
            row = next(row for row in rows if row["frame"] == 9)
            place_of(page, chart, 9, row["psnr_left"])
            row = next(row for row in rows if row["frame"] == 39)
            expect(page.locator(".subtitle")).to_contain_text("Under way: 40 of 90 frames", **PATIENCE)
            assert x_range(page, chart) == pytest.approx([0, 39], abs=1), "the timeline has grown"
            page.mouse.click(*place_of(page, chart, 39, row["psnr_left"]))
            shows(page, 39)
            drag(page, place_of(page, chart, 10, row["psnr_left"]), place_of(page, chart, 20, row["psnr_left"]))
            assert len(list(rows)) == 50
            expect(page.locator(".subtitle")).to_contain_text("90 frames, complete", **PATIENCE)
            expect(page.locator(".wipe")).to_have_count(3)
            assert x_range(page, chart) == pytest.approx([10, 20], abs=0.2), "the zoom is kept"
            page.get_by_role("button", name="All", exact=True).click()
            assert x_range(page, chart)[1] > 89
            page.close()
