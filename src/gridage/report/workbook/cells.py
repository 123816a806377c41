"""Writing cells so that users' text stays text."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from gridage.report.wording import shortened
from gridage.schemas.text import printable

#: What Excel allows in a cell, less room for characters that it counts twice.
MOST_CHARACTERS = 16_000
NAVY = "#0F2B46"
SOFT = "#56626F"
WASH = "#EAF0F5"
ALERT = "#B34700"


def safe(text: str) -> str:
    """The text with control characters spelled out, cut to what a cell can hold."""
    if len(text) < MOST_CHARACTERS and text.isprintable():
        return text
    return shortened(printable(text), MOST_CHARACTERS)


class Writer(NamedTuple):
    """One sheet of the workbook. `formats(**properties)` gives a format, and makes each only once."""

    book: Workbook
    sheet: Worksheet
    formats: Callable[..., Format]

    def text(self, row: int, column: int, text: str, look: Format | None = None) -> None:
        """Always text: never a formula, a number or a link."""
        text = safe(text)
        if text.startswith("<r>") and text.endswith("</r>"):
            # xlsxwriter takes such a string for markup of its own, and would write it into the file as it is.
            self.sheet.write_rich_string(
                row, column, text[:1], self.formats(), text[1:], look or self.formats()
            )
        else:
            self.sheet.write_string(row, column, text, look)

    def header(self, **more: object) -> Format:
        """The format of a header cell."""
        return self.formats(bold=True, font_color="#FFFFFF", bg_color=NAVY, text_wrap=True, **more)


class CaseSheet(NamedTuple):
    """A sheet that is no plain table, with its line in the summary and the function that fills it."""

    title: str
    description: str
    write: Callable[[Writer], None]
