"""Finding the Prefect server that a project's runs belong on, without importing Prefect."""

from __future__ import annotations

import http.client
import os
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from gridage.schemas.errors import GridageError

LOOPBACK = "127.0.0.1"


def serving_home(project: Path) -> Path:
    """Where `gridage serve` keeps Prefect's database, its logs and its address."""
    return project / ".prefect"


def serving_lock(project: Path) -> FileLock:
    """Held for as long as `gridage serve` lives."""
    return FileLock(serving_home(project) / "serving.lock", timeout=0)


def address_file(project: Path) -> Path:
    return serving_home(project) / "api-url"


def server_url(project: Path) -> str | None:
    """PREFECT_API_URL, else the server of a `gridage serve` on this folder."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    if address_file(project).exists():
        try:
            with serving_lock(project):
                return None
        except Timeout:
            return address_file(project).read_text()
    return None


def answers(url: str) -> bool:
    """Whether a Prefect API is there. One that asks for a password counts."""
    try:
        local = urlsplit(url).hostname in (LOOPBACK, "localhost", "::1")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if local else None))
        with opener.open(f"{shown(url).rstrip('/')}/health", timeout=5) as response:
            return bool(response.read(16).strip() == b"true")
    except urllib.error.HTTPError as error:
        return error.code in (401, 403)
    except (OSError, ValueError, http.client.HTTPException):
        return False


def require_server(url: str) -> None:
    if not answers(url):
        raise GridageError(
            f"No Prefect server answers at PREFECT_API_URL, {shown(url)}. Start it or mend the address, which"
            " ends in /api. With the variable unset, `gridage serve` starts its own."
        )


def shown(url: str) -> str:
    """An address without any password in it."""
    scheme, _, rest = url.rpartition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}{'://' * bool(scheme)}{host.rpartition('@')[2]}{slash}{path}"
