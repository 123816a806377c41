"""A file's reading, as `gridage check` and `gridage add` show it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridage.cli.terminal import say, show_table
from gridage.schemas.inputs import FILED_FIGURES, INPUTS

if TYPE_CHECKING:
    import pandas as pd

    from gridage.readers.export import Export
    from gridage.schemas.config import Config

InputKind = StrEnum("InputKind", list(INPUTS))  # type: ignore[misc]

_REJECTED_SHOWN = 10
_REJECTED_IN_JSON = 1000
_ROWS_SHOWN = 15
_SAMPLES = 3
#: The files of the inbox that are compared with a new one, or searched for ids: the newest so many.
_NEWEST = 30


def read(data: bytes, source_file: str, config: Config, ids: frozenset[str] | None = frozenset()) -> Export:
    """The file as a run would read and validate it under this path in the inbox."""
    from gridage.readers.export import read_export
    from gridage.readers.validation.validate import validate

    export = read_export(data, source_file, source_file.partition("/")[0].lower(), config, ids)
    return validate(export, config, datetime.now(UTC), quick=True)


def doubt_about(export: Export) -> str | None:
    """Why a run would hold the file back though it can be read, going by the file alone."""
    from gridage.history.merging.doubts import MOST_IN_DOUBT, reason_for, share_in_doubt, usual_year
    from gridage.schemas.outcome import Extent

    doubts = [finding for finding in export.findings if finding.extent]
    if export.held_back or not doubts:
        return None
    whole = usual_year(export.rows) if export.kind == "outages" else Extent(rows=len(export.rows))
    share = share_in_doubt(doubts, [whole])
    return reason_for(doubts, share, export.source_file, export.kind) if share > MOST_IN_DOUBT else None


def files_of(folder: Path, kind: str, but: str = "") -> dict[str, Path]:
    """The newest files of a kind in a project's inbox, by their paths under it, the oldest first."""
    from gridage.store.inbox import list_inbox

    files = list_inbox(folder).files if (folder / "inbox").is_dir() else {}
    names = [name for name in files if name.lower().startswith(f"{kind}/") and name != but]
    names = sorted(
        (name for name in names if files[name].is_file()), key=lambda name: files[name].stat().st_mtime
    )
    return {name: files[name] for name in names[-_NEWEST:]}


def other_registers(folder: Path | None, export: Export, config: Config) -> list[pd.DataFrame]:
    """The rows of the project's other registers, if this one has connectivity or no class."""
    needs_them = "asset_class" not in export.columns or {"parent_id", "from_node", "device"} & set(
        export.columns
    )
    if folder is None or export.kind != "assets" or not needs_them:
        return []
    files = files_of(folder, "assets", but=export.source_file)
    return [read(path.read_bytes(), name, config, None).rows for name, path in files.items()]


def known_ids(
    folder: Path | None, export: Export, config: Config, registers: list[pd.DataFrame]
) -> frozenset[str]:
    """The asset ids of the project's other files, where this one's ids or their class are not known."""
    if folder is None or "asset_id" not in INPUTS[export.kind].names:
        return frozenset()
    if export.kind == "assets" and "asset_id" in export.columns and "asset_class" not in export.columns:
        frames = [rows[rows["asset_class"].notna()] for rows in registers]
    elif "asset_id" not in export.columns or "asset_id" in export.inferred:
        files = files_of(folder, "outages" if export.kind == "assets" else "assets")
        frames = [read(path.read_bytes(), name, config).rows for name, path in list(files.items())[-5:]]
    else:
        frames = []
    return frozenset(asset for rows in frames for asset in rows["asset_id"].dropna().unique())


