"""Write a run's page and workbook."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from gridage.report.page import render_page
from gridage.report.results import Results
from gridage.report.workbook.writer import render_workbook
from gridage.schemas.config import Config


def write_reports(tables: Mapping[str, pa.Table], config: Config, folder: Path) -> None:
    """Write report.html and report.xlsx from the published tables. A full disk raises OSError."""
    results = Results(tables, config)
    (folder / "report.html").write_bytes(render_page(results).encode("utf-8"))
    (folder / "report.xlsx").write_bytes(render_workbook(results))
