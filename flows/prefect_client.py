"""Talking to a Prefect server with Prefect's own settings: profiles, certificates, passwords and API keys."""

from __future__ import annotations

import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
from prefect import get_client
from prefect.client.base import ServerType
from prefect.client.orchestration import SyncPrefectClient
from prefect.settings import (
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    temporary_settings,
)

from gridage.flows.address import shown
from gridage.schemas.errors import GridageError

#: Older servers refuse a step by which later clients start a run, and leave it pending for ever.
OLDEST_SERVER = (3, 6, 22)
WAIT_SECONDS = 15


class ServerDown(GridageError):
    """No Prefect server answers. Unlike a wrong password, that may pass."""


@contextmanager
def client_of(url: str) -> Iterator[SyncPrefectClient]:
    """A client that tries each request once. Its faults become errors that name the setting to correct."""
    settings: dict[Any, object] = {
        PREFECT_API_URL: url,
        PREFECT_CLIENT_MAX_RETRIES: 0,
        PREFECT_API_REQUEST_TIMEOUT: WAIT_SECONDS,
    }
    try:
        with temporary_settings(settings), get_client(sync_client=True) as client:
            yield client
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        raise _explained(error, shown(url)) from None


def require_server(url: str) -> None:
    """Raises ServerDown if no server answers, and GridageError if it refuses this client or is too old."""
    with client_of(url) as client:
        if client.server_type is ServerType.CLOUD:
            client.hello()
            return
        try:
            version = str(client.api_version())
        except ValueError:  # Such as the page of the UI, where the address lacks /api.
            raise _down(shown(url)) from None
    if tuple(map(int, re.findall(r"\d+", version)[:3])) < OLDEST_SERVER:
        raise GridageError(
            f"The Prefect server at {shown(url)} has version {version}, and gridage needs"
            f" {'.'.join(map(str, OLDEST_SERVER))} or later. Upgrade the server."
        )


def _explained(error: Exception, url: str) -> GridageError:
    if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
        return GridageError(
            f"The Prefect server at {url} needs a password or an API key, or refuses the one given. Set"
            " PREFECT_API_AUTH_STRING (user:password) or PREFECT_API_KEY, in the environment or in your"
            " Prefect profile."
        )
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause or isinstance(error, FileNotFoundError | ssl.SSLError):
        return GridageError(
            f"The certificate of the Prefect server at {url} cannot be checked"
            f" ({getattr(cause, 'verify_message', error)}). Set PREFECT_API_SSL_CERT_FILE to the file of the"
            " authority that signed it."
        )
    return _down(url)


def _down(url: str) -> ServerDown:
    return ServerDown(
        f"No Prefect server answers at {url}. Start it, or correct PREFECT_API_URL, which ends in /api. With"
        " no address in the environment or in your Prefect profile, `gridage serve` starts its own."
    )
