"""What the page is made of. Blocks hold plain text, which the template escapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridage.report.charts.axes import Axis, log_axis
from gridage.report.charts.chart import Chart
from gridage.report.charts.single_line import SingleLine
from gridage.schemas.warnings.kind import WarningKind


class Cell(NamedTuple):
    """`detail` is a small second line. `bar`, from 0 to 1, is drawn beside the text.

    With a `style`, a piece of that line stands in front, so that the table is the key to a chart.

    A table sorts by the number or the words in `text`, or by `order` where that is given.
    """

    text: str
    detail: str = ""
    bar: float | None = None
    order: float | None = None
    style: int | None = None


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
    total: Sequence[str | Cell | None] = ()
    """A last row, which stays last when the table is sorted."""

    def columns(self) -> list[tuple[Cell, bool, list[Cell]]]:
        """Each column that is shown: its header, whether it holds words, and its cells."""
        rows = [*self.rows, self.total] if self.total else self.rows
        found = [
            (_cell(header), place in self.words, [_cell(row[place]) for row in rows])
            for place, header in enumerate(self.headers)
        ]
        return [column for column in found if any(cell.text != "–" for cell in column[2])]


def _cell(value: str | Cell | None) -> Cell:
    return value if isinstance(value, Cell) else Cell(value or "–")


@dataclass(frozen=True)
class Figure:
    """A chart, with a note under it."""

    chart: Chart
    note: str = ""


class Ratio(NamedTuple):
    """A ratio with its bounds. One that is not `clear` is drawn faintly."""

    label: str
    detail: str
    value: float
    low: float
    high: float
    clear: bool


@dataclass(frozen=True)
class Ratios:
    """A forest plot: named ratios, one below the other, on a logarithmic axis through 1."""

    title: str
    x_label: str
    ratios: Sequence[Ratio]
    note: str = ""

    @property
    def axis(self) -> Axis:
        """It takes in every ratio, and the bounds as far as they lie within a factor of 3 of those."""
        values = np.array([0.7, 1.4, *(ratio.value for ratio in self.ratios)])
        bounds = np.array([(ratio.low, ratio.high) for ratio in self.ratios])
        return log_axis(np.append(values, bounds.clip(values.min() / 3, values.max() * 3)).clip(1e-6, 1e6))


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
    """Text that keeps its lines and spacing."""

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


Block = Grid | Figure | Ratios | SingleLine | Text | Lacking | Code | Issue | Beside | Fold | Part


@dataclass(frozen=True)
class ReportSection:
    """`name` is its anchor, and `short` its entry in the contents."""

    name: str
    short: str
    title: str
    blocks: Sequence[Block]