def summary_of(export: Export, config: Config, registers: Sequence[pd.DataFrame] = ()) -> dict[str, Any]:
    """What `check --json` prints. A register's connectivity is traced together with the other `registers`."""
    summary = {
        "file": export.source_file,
        "kind": export.kind,
        "source": export.source or None,
        "held_back": export.held_back or doubt_about(export),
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
    if export.kind == "outages":
        return summary | _outage_totals(export.rows, config)
    if export.kind == "assets":
        return summary | _register_totals(export.rows, config) | _traced(export.rows, registers)
    if export.kind == "totals":
        whole = export.rows[export.rows["region"].isna() & export.rows["asset_class"].isna()]
        figures = whole.groupby(whole["year"].astype(int))[list(FILED_FIGURES)].last().round(6)
        return summary | {name: values.dropna().to_dict() for name, values in figures.items()}
    return summary


def _outage_totals(rows: pd.DataFrame, config: Config) -> dict[str, Any]:
    from gridage.history.merging.outages import outages_of_file
    from gridage.schemas.calendar import Calendar

    counts = ("outages", "duplicates", "customers", "customer_minutes", "planned", "excluded")
    if rows.empty:
        return dict.fromkeys((*counts, "without_customers", "without_duration"), 0) | {
            "first": None,
            "last": None,
            "by_year": [],
        }
    outages = outages_of_file(rows, config.network)
    uncounted = rows["customers"].isna().all()
    years = outages.groupby(Calendar.unobserved(config.network.year_starts).year_of(outages["started_at"]))
    by_year = years[["customers", "customer_minutes"]].sum(min_count=1).round(6)
    by_year = by_year.assign(outages=years.size(), median_minutes=years["duration_minutes"].median())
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
        "by_year": by_year.rename_axis("year").reset_index().to_dict("records"),
    }


def _register_totals(rows: pd.DataFrame, config: Config) -> dict[str, Any]:
    from gridage.readers.kinds.registers import is_placeholder

    dates = rows["installed_on"][~is_placeholder(rows, config)].dropna()
    units = rows["quantity"].fillna(1)
    classes = units.groupby(rows["asset_class"]).sum().sort_values(ascending=False, kind="stable")
    lengths = (rows["length_km"] * units).groupby(rows["asset_class"]).sum(min_count=1)
    installed = dates.dt.year.groupby(rows["asset_class"]).median()
    return {
        "first": dates.min().date().isoformat() if len(dates) else None,
        "last": dates.max().date().isoformat() if len(dates) else None,
        "dated": len(dates),
        "retired": int(rows["retired_on"].notna().sum()),
        "length_km": round(float((rows["length_km"] * units).sum()), 6),
        "classes": {name: int(count) for name, count in classes.items()},
        "by_class": [
            {
                "asset_class": name,
                "assets": int(count),
                "length_km": lengths[name],
                "median_year": installed.get(name),
            }
            for name, count in classes.items()
        ],
    }


def _traced(rows: pd.DataFrame, registers: Sequence[pd.DataFrame]) -> dict[str, Any]:
    """What the sources reach, and what is wrong with the connectivity, if there is any."""
    import pandas as pd

    from gridage.history.merging import additions
    from gridage.network.trace import trace
    from gridage.readers.kinds.connectivity import LINKS

    frames = [own.assign(version=number) for number, own in enumerate([*registers, rows])]
    if rows.empty or not any(own[list(LINKS)].notna().any(axis=None) for own in frames):
        return {}
    register = pd.concat(frames, ignore_index=True)
    register = register[register["retired_on"].isna()]
    replaced = register.assign(adds=register["asset_class"].isna()).duplicated(
        ["asset_id", "adds"], keep="last"
    )
    register = register[~replaced | register["asset_class"].isna()].reset_index(drop=True)
    assets = additions.applied(register, ())
    network, findings = trace(assets)
    reached = network.summary() if network else {"assets": 0}
    return {"network": reached | {"of": len(assets), "warnings": [finding.message for finding in findings]}}


def show_reading(export: Export, summary: dict[str, Any]) -> None:
    """Print which column became which, with sample values, then the rejected rows and the warnings."""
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
    for line, reason in export.rejected[["line", "reason"]].head(_REJECTED_SHOWN).itertuples(index=False):
        say(f"  line {line}: {reason}")
    if len(export.rejected) > _REJECTED_SHOWN:
        say(f"  and {len(export.rejected) - _REJECTED_SHOWN:,} more.")
    for finding in export.findings:
        say(f"Warning: {finding.message}", "yellow")


