"""Database URLs: their ${NAME} placeholders, and keeping their passwords out of all that is written."""

from __future__ import annotations

import os
import re
import tomllib
from urllib.parse import quote, unquote

from gridage.schemas.errors import GridageError

HIDDEN = "***"

_PLACEHOLDER = re.compile(r"\$\{([A-Za-z_]\w*)\}")
#: A password stands between the user and the last "@", or in an option such as "?password=…" or "PWD=…".
_PASSWORDS = (
    re.compile(r"(?P<before>\w://[^\s:/\"']*:)(?P<password>[^\r\n]+)(?P<after>@)"),
    re.compile(
        r"(?i)(?P<before>(?:password|passwd|pwd|secret|token)(?:=|%3D))"
        r"(?P<password>(?:\\\"|(?!%3B)[^\s&;\"])+)(?P<after>)"
    ),
)
_TOML_STRING = "|".join(
    [r'(?s:"""(?:\\.|[^\\])*?""")', r"(?s:'''.*?''')", r'"(?:\\.|[^"\\\n])*"', r"'[^'\n]*'"]
)
#: gridage has no such key, but the settings of a run that was refused are recorded too.
_PASSWORD_KEY = re.compile(
    rf"(?P<key>(?i:\b(?:\w+_)?(?:password|passwd))[ \t]*=[ \t]*)(?:{_TOML_STRING}|[^\s,}}]+)"
)
_TOML_PIECE = re.compile(rf"{_PASSWORD_KEY.pattern}|{_TOML_STRING}|#[^\r\n]*")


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
    """A URL or a message, with *** for each password. A placeholder is no secret, and stays."""

    def hidden(found: re.Match[str]) -> str:
        is_secret = not _PLACEHOLDER.fullmatch(found["password"])
        return found["before"] + HIDDEN + found["after"] if is_secret else found[0]

    for pattern in _PASSWORDS:
        text = pattern.sub(hidden, text)
    return text


def redact_config(text: str) -> str:
    """A whole gridage.toml with *** for each password, also in a comment or under a key that is refused.

    Each string and comment is taken alone, so an "@" later on the line cannot spoil valid TOML.
    """

    def hidden(found: re.Match[str]) -> str:
        if found["key"]:
            return f'{found["key"]}"{HIDDEN}"'
        if found[0].startswith("#"):
            return redact(_PASSWORD_KEY.sub(hidden, found[0]))
        quote = found[0][:3] if found[0][:3] in ('"""', "'''") else found[0][0]
        return quote + redact(found[0][len(quote) : -len(quote)]) + quote

    text = _TOML_PIECE.sub(hidden, text)
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # A URL may have lost its quotes.
        return redact(text)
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
