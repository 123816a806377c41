"""A short block of results, as Python and a notebook show it."""

from __future__ import annotations

from html import escape

import pandas as pd

from gridage.report.digest import Digest
from gridage.schemas.text import printable


class Shown:
    """Gives an object readable reprs, from the block that describes it."""

    def block(self) -> Digest:
        """What the reprs show."""
        raise NotImplementedError

    def __repr__(self) -> str:
        block = self.block()
        table = [_frame(block).to_string(index=False)] if block.rows else []
        return printable("\n".join([block.title, *table, *block.lines]))

    def _repr_html_(self) -> str:
        block = self.block()
        table = _frame(block).to_html(index=False) if block.rows else ""
        lines = "".join(f"<p>{escape(line)}</p>" for line in block.lines)
        return f"<div><strong>{escape(block.title)}</strong>{table}{lines}</div>"


def _frame(block: Digest) -> pd.DataFrame:
    return pd.DataFrame(block.rows, columns=block.headers)
