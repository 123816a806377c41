"""What merging keeps of an export, apart from its rows."""

from __future__ import annotations

import hashlib
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import duckdb
import pandas as pd
import pyarrow as pa

from gridage.history.arrays import flags
from gridage.readers.export import Export
from gridage.readers.formats.pages import CUT_SHORT
from gridage.schemas.config import Config
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.inputs import INPUTS
from gridage.schemas.offline import OFFLINE
from gridage.schemas.outcome import Finding, examples_of

#: Later dates are placeholders, such as 9999-12-31.
_FAR_AHEAD = datetime(2200, 1, 1)
MOST_SUGGESTED = 20


def summarise(export: Export) -> ValidatedFile:
    """The counts, findings and span of an export that has been validated."""
    starts = []
    if export.kind == "outages" and len(export.rows):
        times = export.rows["started_at_utc"]
        # Rows that `keep` leaves out have no known start, and may be the last ones.
        is_open_ended = export.rows_filtered > len(export.cancelled)
        starts = [str(times.min()), "9999" if is_open_ended else str(times.max())]
    counts = export.rows_read, export.rows_filtered, len(export.rejected)
    # Whether a page lacks the others depends on the other files: see `pages`.
    findings = [one for one in export.findings if not (export.page and one.message.startswith(CUT_SHORT))]
    findings += _worth_testing(export)
    return ValidatedFile(
        *counts,
        list(export.columns),
        findings,
        export.held_back,
        starts,
        export.rejected_ids,
        content=_content(export),
        rows_cancelled=len(export.cancelled),
        page=export.page,
    )


def _content(export: Export) -> str | None:
    """A digest of what is read from the rows, in any order. Of an outage with no id, every cell counts."""
    if export.held_back or not (len(export.rows) or len(export.cancelled)):
        return None
    sums: list[object] = [sorted(export.columns), sorted(export.rejected["reason"])]
    sums += [_sum_of_hashes(rows) for rows in (export.rows, export.cancelled)]
    return hashlib.sha256(repr(sums).encode()).hexdigest()[:32]


def _sum_of_hashes(rows: pd.DataFrame) -> object:
    """Numbers count to the digits that every spreadsheet keeps. DuckDB hashes text without copying it."""
    if rows.empty:
        return None
    columns = {}
    for name in sorted(set(rows.columns) - {"line"}):
        values = rows[name].where(rows["outage_id"].isna(), 0) if name == "row_hash" else rows[name]
        if values.notna().any():
            columns[name] = pa.array(values.round(8) if values.dtype == float else values)
    numbered = [f"c{place}" for place in range(len(columns))]
    with duckdb.connect(config=OFFLINE) as connection:
        table = connection.from_arrow(pa.table(list(columns.values()), names=numbered))
        return list(columns), table.aggregate(f"count(*), sum(hash(hash({', '.join(numbered)})))").fetchall()


def _worth_testing(export: Export) -> list[Finding]:
    if not export.worth_testing or export.held_back:
        return []
    names = json.dumps(list(export.worth_testing[:MOST_SUGGESTED]), ensure_ascii=False)
    message = (
        f"{export.source_file} has columns that are not used, and could show which assets fail more. To test "
        f"them, add those that describe the asset or its site to factors under [attributes]: {names}. Leave "
        "out any that was worked out from the failures."
    )
    return [Finding("attributes_worth_testing", export.source_file, message)]


def clock_checks(export: Export, version: FileVersion, config: Config) -> tuple[str | None, list[Finding]]:
    """When the first row that lies in the future stops doing so, and a finding about rows that already have.

    `export` is not yet validated. Planned work is often listed ahead and may be called off, so it never
    makes a file due to be judged anew.
    """
    rows = export.rows
    due = []
    findings = []
    for name in (column.name for column in INPUTS[export.kind].columns if column.not_future):
        zone = UTC if f"{name}_utc" in rows else ZoneInfo(config.network.timezone)
        times = rows.get(f"{name}_utc", rows[name])
        first, last = (
            moment.astimezone(zone).replace(tzinfo=None)
            for moment in (version.read_at, version.read_again_at or version.read_at)
        )
        ahead = (
            (times > last)
            & (times < _FAR_AHEAD)
            & ~(flags(rows["planned"]) if "planned" in rows else times.isna())
        )
        if ahead.any():
            due.append(times[ahead].min().to_pydatetime().replace(tzinfo=zone))
        if len(came := rows.loc[(times > first) & (times <= last), ["line"]]):
            message = (
                f"Rows of {export.source_file} are dated after {first:%Y-%m-%d}, the day on which it was"
                f" first read by this computer's clock: {len(came):,}, such as line {came['line'].iloc[0]}."
                " Their time has come, so they now count. If the clock was right then, their dates are"
                " wrong: correct them."
            )
            examples = examples_of(came.assign(source_file=export.source_file))
            findings.append(Finding("rows_came_due", export.source_file, message, examples))
    return (min(due).isoformat() if due else None), findings