def show_figures(export: Export, summary: dict[str, Any]) -> None:
    """Print the figures that the file gives, so that the user can see whether they are wrong."""
    rows = export.rows
    if rows.empty:
        return
    say()
    if export.kind == "outages":
        _show_outages(summary)
        titles = {"outages": "Outages", "customers": "Customers", "customer_minutes": "Customer minutes"}
        _show_rows(
            summary["by_year"][-_ROWS_SHOWN:], {"year": "Year", **titles, "median_minutes": "Median minutes"}
        )
    elif export.kind == "assets":
        _show_register(summary)
    elif export.kind in ("totals", "customers"):
        labels = [name for name in INPUTS[export.kind].key if rows[name].notna().any()]
        figures = [
            name for name in INPUTS[export.kind].names if name not in labels and rows[name].notna().any()
        ]
        if export.kind == "customers":
            labels = ["year"]
            rows = rows.groupby("year", as_index=False)["customers"].sum()
        shown = rows.sort_values("year", kind="stable").tail(_ROWS_SHOWN).to_dict("records")
        _show_rows(shown, {name: name for name in (*labels, *figures)}, len(labels))
    else:
        name = "state" if export.kind == "conditions" else "status"
        words = INPUTS[export.kind].column(name).words
        counts = rows[name].value_counts().sort_index()
        say(
            ", ".join(f"{words[int(value)].partition('|')[0]}: {count:,}" for value, count in counts.items())
            + "."
        )


def _show_rows(rows: list[dict[str, Any]], titles: dict[str, str], text_columns: int = 1) -> None:
    def shown(name: str, value: Any) -> str:
        if isinstance(value, str) or value is None or value != value:
            return value if isinstance(value, str) else ""
        if name.endswith("year"):
            return f"{value:.0f}"
        return f"{value:,.0f}" if value >= 1000 or value % 1 == 0 else f"{value:.4g}"

    cells = [[shown(name, row[name]) for name in titles] for row in rows]
    show_table(list(titles.values()), cells, text_columns=text_columns)


def joined(headers: str | list[str]) -> str:
    """One header, or several that make one column."""
    return headers if isinstance(headers, str) else " + ".join(headers)


def written_samples(export: Export, headers: str | list[str]) -> str:
    """The first values of some of the file's columns, as it writes them."""
    names = [headers] if isinstance(headers, str) else headers
    return " + ".join(" | ".join(text[:30] for text in export.samples.get(name, ())) for name in names)


def _samples(export: Export, name: str, theirs: str | list[str]) -> str:
    if name not in export.rows or export.rows.empty or name == "status":  # A status is kept as a number.
        return written_samples(export, theirs)
    values = export.rows[name].dropna().head(100).drop_duplicates().head(_SAMPLES)
    texts = (
        f"{one:.10g}" if isinstance(one, float) else str(one).removesuffix(" 00:00:00") for one in values
    )
    return " | ".join(text[:30] for text in texts)


def _show_outages(summary: dict[str, Any]) -> None:
    unknown = {
        "customers": summary["without_customers"],
        "customer_minutes": max(summary["without_customers"], summary["without_duration"]),
    }
    figures = []
    for key, count in unknown.items():
        amount = f"{summary[key]:,.0f}" if summary[key] or count < summary["outages"] else "no known"
        figures.append(f"{amount} {key.replace('_', ' ')}")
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
    if classes := summary["by_class"]:
        titles = {
            "asset_class": "Class",
            "assets": "Assets",
            "length_km": "km",
            "median_year": "Median install year",
        }
        _show_rows(classes[:_ROWS_SHOWN], titles)
    if len(classes) > _ROWS_SHOWN:
        say(f"And {len(classes) - _ROWS_SHOWN:,} more classes.")
    if network := summary.get("network"):
        say("\nConnectivity: the sources reach {assets:,} of {of:,} assets.".format_map(network))
        if network["assets"]:
            names = ("sources", "feeders", "zones", "ties", "customers")
            say(" ".join(f"{name.capitalize()}: {network[name]:,}." for name in names))
        for message in network["warnings"]:
            say(f"Warning: {message}", "yellow")
