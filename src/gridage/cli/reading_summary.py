"""A file's reading on the terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gridage.cli.terminal import say, show_table
from gridage.schemas.inputs import INPUTS

if TYPE_CHECKING:
    from gridage.readers.export import Export

_REJECTED_SHOWN = 10
_ROWS_SHOWN = 15
_SAMPLES = 3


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
            # A file may count the same customers for the network, by region and by feeder.
            levels = [
                rows["year"],
                rows["feeder_id"].notna(),
                rows["region"].notna() | rows["feeder_id"].notna(),
            ]
            rows = rows["customers"].groupby(levels).sum().groupby("year").max().reset_index()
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
            say(f"Sources: {network['sources']:,}, such as {', '.join(network['first_sources'])}.")
            names = ("feeders", "zones", "ties", "customers")
            say(" ".join(f"{name.capitalize()}: {network[name]:,}." for name in names))
        for message in network["warnings"]:
            say(f"Warning: {message}", "yellow")
