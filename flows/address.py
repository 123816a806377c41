"""Finding the Prefect server that a project's runs belong on. Prefect is imported only where it must be."""

from __future__ import annotations

import hashlib
import http.client
import os
import re
import secrets
import socket
import urllib.request
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

LOOPBACK = "127.0.0.1"


def serving_home(project: Path) -> Path:
    """Where `gridage serve` keeps Prefect's database, its logs and its address."""
    return project / ".prefect"


def serving_lock(project: Path) -> FileLock:
    """Held for as long as `gridage serve` lives."""
    return FileLock(serving_home(project) / "serving.lock", timeout=0)


def address_file(project: Path) -> Path:
    """Holds the server's address once `gridage serve` is ready."""
    return serving_home(project) / "api-url"


def project_id(project: Path) -> str:
    """What tells a project from all others on a server: GRIDAGE_SUFFIX, or a digest of where it is.

    Two machines may have one path, and even one name, so a random token in the folder goes into it too.
    """
    if suffix := os.environ.get("GRIDAGE_SUFFIX", "").lstrip("-"):
        return suffix
    path = serving_home(project) / "token"
    token = b""
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        with path.open("x") as file:
            file.write(secrets.token_hex(8))
    with suppress(OSError):
        token = path.read_bytes()
    return hashlib.sha256(socket.gethostname().encode() + bytes(project) + token).hexdigest()[:8]


def server_url(project: Path) -> str | None:
    """PREFECT_API_URL, else the server of a `gridage serve` on this folder, else Prefect's other settings."""
    if not os.environ.get("PREFECT_API_URL") and address_file(project).exists():
        try:
            with serving_lock(project):
                pass
        except Timeout:
            return address_file(project).read_text()
    return configured_url()


def configured_url() -> str | None:
    """The server that Prefect's own settings name: in the environment, a profile, or a file of settings.

    Importing Prefect takes seconds, so it is asked only if one of its files may hold an address.
    """
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    hints = {
        profiles: b"api_url",
        Path(".env"): b"prefect_",
        Path("prefect.toml"): b"",
        Path("pyproject.toml"): b"tool.prefect",
    }
    if not any(_holds(path, hint) for path, hint in hints.items()):
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _holds(path: Path, text: bytes) -> bool:
    try:
        return text in path.read_bytes().lower()
    except OSError:
        return False


def answers(url: str) -> bool:
    """Whether a Prefect server on this machine is up. This needs no password."""
    try:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{url}/health", timeout=5) as response:
            return bool(response.read(16).strip() == b"true")
    except (OSError, http.client.HTTPException):
        return False


def shown(url: str) -> str:
    """A server's address as far as it is known to hold no password."""
    parts = re.fullmatch(r"(https?://)(?:[^/?]*@)?([\w.-]+|\[[\w:]+\])(:\d+)?(/[\w./-]*)?", url)
    return "".join(filter(None, parts.groups())) if parts else "the address in PREFECT_API_URL"
