"""Puts the gate, the API and the pages together, and serves them."""

import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from nicegui import ui
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.staticfiles import StaticFiles

from sequencer.station.live.client import ControlGoneError
from sequencer.web.access.gate import Gate
from sequencer.web.access.hosts import Hosts
from sequencer.web.access.login_form import login_routes
from sequencer.web.access.logins import ForbiddenError
from sequencer.web.api import api_routes
from sequencer.web.folders import NotFoundError
from sequencer.web.pages.routes import add_pages
from sequencer.web.site import Site
from sequencer.web.watcher import STALE_AFTER_S
from sequencer.workflow.problems import InputError
from sequencer.workflow.text import storable

_STATIC = Path(__file__).parent / "static"
_STATUS = {ForbiddenError: 403, NotFoundError: 404, ControlGoneError: 503}
# A phone that sleeps for this long finds its page as it left it; after that, the page loads afresh.
_RECONNECT_WITHIN_S = 60.0


@dataclass(frozen=True)
class Offer:
    """What is served besides the page."""

    api: bool = False
    metrics: bool = False


def make_server(site: Site, hosts: Hosts, offer: Offer, tls: Path | None) -> Callable[[socket.socket], None]:
    """NiceGUI allows one of these to a process. It serves until Ctrl-C or SIGTERM, and then raises that signal."""

    @asynccontextmanager
    async def while_serving(app: FastAPI) -> AsyncIterator[None]:
        # Not sooner: NiceGUI first lists all objects, which breaks any tuple that another thread is filling.
        with site.reading_ahead():
            yield

    app = FastAPI(openapi_url=None, lifespan=while_serving)
    app.add_exception_handler(InputError, _refusal)
    app.add_exception_handler(RequestValidationError, _refusal)
    app.include_router(login_routes(site.logins))
    app.mount("/static", StaticFiles(directory=_STATIC))
    if offer.api:
        app.include_router(api_routes(site))

    @app.api_route("/api/{rest:path}", methods=["GET", "POST"])
    async def no_such_call() -> Response:
        raise NotFoundError("There is no such call." if offer.api else "The API is off. Serve with --api.")

    @app.get("/metrics")
    def metrics() -> Response:
        if not offer.metrics:
            raise NotFoundError("Metrics are off. Serve with --metrics.")
        from sequencer.web.feeds.prometheus import render

        views = [dict(one.view) for one in site.live() if one.silent_s < STALE_AFTER_S]
        return PlainTextResponse(render(views), media_type="text/plain; version=0.0.4")

    @app.get("/files/{area}/{name:path}")
    def download(area: str, name: str) -> Response:
        path = site.folders.download(area, name)
        return FileResponse(path, filename=path.name)

    add_pages(site)
    ui.run_with(
        app,
        title="Sequencer",
        favicon=_STATIC / "icon.svg",
        dark=None,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=_RECONNECT_WITHIN_S,
        message_history_length=200,
        show_welcome_message=False,
        # Harder packing would hold the event loop up on a small computer.
        gzip_middleware_factory=partial(GZipMiddleware, compresslevel=1),
    )
    config = uvicorn.Config(
        Gate(app, hosts, site.logins),
        log_level="warning",
        # A header must not choose the address that wrong passwords are counted against.
        proxy_headers=False,
        server_header=False,
        ws_max_size=1_100_000,
        timeout_graceful_shutdown=2,
        ssl_certfile=tls,
    )
    return lambda listener: uvicorn.Server(config).run([listener])


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        causes = (f"{'.'.join(map(str, one['loc']))}: {one['msg']}." for one in error.errors())
        error = InputError(" ".join(causes))
    status = next((status for kind, status in _STATUS.items() if isinstance(error, kind)), 400)
    return JSONResponse({"error": storable(str(error))}, status)
