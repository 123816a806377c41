"""Database addresses: their ${NAME} placeholders, and keeping their passwords out of all that is written.

A mistyped address can have its password anywhere. So an address is never searched for one. It is parsed, and
only the parts that are known to be safe are kept.
"""

from __future__ import annotations

import json
import os
import re
import tomllib
from typing import Any
from urllib.parse import quote

from gridage.schemas.errors import GridageError

HIDDEN = "***"

_PLACEHOLDER = r"\$\{[A-Za-z_]\w*\}"
_NAME = rf"(?:[\w.-]|{_PLACEHOLDER})+"
_SCHEME = r"[A-Za-z]\w*(?:\+\w+)?://"
_ADDRESS = re.compile(
    rf"(?P<scheme>{_SCHEME})"
    rf"(?:(?:(?P<user>{_NAME}):)?(?P<secret>[^?=/]*)@)?"
    rf"(?P<host>{_NAME}|\[[0-9a-fA-F:]+\])?(?P<port>:(?:\d{{1,5}}|{_PLACEHOLDER}))?"
    rf"(?P<database>/{_NAME})?(?P<options>\?[^@]*)?"
)
_FILE_ADDRESS = re.compile(r"(?:sqlite|duckdb)(?:\+\w+)?:///[^?=@;]+")
#: Where a value from the environment stands for a password, and so must be escaped.
_PASSWORD_PLACES = re.compile(r"(?i)://[^\s:/]*:(.+)@|(?:password|passwd|pwd|secret|token)(?:=|%3D)([^&;]+)")

#: A driver that fails to connect may quote any part of the address, so only these words of it are passed on.
_CONNECTION_FAULTS = {
    "connection refused": "Connection refused: no server answers at that host and port",
    "time(?:d )?out": "The server did not answer in time",
    "resolve|translate host|service not known": "The name of the host is not known",
    "unreachable|no route": "The host cannot be reached",
    "access denied|authentication failed|login failed|no password|role .* does not exist|ORA-01017": (
        "The server did not accept the user and password for that database"
    ),
    "pg_hba|not allowed to connect": "The server does not allow connections from this machine",
    "database .* does not exist|unknown database": "The server has no database of that name",
    "permission denied": "The user is not permitted to connect",
    "too many|connection slots": "The server has too many connections",
    "starting up|shutting down": "The server is starting or stopping",
    r"\bssl\b|\btls\b|certificate": "The encrypted connection (SSL) could not be made",
    "unable to open database file": "It is unable to open database file, which may not exist",
    "load plugin": "No driver is installed for that kind of database",
}

_TOML_PIECE = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*"|''' + r"""'''.*?'{3,5}|'[^'\n]*'|#[^\r\n]*""", re.DOTALL
)
#: A comment cannot be parsed. One that speaks of a database at all may be an old address, and is not kept.
_ABOUT_A_DATABASE = re.compile(r"(?i)@|://|postgres|database|passw|pwd|secret|token")


def expand(url: str) -> str:
    """The URL with each ${NAME} taken from the environment.

    A value may hold any character, since it is escaped where it stands for a password. Raises GridageError
    for a name that is not set.
    """

    def value(placeholder: re.Match[str]) -> str:
        name = placeholder[0][2:-1]
        if name not in os.environ:
            raise GridageError(f"The environment variable {name} is not set. Set it where gridage runs.")
        is_password = any(start <= placeholder.start() < end for start, end in spans)
        return quote(os.environ[name], safe="") if is_password else os.environ[name]

    spans = [found.span(found.lastindex or 0) for found in _PASSWORD_PLACES.finditer(url)]
    return re.sub(_PLACEHOLDER, value, url)


def safe_address(url: str) -> str:
    """The address with *** for all that is not known to be safe. A placeholder is no secret, and stays.

    A user with no ":" after it may have the password joined to it, and a port with no "@" before it may be a
    password, so those are hidden too.
    """
    if _FILE_ADDRESS.fullmatch(url) or re.fullmatch(_PLACEHOLDER, url):
        return url
    if not (parts := _ADDRESS.fullmatch(url)):
        start = re.match(f"{_SCHEME}|{_PLACEHOLDER}|", url)
        return f"{start[0] if start else ''}{HIDDEN}"
    login = ""
    if (secret := parts["secret"]) is not None:
        user = f"{parts['user']}:" if parts["user"] else ""
        login = f"{user}{secret if re.fullmatch(_PLACEHOLDER, secret) else HIDDEN}@"
    port = parts["port"] if login else None
    options = parts["options"] and f"?{HIDDEN}"
    return "".join(filter(None, [parts["scheme"], login, parts["host"], port, parts["database"], options]))


def connection_fault(error: Exception) -> str:
    """Why no connection could be made, in words that hold nothing of the address."""
    if isinstance(error, GridageError):
        return str(error).rstrip(".")
    for sign, words in _CONNECTION_FAULTS.items():
        if re.search(sign, str(error), re.IGNORECASE):
            return words
    return (
        f"No connection could be made ({type(error).__name__}). Check that the address is a URL of the form "
        '"postgresql://user:${PASSWORD}@host/database"'
    )


def without_secrets(text: str) -> str:
    """The text of a gridage.toml whose keys are all known, with a `safe_address` for each address."""
    keys = tomllib.loads(text)
    sources: list[dict[str, Any]] = list(keys.get("sources", {}).values())
    addresses = [keys.get("publish", {}).get("postgres"), *(source.get("database") for source in sources)]
    safe = {address: safe_address(address) for address in addresses if address}
    # A query can log in to a second server.
    queries = (source.get("query", "") for source in sources)
    safe |= {query: HIDDEN for query in queries if re.search("(?i)://|passw|pwd=", query)}

    def kept(piece: re.Match[str]) -> str:
        if piece[0].startswith("#"):
            return f"# {HIDDEN}" if _ABOUT_A_DATABASE.search(piece[0]) else piece[0]
        value = tomllib.loads(f"value = {piece[0]}")["value"]
        return piece[0] if safe.get(value, value) == value else json.dumps(safe[value], ensure_ascii=False)

    return _TOML_PIECE.sub(kept, text)


def cleaned_record(configuration: str, error: str | None) -> tuple[str, str | None]:
    """The settings and the error of a run that an earlier gridage recorded, which may hold a password.

    Settings that were refused may have it under any key, and their error may quote it.
    """
    if not configuration:
        return configuration, error
    if error and error.startswith("gridage.toml"):
        return "", "gridage.toml was refused."
    lines = [line for line in (error or "").splitlines() if not line.startswith("[sources.")]
    return without_secrets(configuration), error and "\n".join(lines)
