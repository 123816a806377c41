"""What changed since the last run."""

from __future__ import annotations

from gridage.report.blocks import Section, Text
from gridage.report.digest import changes_block
from gridage.report.results import Results


def changes_section(results: Results) -> Section | None:
    """A few sentences, which a project's first run lacks."""
    block = changes_block(results.tables)
    return Section("changes", "Changes", block.title, [Text(" ".join(block.lines))]) if block.lines else None
