"""Web servers on loopback that answer only their own pages. Run as a module, this is Prefect's server."""

from __future__ import annotations

import sys

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from gridage.flows.address import LOOPBACK


def for_own_pages(application: ASGIApp, port: int) -> ASGIApp:
    """The application behind a guard, since any site that is open in the user's browser can reach loopback.

    A list of allowed origins (CORS) would not do: it stops neither a WebSocket, nor a form that is posted,
    nor a site whose own name is made to point to loopback. Programs send no origin, and are let in.
    """
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}
    origins = {f"http://{host}" for host in hosts}

    def is_own(headers: Headers) -> bool:
        if headers.get("host") not in hosts:
            return False
        if "origin" in headers:
            return headers["origin"] in origins
        return headers.get("sec-fetch-site", "none") in ("none", "same-origin")

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or is_own(Headers(scope=scope)):
            await application(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse(f"Type or paste http://{LOOPBACK}:{port}/ into the address bar.", 403)
            await refusal(scope, receive, send)

    return guarded


def run_prefect_server(port: int) -> None:
    """What `prefect server start` runs, behind the guard."""
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(for_own_pages(create_app(final=True), port), host=LOOPBACK, port=port, log_level="warning")


if __name__ == "__main__":
    run_prefect_server(int(sys.argv[1]))
