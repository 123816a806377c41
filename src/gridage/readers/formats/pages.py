"""Exports that say that they are one page of more, and whether some pages are all of them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

CUT_SHORT = "The export is cut short"
ALL_PAGES = "Export it whole, or put all its pages side by side, named as page1.json and page2.json are"

_MORE = re.compile(
    "exceededtransferlimit|(?:odata)?next(?:link|page|pagetoken|pageurl|cursor|url|recordsurl)?"
    "|has(?:more|next|nextpage)|morerecords|(?:is)?truncated"
)
_EARLIER = re.compile("(?:has)?prev(?:ious)?(?:link|page|pageurl|url)?|(?:result)?offset|skip")
_TOTAL = re.compile(
    "odatacount|numbermatched|nhits|total(?:features|count|records|results|size|elements|items|rows)?"
)
#: These count all the records in some replies, and only the page's own in others.
_COUNT = re.compile("(?:record)?count")
_LINE = rb"(?im)(?:^|>)[\",;| \t(]{0,99}%s[\",;| \t\r).]{0,999}(?:$|<)"
_PRINTED_PAGE = re.compile(
    _LINE % rb"(?:page|strana|seite|p\xc3\xa1gina) (\d{1,6}) ?(?:of|/|z|von|de|sur) ?(\d{1,6})"
)
_PRINTED_TOTAL = re.compile(
    _LINE % rb"(?:[a-z\d ,-]{1,40} of )?(\d{1,3}(?:,\d{3}){1,3}|\d{1,12}) (?:rows|records|entries)(?: \w+)?"
)
#: What reporting tools write under a table that they have cut.
_PRINTED_LIMIT = re.compile(rb"(?im)(?:^|>)\"?(exported data (?:exceeded|limited)|results? truncated)")
_END_BYTES = 5_000
#: The number in a file's name that is plainly that of a page, and not of a month.
_PAGE_NUMBER = re.compile(
    r"(?i)(?:(?<![a-z])(?:p|pg|part|offset|skip|batch|chunk|seite|strana|p[aá]gina)|page)[\W_]?(\d{1,12})"
    r"|(?:^|/)(\d{1,12})\.\w+$"
)
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")


class Page(NamedTuple):
    """What a table's file says about the rest of the table."""

    more: str = ""
    """The key or the words by which it says that more follows. Empty on a last page."""
    earlier: str = ""
    """Those by which it says that it is not the first."""
    total: int = 0
    """The number of records on all the pages, or 0."""
    pages: int = 0
    """The number of pages, or 0."""
    rows: int = 0
    name: str = ""


def page_of_reply(envelope: Any, rows: int) -> Page | None:
    """From the keys around the `rows` records of a server's reply. None if they say nothing about pages."""
    said: dict[str, Any] = {}
    numbers: dict[str, int] = {}
    for name, value in _keys(envelope, 3):
        word = re.sub("[^a-z]", "", name.lower())
        is_count = bool(re.fullmatch("[0-9]{1,12}", str(value)))
        is_set = bool(value) and value not in ("false", "0")
        numbers |= {word: int(value)} if is_count else {}
        if _MORE.fullmatch(word):
            said["more"] = name if is_set else said.get("more", "")
        elif _EARLIER.fullmatch(word) and is_set:
            said["earlier"] = name
        elif (word, value) in (("done", False), ("rel", "next"), ("rel", "prev")):
            said["earlier" if value == "prev" else "more"] = f"{name}: {value}".lower()
        elif is_count and (_TOTAL.fullmatch(word) or (_COUNT.fullmatch(word) and int(value) > rows)):
            said["total"] = max(int(value), said.get("total", 0))
    own = numbers.get("page", numbers.get("currentpage"))
    last = max(numbers.get(word, 0) for word in ("totalpages", "pages", "pagecount", "lastpage"))
    if own is not None and last:
        said |= _numbered([own], last)
    # A full page that does not say that it is the last may well not be.
    limits = [word for word in ("limit", "pagesize", "perpage") if numbers.get(word) == rows > 0]
    if limits and said.keys() <= {"earlier"}:
        said["more"] = f"{limits[0]}: {rows}"
    return Page(**said) if said else None


def _numbered(own: list[int], last: int) -> dict[str, Any]:
    """What a file says by holding the pages of these numbers."""
    return {
        "more": f"page {max(own)} of {last}" if max(own) < last else "",
        "earlier": f"page {min(own)} of {last}" if min(own) > 1 else "",
        "pages": last,
    }


def _keys(value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and depth:
        for name, inner in value.items():
            yield name, inner
            for one in inner if name == "links" and isinstance(inner, list) else [inner]:
                yield from _keys(one, depth - 1)


def page_of_print(text: bytes) -> Page | None:
    """From a line such as "Page 1 of 3" near the start or the end of a report, or "(212 rows)" at its end."""
    end = text[-_END_BYTES:]
    said: dict[str, Any] = {}
    if _PRINTED_PAGE.search(text[:_END_BYTES] + b"\n" + end) and (found := _PRINTED_PAGE.findall(text)):
        said = _numbered([int(own) for own, _ in found], max(int(last) for _, last in found))
    if totals := _PRINTED_TOTAL.findall(end):
        said["total"] = int(totals[-1].replace(b",", b""))
    if limit := _PRINTED_LIMIT.search(end):
        said["more"] = limit[1].decode()
    return Page(**said) if said else None


def series_of(name: str) -> str:
    """A file's name with * for its number. The pages of one export share it."""
    found = _PAGE_NUMBER.search(name) or _LAST_NUMBER.search(name)
    start, end = found.span(found.lastindex or 0) if found else (0, 0)
    return f"{name[:start]}*{name[end:]}" if found else name


def missing_part(pages: Sequence[Page]) -> tuple[str, float] | None:
    """Why some different pages are not the whole export, and how many rows they lack. None if they are."""
    rows = sum(page.rows for page in pages)
    total = max(page.total for page in pages)
    if total > rows:
        return f"{CUT_SHORT}: it has {rows:,} of the {total:,} records that it counts.", total - rows
    is_counted = 0 < total == rows or all(page.pages == len(pages) for page in pages)
    if is_counted or not any(page.more or page.earlier or page.total > page.rows for page in pages):
        return None
    if all(page.more for page in pages):
        return f'{CUT_SHORT}: it says that more follows ("{pages[-1].more}").', math.inf
    if all(page.earlier for page in pages):
        return f'{CUT_SHORT}: it says that a page comes before it ("{pages[0].earlier}").', math.inf
    if not _are_named_in_turn(pages):
        return f"{CUT_SHORT}, or the names of its pages do not show that none is missing.", math.inf
    return None


def _are_named_in_turn(pages: Sequence[Page]) -> bool:
    """Pages are named by their number, or by the count of the records before them."""
    found = [_PAGE_NUMBER.search(page.name) for page in pages]
    numbered = sorted((int(one[1] or one[2]), page) for one, page in zip(found, pages, strict=True) if one)
    if len(numbered) < len(pages) or numbered[0][0] > 1 or numbered[-1][1].more:
        return False
    return all(later - own in (0, 1, page.rows) for (own, page), (later, _) in pairwise(numbered))
