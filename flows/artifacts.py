"""A run's artifacts in the Prefect UI."""

from __future__ import annotations

import re

from prefect.artifacts import create_markdown_artifact

from gridage.flows.pipeline import RunResult
from gridage.report.digest import (
    Digest,
    changes_block,
    data_block,
    forecast_block,
    history_block,
    models_block,
)
from gridage.report.results import ranked_findings, warning_line
from gridage.report.sections.review import review_digests
from gridage.schemas.text import printable

MOST_WARNINGS = 200


def publish_artifacts(result: RunResult) -> None:
    """Attach the data quality, the models, the forecast and the monthly review to the flow run."""
    tables = result.tables
    lines = [
        f"{kind.severity.capitalize()}: {warning_line(row)}"
        for kind, rows in ranked_findings(tables["warnings"])
        for row in rows
    ]
    warnings = Digest("Warnings", lines=lines[:MOST_WARNINGS] or ["None."])
    for key, description, blocks in (
        ("data-quality", "Rows read and set aside, and warnings", [data_block(tables), warnings]),
        ("models", "Weibull models by asset class", [models_block(tables)]),
        ("monthly-review", "The latest months, their events, and worse feeders", review_digests(tables)),
        (
            "forecast",
            "SAIDI and SAIFI, forecast and measured",
            [forecast_block(tables), changes_block(tables), history_block(tables)],
        ),
    ):
        if text := "\n\n".join(markdown(block) for block in blocks if block.rows or block.lines):
            create_markdown_artifact(text, key=f"gridage-{key}", description=description)


def markdown(block: Digest) -> str:
    """A block as a heading, a table and paragraphs, in which users' text stays text."""
    parts = [f"## {block.title}"]
    if block.rows:
        rule = [":--" if place < block.text_columns else "--:" for place in range(len(block.headers))]
        rows = [map(_literal, block.headers), rule, *(map(_literal, row) for row in block.rows)]
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*parts, *map(_literal, block.lines)])


def _literal(text: str) -> str:
    """Text that Markdown shows as it is: no tags, links, images or emphasis."""
    one_line = " ".join(printable(text).split())
    return re.sub(r"[\\`*\[\]<>|&~#@$]|\b_|_\b|:(?=//)|(?<=www)\.", r"\\\g<0>", one_line)
