"""A page as HTML. The template escapes all text, and the page may run no script but those that are put in here."""

from __future__ import annotations

import base64
import functools
import gzip
import hashlib
import importlib.resources
import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from ..tables.text import printable
from ..version import __version__
from .charts import Chart, as_json
from .figures import figure_files
from .page import Page

_SCRIPTS = ("elements.js", "tables.js", "marks.js", "tips.js", "charts.js", "saving.js", "page.js")
_PICTURE = re.compile(r'src="data:image/[^"]+"')
#: What keeps a report small, however long its run: its size without pictures, and the figures that it can save.
_FILE_BYTES, _MOST_FIGURES, _FIGURE_BYTES = 4_600_000, 32, 700_000
#: A frame's number and its value, in Base64.
_BYTES_PER_VALUE = 16
_FEWEST_VALUES_IN_A_TRACE = 200


class Additions(NamedTuple):
    """What the viewer adds to the page."""

    html: str
    css: str
    scripts: Sequence[str]


def render_file(page: Page) -> str:
    """One file that needs no other. Its traces get the room that the rest leaves, pictures aside."""
    figures = _packed_figures(list(page.charts.values()))
    rest = _PICTURE.sub("", _document(page, content(page, 0, figures), None))
    most_values = (_FILE_BYTES - len(rest.encode())) // _BYTES_PER_VALUE
    return _document(page, content(page, most_values, figures), None)


def render_served(page: Page, first_content: dict[str, Any], additions: Additions) -> str:
    return _document(page, first_content, additions)


def content(page: Page, most_values: int, figures: dict[str, dict[str, str]] | None = None) -> dict[str, Any]:
    """All of a page that changes while its run goes on. A page that is served needs no `figures` packed in it."""
    charts = page.charts
    share = _fair_share([trace.x.size for chart in charts.values() for trace in chart.traces], most_values)
    described = {
        name: as_json(chart.thinned(share)) | {"is_thinned": any(trace.x.size > share for trace in chart.traces)}
        for name, chart in charts.items()
    }
    with_galleries = {gallery.run for section in page.sections for gallery in section.galleries}
    template = _templates().get_template("content.html")
    html = template.render(page=page, is_served=figures is None, figures=figures, runs_with_galleries=with_galleries)
    return {"html": html, "charts": described, "figures": figures or {}}


def _fair_share(sizes: list[int], total: int) -> int:
    """The most values that a trace may keep. What short traces do not need goes to the long ones."""
    for number, size in enumerate(sorted(sizes)):
        if size > (share := total // (len(sizes) - number)):
            return max(share, _FEWEST_VALUES_IN_A_TRACE)
        total -= size
    return max(sizes, default=0)


def _packed_figures(charts: Sequence[Chart]) -> dict[str, dict[str, str]]:
    """Charts that are always in sight come before those behind tabs."""
    packed: dict[str, dict[str, str]] = {}
    size = 0
    behind_tabs = [chart for chart in charts if chart.tabs]
    for chart in itertools.islice(
        [*behind_tabs[:1], *(c for c in charts if not c.tabs), *behind_tabs[1:]], _MOST_FIGURES
    ):
        files = figure_files(chart, ("svg", "pdf"))
        packed[chart.name] = {ending: _base64(gzip.compress(data, mtime=0)) for ending, data in files.items()}
        if (size := size + sum(map(len, packed[chart.name].values()))) > _FIGURE_BYTES:
            break
    return packed


def _document(page: Page, shown: dict[str, Any], additions: Additions | None) -> str:
    own = [read_asset(__package__, name) for name in _SCRIPTS]
    scripts = [*_bokeh(), *own, *(additions.scripts if additions else ())]
    hashes = " ".join(f"'sha256-{_base64(hashlib.sha256(script.encode()).digest())}'" for script in scripts)
    policy = f"default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src {hashes}"
    return (
        _templates()
        .get_template("page.html")
        .render(
            title=page.title,
            html=Markup(shown["html"]),
            data={key: value for key, value in shown.items() if key != "html"},
            scripts=[*map(Markup, scripts)],
            policy=f"{policy}; connect-src 'self'" if additions else policy,
            additions=additions,
            version=__version__,
        )
    )


def read_asset(package: str, name: str) -> str:
    return (importlib.resources.files(package) / "templates" / name).read_text(encoding="utf-8")


@functools.cache
def _bokeh() -> list[str]:
    """BokehJS, from the Python package that ships it."""
    from bokeh.util.paths import bokehjs_path

    return [(bokehjs_path() / "js" / f"{name}.min.js").read_text(encoding="utf-8") for name in ("bokeh", "bokeh-api")]


@functools.cache
def _templates() -> jinja2.Environment:
    def harmless(value: Any) -> Any:
        return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value

    loader = jinja2.PackageLoader(__package__)
    templates = jinja2.Environment(
        loader=loader, autoescape=True, finalize=harmless, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters["base64"] = _base64
    return templates


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
