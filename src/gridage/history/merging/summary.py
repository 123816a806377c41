"""What merging keeps of an export, apart from its rows."""

from __future__ import annotations

from gridage.readers.export import Export
from gridage.schemas.files import ValidatedFile


def summarise(export: Export) -> ValidatedFile:
    """The counts, findings and span of an export that has been validated."""
    starts = []
    if export.kind == "outages" and len(export.rows):
        times = export.rows["started_at_utc"]
        # Rows that `keep` leaves out have no known start, and a cancelled outage may be the last one.
        starts = [str(times.min().floor("D")), "9999" if export.rows_filtered else str(times.max())]
    counts = export.rows_read, export.rows_filtered, len(export.rejected)
    return ValidatedFile(
        *counts, list(export.columns), export.findings, export.held_back, starts, export.rejected_ids
    )
