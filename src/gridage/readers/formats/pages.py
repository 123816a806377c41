"""Exports that say that they are one page of more, and whether a file has all the pages."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

_MORE = re.compile(
    "exceededtransferlimit|(?:odata)?next(?:link|page|pagetoken|pageurl|cursor|url|recordsurl)?"
    "|has(?:more|next|nextpage)|morerecords|(?:is)?truncated"
)
_TOTAL = re.compile(
    "odatacount|numbermatched|nhits|total(?:features|count|records|results|size|elements|items|rows)?"
)
#: These count all the records in some replies, and only the page's own in others.
_COUNT = re.compile("(?:record)?count")
_PRINTED = re.compile(
    rb"(?im)(?:^|>)[\",;| \t]{0,99}(?:page|strana|seite|p\xc3\xa1gina) "
    rb"(\d{1,6}) ?(?:of|/|z|von|de|sur) ?(\d{1,6})"
    rb"[\",;| \t\r]{0,999}(?:$|<)"
)
_END_BYTES = 5_000


class Page(NamedTuple):
    """What a table's file says about the rest of the table."""

    sign: str = ""
    """The key or the words by which it says that more follows. Empty on a last page."""
    total: int = 0
    """The number of records on all the pages, or 0."""
    at_least: int = 0
    """A number of records that may be this page's own."""
    is_final_word: bool = False
    """ArcGIS's own mark is never wrong, so nobody can confirm that the file is whole."""


def page_of_reply(envelope: Any) -> Page | None:
    """From the keys around the records of a server's reply. None if they say nothing about pages."""
    page = None
    numbers: dict[str, int] = {}
    for name, value in _keys(envelope, 3):
        word = re.sub("[^a-z]", "", name.lower())
        is_count = bool(re.fullmatch("[0-9]{1,12}", str(value)))
        known = page or Page()
        numbers |= {word: int(value)} if is_count else {}
        if _MORE.fullmatch(word):
            page = known._replace(sign=name) if value and value != "false" else known
        elif (word, value) in (("done", False), ("rel", "next")):
            page = known._replace(sign=f"{name}: {value}".lower())
        elif is_count and _TOTAL.fullmatch(word):
            page = known._replace(total=int(value))
        elif is_count and _COUNT.fullmatch(word):
            page = known._replace(at_least=int(value))
    own = numbers.get("page", numbers.get("currentpage"))
    last = max(numbers.get(word, 0) for word in ("totalpages", "pages", "pagecount", "lastpage"))
    if own and own < last:
        return (page or Page())._replace(sign=f"page {own} of {last}")
    return page or (Page() if own and last else None)


def _keys(value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and depth:
        for name, inner in value.items():
            yield name, inner
            for one in inner if name == "links" and isinstance(inner, list) else [inner]:
                yield from _keys(one, depth - 1)


def page_of_print(text: bytes) -> Page | None:
    """From a line such as "Page 1 of 3" near the start or the end of a report."""
    if not (_PRINTED.search(text[:_END_BYTES]) or _PRINTED.search(text[-_END_BYTES:])):
        return None
    number, last = max(((int(own), int(last)) for own, last in _PRINTED.findall(text)), default=(1, 1))
    return Page(f"page {number} of {last}" if number < last else "")


def missing_part(pages: Sequence[Page | None], names: Iterable[str], rows: int) -> tuple[str, float] | None:
    """Why the tables of one file are not the whole export, and how many rows it lacks. None if they are."""
    said = [page for page in pages if page]
    total = max((max(page.total, page.at_least) for page in said), default=0)
    if total > rows:
        return f"it has {rows:,} of the {total:,} records that it counts", total - rows
    if not (signs := [page.sign for page in said if page.sign]) or any(page.total == rows for page in said):
        return None
    if len(signs) == len(pages):
        return f'it says that more follows ("{signs[-1]}")', float("inf")
    numbers = sorted({int(found[1]) for name in names if (found := re.search(r"(\d{1,12})\D*$", name))})
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    # Pages are named by their number, or by the count of the records before them.
    if len(steps) > 1 or (steps and 1 < min(steps) < min(rows / len(pages), 10)):
        return "the numbers in the names of its pages have a gap", float("inf")
    return None
