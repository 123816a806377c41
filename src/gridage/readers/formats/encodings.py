"""From a text file's bytes to UTF-8."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from itertools import pairwise

from gridage.readers.ambiguity import Setting, ask, quoted
from gridage.readers.words import WORDS
from gridage.schemas.errors import UnreadableFile

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = {"cp1250": "central", "cp1252": "western", "iso-8859-2": "central", "cp852": "central"}
#: Letters in places where their own language does not put them, as "Peña" read as "Peńa".
_MISPLACED = re.compile(
    r"ń[aeiouy]|ňn|[ŕĺ]n[aeiouy]|[aeiouy][ŕĺ]|\b[ŕĺůě]|[ŕĺ]\b|^[łśżź]$|[qx]ę|ă[oe]|č(?:re|me|ge|ve|ce|s)s?\b|\bč\b"
    r"|[aeiouy][èøìù]|è[aeiouyáí]|ø[aeiouyáí]|[èìùò]\w*[áíý]|[áíý]\w*[èìùø]|\w[^\w\s’–—…°´·]\w"
)
#: What it counts for that the unaccented words are of a language that uses the encoding.
_HINT = 0.1
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{5}")
_SETTING = Setting("encoding", ["cp1250", "cp1252", "iso-8859-2", "cp1251"])


def to_utf8(data: bytes, stated: str | None) -> tuple[bytes, str, str | None]:
    """The text as UTF-8, its encoding, and another encoding that fits as well but reads differently."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding, rival = marked or _wide(data) or stated, None
    if not encoding:
        _refuse_binary(data)
        encoding, rival = ("utf-8", None) if _is_utf8(data) else _legacy(data)
    if not (encoding == "utf-8" and _is_utf8(data)):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ask(
                f"Line {line} is not {encoding} text, so the file is damaged or in another encoding.",
                _SETTING,
                cure="Save it again as UTF-8",
            ) from None
    for padding in (codecs.BOM_UTF8, b"\0", b"\x1a"):
        if padding[:1] in data:
            data = data.replace(padding, b"")
    return data, encoding, rival


def _wide(data: bytes) -> str | None:
    """UTF-16 with no byte-order mark: in a table, most characters have one zero byte."""
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10 else None


def _refuse_binary(data: bytes) -> None:
    start = data[:4000]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > max(2, len(start) / 50):
        raise UnreadableFile("It holds binary data, not a table. Export it as CSV, XLSX or Parquet.")


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _legacy(data: bytes) -> tuple[str, str | None]:
    """The one-byte encoding in which the accented words best fit a single language."""
    lenient = data.decode(errors="replace")
    faults = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * faults:
        return "utf-8", None  # Mostly UTF-8: decoding it names the line that is not.
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 30, 0) if first else 0
    found = re.findall(rb"[A-Za-z\x80-\xff]+", data[start : start + 2_000_000])
    accented = [word for word in dict.fromkeys(found) if not word.isascii()]
    sample = b" ".join(accented[:5000])
    present = bytes(byte for byte in range(128, 256) if byte in data)
    plain = Counter(word.lower().decode() for word in found if word.isascii())
    hints = {
        family: sum(plain[word] > 0 for word in text.split()) for family, text in WORDS["common"].items()
    }
    hinted = max(hints, key=lambda family: hints[family]) if len(set(hints.values())) > 1 else None
    fits = {
        name: _fit(sample, name) + _HINT * (_LEGACY[name] == hinted)
        for name in _LEGACY
        if "\ufffd" not in present.decode(name, "replace")
    }
    best = max(fits, key=lambda name: fits[name])
    if fits[best] < 0.5 or sum(bool(_FOREIGN_RUN.search(word)) for word in accented) > len(accented) / 3:
        raise ask(
            f"Its encoding is not recognised: a word reads as {quoted(accented[0].decode(best))}.",
            _SETTING,
            cure="Save it as UTF-8",
        )
    ties = (name for name in fits if fits[name] == fits[best] and sample.decode(name) != sample.decode(best))
    return best, next((name for name in ties if {name, best} == {"cp1250", "cp1252"}), None)


def _fit(sample: bytes, encoding: str) -> float:
    """1 where every accented letter is of one language and well placed. Less for each that is not."""
    text = sample.decode(encoding)
    signs = Counter(sign for sign in text.lower() if not sign.isascii())
    alphabets = WORDS["alphabets"][_LEGACY[encoding]]
    plain = sum(signs[sign] for sign in "\xa0–—‘’‚“”„…°µ€£§×²·±®©")
    native = max(sum(signs[letter] for letter in alphabet) for alphabet in alphabets)
    foreign = sum(signs[letter] for letter in set("".join(alphabets))) - native
    misplaced = sum(len(_MISPLACED.findall(word)) for word in text.lower().split(" "))
    misplaced += sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    return (plain + native + 0.7 * foreign - 0.4 * misplaced) / signs.total()
