"""Serves the page on the loopback address, and answers only requests that carry the token and come from the page."""

import asyncio
import contextlib
import errno
import gc
import os
import secrets
import socket
import threading
import warnings
import webbrowser
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path

import jinja2
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from heterocyst.api.exploration.catalogue import read_catalogue
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say, without_bars
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.explorer.bodies import body_of, parsed
from heterocyst.explorer.data_routes import DataRoutes
from heterocyst.explorer.tabs import GoneError
from heterocyst.explorer.uploads import Uploads
from heterocyst.explorer.views import Controls, ViewRequest, Views, describe
from heterocyst.figures import report
from heterocyst.observations.choice import AmbiguousLayoutError
from heterocyst.observations.samples import Sample

_LOOPBACK = "127.0.0.1"
_GC_THRESHOLD = 700  # the default of Python 3.11
_DOWNLOAD_TYPES = {
    "figure.pdf": "application/pdf",
    "figure.svg": "image/svg+xml",
    "figure.png": "image/png",
    "statistics.csv": "text/csv",
    "model.xml": "application/xml",
    "config.yaml": "application/yaml",
}


class Explorer:
    """The web application, in `app`, and the token that a request must carry."""

    def __init__(self, views: Views, port: int) -> None:
        self._views, self.token = views, secrets.token_urlsafe(24)
        self._hosts = {f"{host}{f':{port}' * (port != 80)}" for host in (_LOOPBACK, "localhost")}
        self._uploads = Uploads()
        self._drawing = threading.Lock()  # Matplotlib's settings are global
        self._data = DataRoutes(views.catalogue, self._drawing)
        routes = [
            Route("/", self._page),
            Route("/view", self._view, methods=["POST"]),
            Route("/counts", self._counts, methods=["POST"]),
            Route("/save/{name}", self._save, methods=["POST"]),
            *self._data.routes,
        ]
        middleware = [Middleware(BaseHTTPMiddleware, dispatch=self._guard)]
        self.app = Starlette(routes=routes, middleware=middleware, lifespan=self._lifespan)

    @contextlib.asynccontextmanager
    async def _lifespan(self, _: Starlette) -> AsyncIterator[None]:
        try:
            yield
        finally:
            self._data.tabs.close_all()

    async def _guard(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        """Refuses requests from anywhere but the page, and turns errors in the input into answers."""
        host, origin = request.headers.get("host"), request.headers.get("origin")
        knows_token = secrets.compare_digest(request.query_params.get("token", "").encode(), self.token.encode())
        if host not in self._hosts or origin not in (None, f"http://{host}") or not knows_token:
            return PlainTextResponse("Open the whole address that `heterocyst explore` printed.", 403)
        try:
            response = await answer(request)
        except ClientDisconnect:  # the page has cancelled the request
            response = Response(status_code=204)
        except AmbiguousLayoutError as question:
            response = JSONResponse({"error": question.question, "choices": question.choices}, 400)
        except GoneError as error:
            response = JSONResponse({"error": str(error), "gone": True}, 400)
        except HeterocystError as error:
            response = JSONResponse({"error": str(error)}, 400)
        response.headers.update(
            {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
        )
        return response

    def _page(self, _: Request) -> Response:
        folders, nonce = [Path(__file__).parent / "page", Path(report.__file__).parent], secrets.token_urlsafe(16)
        template = jinja2.Environment(loader=jinja2.FileSystemLoader(folders), autoescape=True).get_template(
            "page.html.jinja"
        )
        data = {
            "models": [describe(entry) for entry in self._views.catalogue],
            "look": report.LOOK,
            "mostBytes": limits.COUNTS_BYTES,
        }
        allowed = f"script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
        policy = f"default-src 'none'; {allowed}; frame-ancestors 'none'"
        return HTMLResponse(template.render(data=data, nonce=nonce), headers={"Content-Security-Policy": policy})

    async def _view(self, request: Request) -> Response:
        """Stops once the page cancels the request, so that the one that replaces it has all cores."""

        def check() -> None:
            if disconnection.done():
                raise ClientDisconnect

        wanted = await parsed(request, ViewRequest)
        disconnection = asyncio.ensure_future(request.receive())  # the only message that can follow the body
        try:
            return JSONResponse(await run_in_threadpool(lambda: self._views.view(wanted, self._sample(wanted), check)))
        finally:
            disconnection.cancel()

    async def _save(self, request: Request) -> Response:
        def download() -> bytes:
            with self._drawing:
                return self._views.download(name, wanted, self._sample(wanted))

        if (name := request.path_params["name"]) not in _DOWNLOAD_TYPES:
            return PlainTextResponse("Not found", 404)
        wanted = await parsed(request, ViewRequest)
        return Response(await run_in_threadpool(download), media_type=_DOWNLOAD_TYPES[name])

    async def _counts(self, request: Request) -> Response:
        typed = {key: value for key, value in request.query_params.items() if key not in ("token", "name")}
        name, content = request.query_params.get("name", "counts"), await body_of(request, limits.COUNTS_BYTES)
        return JSONResponse(await run_in_threadpool(self._uploads.read, name, content, typed))

    def _sample(self, wanted: ViewRequest) -> Sample | None:
        if not wanted.upload:
            return None
        return (self._data.tabs if "/" in wanted.upload else self._uploads).sample(wanted.upload, wanted.sample)


def serve(config: Path | None, port: int, opens_browser: bool) -> None:
    """Serves the page until the user interrupts it. A first simulation compiles the model before the page opens."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise HeterocystError(f"--port {port}: this port {cause}. Choose another, or leave the option out.") from None
    # Asyncio leaves Nagle's algorithm on for a socket made in this way, which can hold an answer back for 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener, without_bars():
        views = Views(read_catalogue(config))
        explorer = Explorer(views, port := listener.getsockname()[1])
        warnings.simplefilter("ignore", HeterocystWarning)  # from here on the page shows them
        say("Getting ready. The first time on a machine, this takes about 25 seconds.")
        with contextlib.suppress(HeterocystError):  # the page will show the error
            views.scenario(Controls(condition=next(iter(views.catalogue[0].conditions)))).ensemble(1)
        # The command collects garbage seldom, which would let the arrays of earlier views pile up in a server.
        gc.freeze()
        gc.set_threshold(_GC_THRESHOLD)
        address = f"http://{_LOOPBACK}:{port}/?token={explorer.token}"
        print(address, flush=True)
        say("Open this address in a browser. Press Ctrl-C to stop the server.")
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        settings = uvicorn.Config(explorer.app, log_level="warning", access_log=False, timeout_graceful_shutdown=1)
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])
