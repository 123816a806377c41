"""Database URLs: their ${NAME} placeholders, and keeping their passwords out of all that is written."""

from __future__ import annotations

import os
import re
from urllib.parse import quote, unquote

from gridage.schemas.errors import GridageError

HIDDEN = "***"

_PLACEHOLDER = re.compile(r"\$\{([A-Za-z_]\w*)\}")
#: A password stands between the user and the last "@", or in an option such as "?password=…" or "PWD=…".
_PASSWORDS = (
    re.compile(r"(?P<before>\w://[^\s:/\"']*:)(?P<password>[^\r\n]+)(?P<after>@)"),
    re.compile(
        r"(?i)(?P<before>(?:password|passwd|pwd|secret|token)(?:=|%3D))"
        r"(?P<password>(?:(?!%3B)[^\s&;\"])+)(?P<after>)"
    ),
)


def expand(url: str) -> str:
    """The URL with each ${NAME} taken from the environment.

    A value may hold any character, since it is escaped where it stands for a password. Raises GridageError
    for a name that is not set.
    """

    def value(placeholder: re.Match[str]) -> str:
        if placeholder[1] not in os.environ:
            raise GridageError(
                f"The environment variable {placeholder[1]} is not set. Set it where gridage runs."
            )
        is_password = any(start <= placeholder.start() < end for start, end in spans)
        return quote(os.environ[placeholder[1]], safe="") if is_password else os.environ[placeholder[1]]

    spans = [found.span("password") for pattern in _PASSWORDS for found in pattern.finditer(url)]
    return _PLACEHOLDER.sub(value, url)


def redact(text: str) -> str:
    """A URL, or a whole gridage.toml, with *** for each password. A placeholder is no secret, and stays."""

    def hidden(found: re.Match[str]) -> str:
        password = found["password"]
        closing = "'" if password.endswith("'") and not found["after"] else ""  # The end of a TOML string.
        if _PLACEHOLDER.fullmatch(password.removesuffix(closing)):
            return found[0]
        return found["before"] + HIDDEN + closing + found["after"]

    for pattern in _PASSWORDS:
        text = pattern.sub(hidden, text)
    return text


def scrub(message: str, url: str) -> str:
    """A driver's message on one line, without the password of `url`, which is given as it was configured."""
    whole = _PLACEHOLDER.sub(lambda placeholder: os.environ.get(placeholder[1], ""), url)
    passwords = {found["password"] for pattern in _PASSWORDS for found in pattern.finditer(whole)}
    # A driver that splits the URL at an "@" in the password quotes the rest of it as the host.
    passwords |= {part for password in passwords for part in password.split("@")[1:] if len(part) > 2}
    forms = {form for text in passwords for form in (text, unquote(text), quote(text, safe=""))}
    for form in sorted(forms, key=len, reverse=True):
        message = message.replace(form, HIDDEN)
    return " ".join(redact(message).split())
