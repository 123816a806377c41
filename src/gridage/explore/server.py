"""The web server. It listens on loopback, and answers only its own page."""

from __future__ import annotations

import os
import socket
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from gridage.explore import page
from gridage.explore.form import BadEntries
from gridage.explore.page import State
from gridage.explore.session import Session
from gridage.flows.address import LOOPBACK
from gridage.schemas.errors import GridageError
from gridage.study import Study, load
from gridage.warehouse.publishing import WAREHOUSE

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline';"
    " connect-src 'self'; img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Explorer:
    """Serves one project, one request at a time. It takes up each new run as that is published."""

    def __init__(self, project: Path, study: Study) -> None:
        self._project, self._turn = project, threading.Lock()
        self._stamp, self._session = self._published_at(), Session(project, study)

    def application(self, port: int) -> Starlette:
        """The routes, behind the guard."""
        routes = [
            Route("/", self._route(_front_page)),
            Route("/answer", self._json(page.answer_part)),
            Route("/plan", self._json(page.plan_part)),
            Route("/asset", self._json(page.asset_part)),
            Route("/save", self._json(page.save), methods=["POST"]),
            Route("/plan.csv", self._route(_download)),
            Route("/explore.css", lambda _: Response(page.asset_file("css"), media_type="text/css")),
            Route("/explore.js", lambda _: Response(page.asset_file("js"), media_type="text/javascript")),
        ]
        return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=_guard(port))])

    def _route(self, respond: Callable[[Session, State], Response]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            with self._turn:
                try:
                    return respond(self._current(), State.of(request.url.query))
                except GridageError as error:
                    return PlainTextResponse(str(error), 400)

        return endpoint

    def _json(self, make: Callable[[Session, State], dict[str, Any]]) -> Callable[[Request], Response]:
        def respond(session: Session, state: State) -> Response:
            try:
                return JSONResponse(make(session, state))
            except GridageError as error:  # A bad entry is an answer, and no fault of the request.
                return JSONResponse(
                    {"faults": error.messages if isinstance(error, BadEntries) else {"": str(error)}}
                )

        return self._route(respond)

    def _current(self) -> Session:
        if (stamp := self._published_at()) != self._stamp:
            study = load(self._project)
            # A run is recorded as complete a moment after it has published, so an old id is asked for again.
            if study.run_id != self._session.study.run_id:
                self._stamp, self._session = stamp, Session(self._project, study)
        return self._session

    def _published_at(self) -> int | None:
        with suppress(OSError):
            return (self._project / "output" / WAREHOUSE).stat().st_mtime_ns
        return None


def _front_page(session: Session, state: State) -> Response:
    if "policy" not in state.entries:
        return RedirectResponse(f"/?{page.first_query(session)}")
    return HTMLResponse(page.whole_page(session, state))


def _download(session: Session, state: State) -> Response:
    headers = {"Content-Disposition": 'attachment; filename="plan.csv"'}
    return Response(page.plan_file(session, state), media_type="text/csv", headers=headers)


def _guard(port: int) -> Callable[[Request, Callable[[Request], Awaitable[Response]]], Awaitable[Response]]:
    """Other sites that are open in the user's browser can reach loopback too, and must get nothing."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def dispatch(request: Request, go_on: Callable[[Request], Awaitable[Response]]) -> Response:
        host = request.headers.get("host")
        origin = request.headers.get("origin", f"http://{host}")
        site = request.headers.get("sec-fetch-site", "none")
        if host not in hosts or origin != f"http://{host}" or site not in ("none", "same-origin"):
            return PlainTextResponse(
                f"Type or paste http://{LOOPBACK}:{port}/ into the address bar.", 403, HEADERS
            )
        response = await go_on(request)
        response.headers.update(HEADERS)
        return response

    return dispatch


def listen(port: int) -> socket.socket:
    """A socket on loopback. Raises GridageError if the port is taken."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise GridageError(f"Port {port} cannot be used: {cause}. Choose another with --port.") from None


def web_server(explorer: Explorer, port: int) -> uvicorn.Server:
    """A server that is ready to be run on a socket from `listen`."""
    return uvicorn.Server(
        uvicorn.Config(explorer.application(port), log_level="warning", ws="none", proxy_headers=False)
    )
