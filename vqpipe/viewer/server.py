"""The viewer's web server: who may ask, and for what.

No address names a file. Each names the page, or a run and a frame by their numbers.
"""

from __future__ import annotations

import asyncio
import hmac
import json
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from ..errors import VqpipeError, reason, worded
from ..report.figures import figure_files
from ..report.page import Run
from ..results.rows import EYES
from ..tables.text import printable
from .frames import Pictures, describe_frame
from .live_page import LivePage

T = TypeVar("T")

_ADDRESS = "127.0.0.1"
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    # To a browser, a page from another port of this machine is of the same site, and may send the cookie.
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    """It serves from a thread of its own until it is closed."""

    def __init__(self, live: LivePage, port: int) -> None:
        try:
            sockets = bind_sockets(port, _ADDRESS, socket.AF_INET)
        except OSError as error:
            raise VqpipeError(
                f"Cannot listen on port {port}: {reason(error)}. Choose another, or drop --port."
            ) from error
        port = sockets[0].getsockname()[1]
        self.live, self.pictures = live, Pictures()
        self.host, self.key = f"{_ADDRESS}:{port}", secrets.token_urlsafe(24)
        self.url = f"http://{self.host}/?key={self.key}"
        #: A browser has one set of cookies for all ports, so each viewer names its own.
        self.cookie_name, self.cookie = f"vqpipe-{port}", secrets.token_urlsafe(24)
        #: The page has a thread to itself, so that frames never wait for it.
        self.page_thread = ThreadPoolExecutor(1, "vqpipe-page")
        self.frame_threads = ThreadPoolExecutor(4, "vqpipe-frames")
        self._stop: Future[None] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(sockets)), name="vqpipe-view", daemon=True
        )
        self._thread.start()

    @property
    def is_serving(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        if not self._stop.done():
            self._stop.set_result(None)
        self._thread.join()
        for threads in (self.page_thread, self.frame_threads):
            threads.shutdown(cancel_futures=True)
        self.pictures.close()

    async def _serve(self, sockets: list[socket.socket]) -> None:
        frame, side, eye = r"/runs/(\d{1,9})/frames/(\d{1,12})", "(ref|dist)", "(left|right)"
        routes: list[Any] = [
            ("/", _Page),
            ("/content", _Content),
            (r"/figure/([^/]+)\.(png|svg|pdf)", _Figure),
            (frame, _Frame),
            (rf"{frame}/{side}/{eye}(-luma)?\.png", _Picture),
            (rf"{frame}/{side}/{eye}/(\d{{1,6}}),(\d{{1,6}})", _Samples),
            (rf"{frame}/maps/(\w+)/{eye}\.png", _Map),
        ]
        application = Application(routes, default_handler_class=_Unknown, log_function=lambda _: None, server=self)
        server = HTTPServer(application, max_body_size=1024)
        server.add_sockets(sockets)
        await asyncio.wrap_future(self._stop)
        server.stop()
        await server.close_all_connections()


class _Guarded(RequestHandler):
    @property
    def server(self) -> Server:
        server: Server = self.settings["server"]
        return server

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        """Nothing is cached, so pictures need not be hashed."""

    def prepare(self) -> None:
        # A site that points its own name at this machine sends that name as the Host.
        if self.request.headers.get_list("Host") != [self.server.host]:
            raise HTTPError(403, f"This viewer answers only at {self.server.host}.")
        keys, cookie = self.request.query_arguments.get("key", []), self.get_cookie(self.server.cookie_name) or ""
        if keys and hmac.compare_digest(keys[0], self.server.key.encode()):
            self.set_cookie(self.server.cookie_name, self.server.cookie, httponly=True, samesite="Strict")
        elif not hmac.compare_digest(cookie.encode(errors="replace"), self.server.cookie.encode()):
            raise HTTPError(403, "This viewer needs its key. Open the whole address that `vqpipe view` printed.")

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details["exc_info"][1] if "exc_info" in details else None
        if isinstance(error, HTTPError):
            text = error.get_message() or self._reason
        else:
            if isinstance(error, VqpipeError):
                self.set_status(409)
            text = worded(error) if error else self._reason
        self.send(printable(text), "text/plain; charset=utf-8")

    def log_exception(self, *_: object) -> None:
        """The page shows every error, so the terminal need not."""

    def send(self, body: str | bytes, media_type: str) -> None:
        self.set_header("Content-Type", media_type)
        self.finish(body)

    def send_json(self, document: Any) -> None:
        self.send(json.dumps(document, allow_nan=False), "application/json")

    def number(self, name: str) -> int:
        try:
            return int(self.get_query_argument(name, "0")[:12])
        except ValueError:
            raise HTTPError(400, f"{name} takes a whole number.") from None

    def run(self, number: str) -> Run:
        runs = self.server.live.page.runs
        if int(number) >= len(runs):
            raise HTTPError(404)
        return runs[int(number)]

    async def on_page_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self.server.page_thread.submit(work))

    async def on_frame_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self.server.frame_threads.submit(work))


class _Unknown(_Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)


class _Page(_Guarded):
    async def get(self) -> None:
        self.send(await self.on_page_thread(self.server.live.html), "text/html; charset=utf-8")


class _Content(_Guarded):
    async def get(self) -> None:
        version = self.number("version")
        self.send_json(await self.on_page_thread(lambda: self.server.live.newer_than(version)))


class _Figure(_Guarded):
    async def get(self, name: str, file_format: str) -> None:
        chart = self.server.live.page.charts.get(name)
        if chart is None:
            raise HTTPError(404)
        files = await self.on_page_thread(lambda: figure_files(chart, [file_format]))
        self.set_header("Content-Disposition", "attachment")
        self.send(files[file_format], _MEDIA_TYPES[file_format])


class _Frame(_Guarded):
    async def get(self, run: str, frame: str) -> None:
        chosen, runs, step = self.run(run), self.server.live.page.runs, self.number("step")
        described = await self.on_frame_thread(lambda: describe_frame(runs, int(run), int(frame), step))
        trouble = await self.on_frame_thread(lambda: self.server.pictures.trouble(chosen, described["frame"]))
        self.send_json(described | {"trouble": trouble})


class _Picture(_Guarded):
    async def get(self, run: str, frame: str, side: str, eye: str, luma: str | None) -> None:
        where = self.run(run), int(frame), side, EYES.index(eye)
        self.send(
            await self.on_frame_thread(lambda: self.server.pictures.picture(*where, luma=bool(luma))), "image/png"
        )


class _Samples(_Guarded):
    async def get(self, run: str, frame: str, side: str, eye: str, x: str, y: str) -> None:
        where = self.run(run), int(frame), side, EYES.index(eye), int(x), int(y)
        self.send_json(await self.on_frame_thread(lambda: self.server.pictures.samples(*where)))


class _Map(_Guarded):
    async def get(self, run: str, frame: str, name: str, eye: str) -> None:
        where = self.run(run), int(frame), name, EYES.index(eye)
        picture, key = await self.on_frame_thread(lambda: self.server.pictures.map(*where))
        self.set_header("Map-Key", json.dumps(key))
        self.send(picture, "image/png")
