"""The web server. It listens on loopback, and answers only its own page."""

from __future__ import annotations

import os
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from gridage.explore import page
from gridage.explore.form import BadEntries
from gridage.explore.page import State
from gridage.explore.session import Session
from gridage.flows.address import LOOPBACK
from gridage.flows.local_server import for_own_pages
from gridage.schemas.errors import GridageError
from gridage.store.runs import latest_run
from gridage.store.store import Store
from gridage.study import Study, load

#: Each run that is kept open holds its models and its tables in memory.
OPEN_RUNS = 2
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline';"
    " connect-src 'self'; img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Explorer:
    """Serves one project, one request at a time.

    A page that is opened takes the latest run. Its requests name that run, and get no figure of any other.
    """

    def __init__(self, project: Path, study: Study) -> None:
        self._project = project
        self._turn = threading.Lock()
        self._sessions = {study.run_id: Session(project, study)}

    def application(self, port: int) -> ASGIApp:
        """The routes, behind the guard."""
        routes = [
            Route("/", self._route(_front_page)),
            Route("/answer", self._json(page.answer_part)),
            Route("/plan", self._json(page.plan_part)),
            Route("/asset", self._json(page.asset_part)),
            Route("/save", self._json(page.save), methods=["POST"]),
            Route("/plan.csv", self._route(_download)),
            Route("/latest", lambda _: JSONResponse({"latest": self._latest()}, headers=HEADERS)),
            Route("/explore.css", lambda _: Response(page.asset_file("css"), 200, HEADERS, "text/css")),
            Route("/explore.js", lambda _: Response(page.asset_file("js"), 200, HEADERS, "text/javascript")),
        ]
        return for_own_pages(Starlette(routes=routes), port)

    def _route(self, respond: Callable[[Session, State], Response]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            state = State.of(request.url.query)
            with self._turn:
                try:
                    response = respond(self._session(state.run if request.url.path != "/" else ""), state)
                except GridageError as error:
                    response = PlainTextResponse(str(error), 400)
            response.headers.update(HEADERS)
            return response

        return endpoint

    def _json(self, make: Callable[[Session, State], dict[str, Any]]) -> Callable[[Request], Response]:
        def respond(session: Session, state: State) -> Response:
            try:
                answer = make(session, state)
            except GridageError as error:  # A bad entry is an answer, and no fault of the request.
                answer = {"faults": error.messages if isinstance(error, BadEntries) else {"": str(error)}}
            return JSONResponse(answer | {"run": session.study.run_id, "latest": self._latest()})

        return self._route(respond)

    def _session(self, run_id: str) -> Session:
        """That of the run, or of the latest if none is named."""
        if not run_id and (run_id := self._latest()) not in self._sessions:
            study = load(self._project)
            run_id = study.run_id
            self._sessions[run_id] = Session(self._project, study)
        if run_id not in self._sessions:
            raise GridageError("The run that this page shows is no longer open. Reload the page.")
        self._sessions[run_id] = self._sessions.pop(run_id)
        self._sessions = dict(list(self._sessions.items())[-OPEN_RUNS:])
        return self._sessions[run_id]

    def _latest(self) -> str:
        return latest_run(Store(self._project)).run_id


def _front_page(session: Session, state: State) -> Response:
    if "policy" not in state.entries:
        return RedirectResponse(f"/?{page.first_query(session)}")
    return HTMLResponse(page.whole_page(session, state))


def _download(session: Session, state: State) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="plan-{session.study.run_id}.csv"'}
    return Response(page.plan_file(session, state), media_type="text/csv", headers=headers)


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
