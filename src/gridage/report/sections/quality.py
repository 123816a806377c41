"""Data quality: what to fix first, the causes that no rule matches, and the rows set aside."""

from __future__ import annotations

from gridage.report.blocks import Beside, Block, Cell, Figure, Fold, Grid, Issue, Part, ReportSection, Text
from gridage.report.charts.chart import AMBER, BLUE, GREEN, GREY, RED, SKY, YEAR, Chart, Series
from gridage.report.charts.timeline import by_year, gaps, history_years
from gridage.report.digest import joins_in_words
from gridage.report.results import Raised, Results, Row, first_of_each, ranked_findings
from gridage.report.wording import counted, cut_note, shortened
from gridage.schemas.inputs import INPUTS
from gridage.schemas.numbers import percent, whole
from gridage.schemas.warnings.kind import Severity

MOST_OPEN = 2
MOST_MESSAGES = 40
MOST_CAUSES = 15
MOST_REJECTED = 50

GENERAL_SUBJECTS = (*INPUTS, "causes", "forecast", "models", "backtest")
JOINS = {
    "joined_to_asset": ("An asset", BLUE),
    "joined_to_device": ("A device's zone", GREEN),
    "joined_to_feeder": ("A feeder", SKY),
    "joined_to_class": ("A class", AMBER),
    "asset_not_found": ("Asset not found", RED),
    "nothing_to_join_by": ("Nothing to join by", GREY),
}


def quality_section(results: Results) -> ReportSection:
    """The warnings by severity, with the rows and causes behind them folded away."""
    ranked = ranked_findings(results.tables["warnings"])
    blocks: list[Block] = [_in_brief(results, any(kind.severity is not Severity.LOW for kind, _ in ranked))]
    for severity in Severity:
        issues: list[Block] = [_issue(raised) for raised in ranked if raised.kind.severity is severity]
        if issues and severity is Severity.HIGH:
            blocks.append(Part(severity.heading, _first_open(issues)))
        elif issues:
            blocks.append(Fold(severity.heading, issues))
    details: list[Block] = [_unmatched(results)] if results.where("causes", unmatched=True).num_rows else []
    joined, failures = (results.total("join_shares", name) for name in ("joined_to_asset", "failures"))
    if results.tables["assets"].num_rows and joined < failures:
        details.append(_joins(results))
    if details:
        blocks.append(Fold("Causes that no rule matches, and failures that join no asset", [Beside(details)]))
    if results.tables["rejected_rows"].num_rows:
        blocks.append(Fold("The rows set aside, from every file", [_rejected(results)]))
    return ReportSection("quality", "Quality", "Data quality", blocks)


def _in_brief(results: Results, faults: bool) -> Text:
    read, accepted, rejected, skipped = (
        results.total("source_files", f"rows_{what}") for what in ("read", "accepted", "rejected", "skipped")
    )
    text = (
        f"Of {counted(read, 'row')} in {counted(results.tables['source_files'].num_rows, 'file')}, "
        f"{accepted:,} were accepted, {rejected:,} set aside as impossible or unreadable, and {skipped:,} "
        "skipped as duplicate, superseded, filtered or held back."
    )
    text = " ".join([text, *joins_in_words(results.tables)]).replace("%", "\xa0%")
    return Text(text if faults else f"{text} Nothing was found that needs fixing.")


def _issue(raised: Raised) -> Issue:
    kind, rows = raised
    texts: list[Block] = [_message(row) for row in rows[:MOST_MESSAGES]]
    if note := cut_note(len(texts), len(rows), "warnings"):
        texts.append(Text(note))
    return Issue(kind, len(rows), _first_open(texts))


def _first_open(blocks: list[Block]) -> list[Block]:
    """The first few, with the others folded away. One alone is not worth a fold."""
    if len(blocks) <= MOST_OPEN + 1:
        return blocks
    return [*blocks[:MOST_OPEN], Fold("More of these", blocks[MOST_OPEN:])]


def _message(row: Row) -> Text:
    """Its subject leads, where it is a particular one that the message does not name."""
    subject = row["subject"] or ""
    message = shortened(row["message"], 1500)
    if row["examples"] and row["examples"] not in message:
        message += f"\nFor example: {row['examples']}."
    named = all(word in message.lower() for word in subject.lower().replace(",", " ").split())
    return Text(message, "" if named or subject in GENERAL_SUBJECTS else f"{shortened(subject, 200)}:")


def _unmatched(results: Results) -> Grid:
    causes = results.where("causes", unmatched=True)
    order = [("customer_minutes", "descending"), ("outages", "descending"), ("cause", "ascending")]
    total = results.total("reliability_indices", "customer_minutes")
    rows = [
        [
            row["cause"],
            whole(row["outages"]),
            whole(row["customer_minutes"]),
            percent((row["customer_minutes"] or 0) / total) if total else None,
        ]
        for row in causes.sort_by(order)[:MOST_CAUSES].to_pylist()
    ]
    note = (
        "Sort them under [causes] in gridage.toml, from the top. "
        f"{cut_note(len(rows), causes.num_rows, 'causes')}"
    )
    return Grid(
        "Causes that no rule matches",
        ["Cause", "Failures", "Customer minutes", "Share of all"],
        rows,
        note=note,
    )


def _joins(results: Results) -> Figure:
    years = history_years(results)
    shares = [row for row in results.rows("join_shares") if row["failures"]]
    series = tuple(
        Series(
            name,
            "bars",
            years,
            by_year(years, {row["year"]: 100 * row[column] / row["failures"] for row in shares}),
            style=style,
        )
        for column, (name, style) in JOINS.items()
        if any(row[column] for row in shares)
    )
    title = "What each year's failures join in the register"
    return Figure(Chart("joins", title, YEAR, "Share of failures (%)", series, spans=gaps(results)))


def _rejected(results: Results) -> Grid:
    rejected = results.tables["rejected_rows"]
    files = len(rejected["source_file"].unique())
    rows = [
        [Cell(row["source_file"], f"line {whole(row['line'])}"), Cell(row["reason"], row["raw"] or "")]
        for row in first_of_each(rejected, "source_file", max(MOST_REJECTED, 2 * files)).to_pylist()
    ]
    return Grid(
        "",
        ["Where", "Why, and the row"],
        rows,
        (0, 1),
        cut_note(len(rows), rejected.num_rows, "rejected_rows"),
    )
