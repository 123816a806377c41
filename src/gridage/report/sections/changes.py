"""What changed since the last run."""

from __future__ import annotations

from gridage.report.blocks import ReportSection, Text
from gridage.report.digest import changes_block
from gridage.report.results import Results


def changes_section(results: Results) -> ReportSection | None:
    """A few sentences, which a project's first run lacks."""
    block = changes_block(results.tables)
    return (
        ReportSection("changes", "Changes", block.title, [Text(" ".join(block.lines))])
        if block.lines
        else None
    )
