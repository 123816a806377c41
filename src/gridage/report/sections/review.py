"""What is new: the monthly review, which Prefect shows too, and the changes since the last run."""

from __future__ import annotations

from datetime import datetime, time

from gridage.report.blocks import Block, Fold, Grid, ReportSection, Text
from gridage.report.digest import Digest, RunTables, changes_block
from gridage.report.results import Results, Row
from gridage.report.wording import MONTHS, counted, cut_note, day
from gridage.schemas.numbers import figure, rounded, whole
from gridage.schemas.text import listed

MOST_EVENTS = 10
MOST_FEEDERS = 20
_FIGURES = {
    "Days observed": "days_observed",
    "Failures": "failures",
    "SAIFI": "saifi",
    "SAIDI": "saidi",
    "SAIFI without major events": "saifi_without_major_events",
    "SAIDI without major events": "saidi_without_major_events",
}
_ASSESSED = {"Assessed SAIFI": "saifi_assessed", "Assessed SAIDI": "saidi_assessed"}


def review_digests(tables: RunTables) -> list[Digest]:
    """The review's tables. There are none until the exports cover the end of a month."""
    periods = tables["monthly_review"].to_pylist()
    latest = [row for row in periods if row["months"] == 12 and not row["year_before"]]
    return [_periods(periods), _events(tables, latest[0]), _feeders(tables)] if latest else []


def review_section(results: Results) -> ReportSection | None:
    """Two or three sentences, with the tables folded away."""
    if not (digests := review_digests(results.tables)):
        return None
    sentences = [_against_the_year_before(results, months) for months in (1, 12)]
    blocks: list[Block] = [Text(" ".join(filter(None, sentences)))]
    if worse := [row["feeder_id"] for row in results.rows("feeder_alerts")]:
        blocks.append(Text(f"{listed(worse, 5)}.", "Feeders that have got worse:"))
    details: list[Block] = [
        Grid(one.title, one.headers, one.rows, tuple(range(one.text_columns)), " ".join(one.lines))
        if one.rows
        else Text(" ".join(one.lines))
        for one in digests
    ]
    blocks.append(Fold("The months, the events and the feeders", details))
    return ReportSection("review", "Review", "The monthly review", blocks)


def _against_the_year_before(results: Results, months: int) -> str:
    periods = {row["year_before"]: row for row in results.rows("monthly_review", months=months)}
    if not (now := periods.get(False)):
        return ""
    column = next(name for name in ("saidi", "failures") if now[name] is not None)

    def amount(row: Row) -> str:
        days = (row["last_day"] - row["first_day"]).days + 1
        part = f" in {counted(row['days_observed'], 'observed day')}" * (row["days_observed"] < 0.9 * days)
        return (whole(row[column]) if column == "failures" else f"{figure(row[column])}\xa0minutes") + part

    what = "the number of failures" if column == "failures" else "the recorded SAIDI, with major events,"
    opening = f"In {_name(now)} {what} was" if months == 1 else "Over the last twelve months it was"
    before = periods.get(True)
    against = f", against {amount(before)} a year before" if before and before[column] is not None else ""
    return f"{opening} {amount(now)}{against}."


def _name(period: Row) -> str:
    last = f"{MONTHS[period['last_day'].month - 1]}\xa0{period['last_day'].year}"
    return last if period["months"] == 1 else f"12 months to {last}"


def _periods(periods: list[Row]) -> Digest:
    assessed = any(
        row[name] != row[name.replace("assessed", "without_major_events")]
        for row in periods
        for name in _ASSESSED.values()
    )
    rows = [
        [title, *(whole(row[name]) if isinstance(row[name], int) else figure(row[name]) for row in periods)]
        for title, name in (_FIGURES | _ASSESSED if assessed else _FIGURES).items()
        if any(row[name] is not None for row in periods)
    ]
    return Digest(
        "The month and the last twelve, against the year before", ["Figure", *map(_name, periods)], rows
    )


def _events(tables: RunTables, year: Row) -> Digest:
    start = datetime.combine(year["first_day"], time.min)
    events = [row for row in tables["events"].to_pylist() if row["ended_at"] > start]
    events.sort(key=lambda row: (-(row["customer_minutes"] or 0), -row["outages"]))
    currency = tables["runs"]["currency"][-1].as_py()
    rows = [
        [
            row["event"],
            whole(row["outages"]),
            whole(row["customers"]),
            figure(row["saidi"]),
            rounded(row["cost"]),
        ]
        for row in events[:MOST_EVENTS]
    ]
    headers = [
        "Event",
        "Failures",
        "Customers",
        "SAIDI, minutes",
        f"Cost, {currency}" if currency else "Cost",
    ]
    since = day(year["first_day"])
    note = (
        cut_note(len(rows), len(events), "events")
        if rows
        else f"There has been no major event since {since}."
    )
    return Digest(f"Major events since {since}, the worst first", headers, rows, lines=[note] * bool(note))


def _feeders(tables: RunTables) -> Digest:
    alerts = tables["feeder_alerts"].to_pylist()
    rows = [
        [
            row["feeder_id"],
            str(row["months"]),
            whole(row["failures"]),
            figure(row["expected"], 2),
            "under 1 in a million" if row["chance"] < 1e-6 else f"1 in {rounded(1 / row['chance'], 2)}",
        ]
        for row in alerts[:MOST_FEEDERS]
    ]
    note = (
        "Major events are left out, and the weather is allowed for. About one feeder a year is named by"
        f" chance. {cut_note(len(rows), len(alerts), 'feeder_alerts')}"
    )
    if not rows:
        unnamed = tables["outages"]["feeder_id"].null_count == tables["outages"].num_rows
        note = "The outages name no feeder." if unnamed else "No feeder has clearly got worse."
    headers = ["Feeder", "In the last months", "Failures", "Expected", "Chance, had nothing changed"]
    return Digest("Feeders that have got worse", headers, rows, lines=[note.strip()])


def changes_section(results: Results) -> ReportSection | None:
    """A few sentences, which a project's first run lacks."""
    block = changes_block(results.tables)
    return (
        ReportSection("changes", "Changes", block.title, [Text(" ".join(block.lines))])
        if block.lines
        else None
    )
