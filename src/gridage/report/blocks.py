"""What the page is made of. Blocks hold plain text, which the template escapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridage.report.charts.chart import Chart
from gridage.schemas.warnings.kind import WarningKind


class Cell(NamedTuple):
    """`detail` is a small second line. `bar`, from 0 to 1, is drawn beside the text.

    A table sorts by the number or the words in `text`, or by `order` where that is given.
    """

    text: str
    detail: str = ""
    bar: float | None = None
    order: float | None = None


@dataclass(frozen=True)
class Grid:
    """A table. The columns at the places in `words` hold text, and the others numbers.

    A column in which no row has a value is not shown. On a narrow screen each row becomes a card.
    """

    title: str
    headers: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell | None]]
    words: tuple[int, ...] = (0,)
    note: str = ""

    def columns(self) -> list[tuple[Cell, bool, list[Cell]]]:
        """Each column that is shown: its header, whether it holds words, and its cells."""
        found = [
            (_cell(header), place in self.words, [_cell(row[place]) for row in self.rows])
            for place, header in enumerate(self.headers)
        ]
        return [column for column in found if any(cell.text != "–" for cell in column[2])]


def _cell(value: str | Cell | None) -> Cell:
    return value if isinstance(value, Cell) else Cell(value or "–")


@dataclass(frozen=True)
class Figure:
    chart: Chart
    note: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph, with a bold `lead` in front."""

    text: str
    lead: str = ""


@dataclass(frozen=True)
class Lacking:
    """Stands where there is no data, and says what would fill the place."""

    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Issue:
    """The findings of one kind."""

    kind: WarningKind
    count: int
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Beside:
    """Blocks side by side, up to `across` in a row where there is room."""

    blocks: Sequence[Block]
    across: int = 2


@dataclass(frozen=True)
class Fold:
    """Detail that opens on a click, and always on paper."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Part:
    """A subsection. `aside` follows its title."""

    title: str
    blocks: Sequence[Block]
    aside: str = ""


Block = Grid | Figure | Text | Lacking | Code | Issue | Beside | Fold | Part


@dataclass(frozen=True)
class Section:
    """`name` is its anchor, and `short` its entry in the contents."""

    name: str
    short: str
    title: str
    blocks: Sequence[Block]
