"""Users' text: decoding it, comparing it, and keeping it text wherever it is shown."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import Any

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
CODE_PAGES = (*(f"cp{number}" for number in range(1250, 1259)), "iso8859-2", "cp852")
_STROKES = str.maketrans("łđø", "ldo")


def decoded(
    data: bytes, stated: str | None = None, code_pages: Sequence[str] = CODE_PAGES
) -> tuple[str, str]:
    """Bytes as text, and their encoding. `stated` is for text that is not Unicode.

    Raises UnicodeError, with the line at fault.
    """
    import chardet

    candidates = [*UNICODE, *(() if stated else code_pages)]
    found = chardet.detect(
        data,
        max_bytes=len(data) + 1,
        include_encodings=candidates,
        no_match_encoding="utf-8",
        compat_names=False,
    )
    encoding = (found["encoding"] if found["confidence"] > 0.1 or not stated else None) or stated or "utf-8"
    try:
        return data.decode(encoding), encoding
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UnicodeError(f"Line {line} is not {encoding} text") from None


def fold(text: str) -> str:
    """Text without case, accents or extra spacing, for comparing."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_STROKES)
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula when it opens a CSV file."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def toml_key(name: str) -> str:
    """A name as gridage.toml must spell it. All but plain names are quoted."""
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml_value(name)


def toml_value(value: Any) -> str:
    """A TOML value. Characters that a terminal would not print as they are become escapes."""
    if isinstance(value, date):
        return value.isoformat()
    text = json.dumps(value, ensure_ascii=False)
    return "".join(sign if printable(sign) == sign else f"\\u{ord(sign):04x}" for sign in text)


def class_section(name: str) -> str:
    """A class's header in gridage.toml, as a user can paste it."""
    return f"[classes.{toml_key(name)}]"


def listed(items: Sequence[str], most: int = 4) -> str:
    """Items as "a, b and c". Beyond `most`, the rest are counted and not named."""
    shown = [*items[: most - 1], f"{len(items) - most + 1:,} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
