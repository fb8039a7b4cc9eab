"""Runs to make pages of, and using a chart in a browser as a reader does."""

import vqpipe
from support.pictures import degraded, moving
from support.videos import write_pair

#: It is markup to HTML, to a script's JSON, to Matplotlib, to Bokeh's TeX and to Bokeh's tips.
HOSTILE = "<img src=x onerror=alert(1)><!--<script>$$\\frac$$@x{0}"


def scored_run(folder, **settings):
    views = moving(12)
    ref, dist = write_pair(folder, "ref.y4m", views), write_pair(folder, f"{HOSTILE}.y4m", degraded(views))
    return vqpipe.score(ref, dist, metrics="psnr,dpw_ssim,si,ti", log=folder / "log.jsonl", **settings), dist


def with_no_figure(monkeypatch):
    """Drawing the figures that a report can save takes most of its time, and is not what every test is about."""
    monkeypatch.setattr("vqpipe.report.rendering._MOST_FIGURES", 0)


def place_of(page, chart, x, y):
    """Where on the screen a chart draws this point."""
    figure = page.locator(f'figure[data-name="{chart}"]')
    figure.scroll_into_view_if_needed()
    figure.and_(page.locator(".drawn")).wait_for()
    return page.evaluate(
        """async ([name, x, y]) => {
            for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame);
            const { view } = charts.get(name).panels[0];
            const { left, top } = view.el.getBoundingClientRect();
            return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)];
        }""",
        [chart, x, y],
    )


def tip_at(page, chart, x, y):
    page.mouse.move(*place_of(page, chart, x, y))
    return page.inner_text("#tip")


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def x_range(page, chart):
    return page.evaluate("name => [charts.get(name).xRange.start, charts.get(name).xRange.end]", chart)
