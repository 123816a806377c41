"""A file's reading, as `gridage check` and `gridage add` show it."""

from __future__ import annotations

from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from gridage.cli.terminal import say, show_table
from gridage.schemas.inputs import INPUTS

if TYPE_CHECKING:
    import pandas as pd

    from gridage.readers.export import Export
    from gridage.schemas.config import Config

InputKind = StrEnum("InputKind", list(INPUTS))  # type: ignore[misc]

_REJECTED_SHOWN, _REJECTED_IN_JSON = 10, 1000
_CLASSES_SHOWN, _SAMPLES = 12, 3


def read(data: bytes, source_file: str, config: Config, known_ids: frozenset[str] = frozenset()) -> Export:
    """The file as a run would read and validate it under this path in the inbox."""
    from gridage.readers.export import read_export
    from gridage.readers.validation.validate import validate

    export = read_export(data, source_file, source_file.partition("/")[0].lower(), config, known_ids)
    return validate(export, config, datetime.now(UTC), quick=True)


def summary_of(export: Export, config: Config) -> dict[str, Any]:
    """What `check --json` prints."""
    summary = {
        "file": export.source_file,
        "kind": export.kind,
        "source": export.source or None,
        "held_back": export.held_back,
        "rows": export.rows_read,
        "accepted": len(export.rows),
        "rejected": len(export.rejected),
        "filtered": export.rows_filtered,
        "columns": export.columns,
        "formats": export.formats,
        "unused_columns": export.unused_columns,
        "notes": export.notes,
        "warnings": [finding.message for finding in export.findings],
        "rejected_rows": export.rejected.head(_REJECTED_IN_JSON).to_dict("records"),
        "suggestion": export.advice or None,
    }
    totals = {"outages": _outage_totals, "assets": _register_totals}.get(export.kind)
    return summary | totals(export.rows, config) if totals else summary


def _outage_totals(rows: pd.DataFrame, config: Config) -> dict[str, Any]:
    from gridage.history.merging.outages import outages_of_file

    counts = ("outages", "duplicates", "customers", "customer_minutes", "planned", "excluded")
    if rows.empty:
        return dict.fromkeys((*counts, "without_customers", "without_duration"), 0) | {
            "first": None,
            "last": None,
        }
    outages = outages_of_file(rows, config.network)
    uncounted = rows["customers"].isna().all()
    return {
        "outages": len(outages),
        "duplicates": len(rows) - int(outages["rows"].sum()),
        "customers": int(outages["customers"].sum()),
        "customer_minutes": round(float(outages["customer_minutes"].sum()), 6),
        "planned": int(outages["planned"].sum()),
        "excluded": int(outages["excluded"].sum()),
        "without_customers": len(outages) if uncounted else int(outages["customers"].isna().sum()),
        "without_duration": int(outages["duration_minutes"].isna().sum()),
        "first": outages["started_at"].min().isoformat(),
        "last": outages["started_at"].max().isoformat(),
    }


def _register_totals(rows: pd.DataFrame, config: Config) -> dict[str, Any]:
    from gridage.readers.kinds.registers import is_placeholder

    dates = rows["installed_on"][~is_placeholder(rows, config)].dropna()
    units = rows["quantity"].fillna(1)
    classes = units.groupby(rows["asset_class"]).sum().sort_values(ascending=False, kind="stable")
    return {
        "first": dates.min().date().isoformat() if len(dates) else None,
        "last": dates.max().date().isoformat() if len(dates) else None,
        "dated": len(dates),
        "retired": int(rows["retired_on"].notna().sum()),
        "length_km": round(float((rows["length_km"] * units).sum()), 6),
        "classes": {name: int(count) for name, count in classes.items()},
    }


def show_reading(export: Export, summary: dict[str, Any]) -> None:
    """Print which column became which, with sample values, then the totals and the warnings."""
    block = f", by [sources.{export.source}]" if export.source else ""
    say(f"{export.source_file.partition('/')[2]}, as {export.kind}{block}", "bold")
    for note in export.notes:
        say(note)
    if export.columns:
        say()
        rows = [
            (name, joined(theirs), export.formats.get(name, ""), _samples(export, name, theirs))
            for name, theirs in export.columns.items()
        ]
        show_table(("Column", "From", "Read as", "First values"), rows, text_columns=4)
    if export.unused_columns:
        say(f"Not used: {', '.join(export.unused_columns)}.")
    if export.rows_read:
        left_out = f", {summary['filtered']:,} left out" if summary["filtered"] else ""
        counts = "{rows:,} read, {accepted:,} accepted, {rejected:,} rejected".format_map(summary)
        say(f"\nRows: {counts}{left_out}.")
    if summary.get("outages"):
        _show_outages(summary)
    if summary.get("classes"):
        _show_register(summary)
    for line, reason in export.rejected[["line", "reason"]].head(_REJECTED_SHOWN).itertuples(index=False):
        say(f"  line {line}: {reason}")
    if len(export.rejected) > _REJECTED_SHOWN:
        say(f"  and {len(export.rejected) - _REJECTED_SHOWN:,} more.")
    for finding in export.findings:
        say(f"Warning: {finding.message}", "yellow")


def joined(headers: str | list[str]) -> str:
    """One header, or several that make one column."""
    return headers if isinstance(headers, str) else " + ".join(headers)


def written_samples(export: Export, headers: str | list[str]) -> str:
    """The first values of some of the file's columns, as it writes them."""
    names = [headers] if isinstance(headers, str) else headers
    return " + ".join(" | ".join(text[:30] for text in export.samples.get(name, ())) for name in names)


def _samples(export: Export, name: str, theirs: str | list[str]) -> str:
    if name not in export.rows or export.rows.empty:
        return written_samples(export, theirs)
    values = export.rows[name].dropna().head(100).drop_duplicates().head(_SAMPLES)
    texts = (
        f"{one:.10g}" if isinstance(one, float) else str(one).removesuffix(" 00:00:00") for one in values
    )
    return " | ".join(text[:30] for text in texts)


def _show_outages(summary: dict[str, Any]) -> None:
    figures = [
        f"{summary[key]:,.0f} {words}"
        if summary[key] or summary[unknown] < summary["outages"]
        else f"no known {words}"
        for key, words, unknown in (
            ("customers", "customers", "without_customers"),
            ("customer_minutes", "customer minutes", "without_customers"),
        )
    ]
    say(
        f"Outages: {summary['outages']:,} from {summary['first'][:10]} to {summary['last'][:10]}, with "
        f"{' and '.join(figures)}."
    )
    remarks = {
        "planned": "Flagged as planned",
        "excluded": "Flagged as excluded",
        "without_customers": "With no count of customers",
        "without_duration": "With no duration",
        "duplicates": "Rows listed twice, which count once",
    }
    if told := [f"{words}: {summary[key]:,}." for key, words in remarks.items() if summary[key]]:
        say(" ".join(told))


def _show_register(summary: dict[str, Any]) -> None:
    if summary["dated"]:
        say(f"Install dates: {summary['dated']:,}, from {summary['first']} to {summary['last']}.")
    if summary["retired"]:
        say(f"Retired: {summary['retired']:,}.")
    if summary["length_km"]:
        say(f"Length: {summary['length_km']:,.{4 if summary['length_km'] < 10 else 1}f} km.")
    classes = [f"{name} ({count:,})" for name, count in summary["classes"].items()]
    more = f" and {len(classes) - _CLASSES_SHOWN:,} more" if len(classes) > _CLASSES_SHOWN else ""
    say(f"Classes: {', '.join(classes[:_CLASSES_SHOWN])}{more}.")
