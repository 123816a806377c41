"""The method in brief, and what the run was made from."""

from __future__ import annotations

from gridage.report.blocks import Beside, Block, Cell, Code, Fold, Grid, Part, ReportSection, Text
from gridage.report.results import Results
from gridage.report.wording import cut_note, day, shortened
from gridage.schemas.numbers import whole

MOST_FILES = 200


def method_section(results: Results) -> ReportSection:
    """The method in four paragraphs, the files and the settings."""
    configuration = results.run["configuration"] or "# None: every setting has its default."
    sources: list[Block] = [
        Text(made_by(results)),
        Fold("The input files", [_files(results)]),
        Fold("The settings in gridage.toml", [Code(shortened(configuration, 50_000))]),
    ]
    blocks: list[Block] = [Beside(_method(results)), Part("What this run was made from", sources)]
    return ReportSection("method", "Method", "Method and sources", blocks)


def made_by(results: Results) -> str:
    """The run, the version and the time, in words."""
    run = results.run
    return (
        f"Run {run['run_id']} of gridage {run['version']} started on {day(run['started_at'])} at "
        f"{run['started_at']:%H:%M} ({results.config.network.timezone}). Every figure here comes from the "
        "tables in gridage.duckdb and parquet/, beside this file."
    )


def _method(results: Results) -> list[Block]:
    starts = results.config.network.year_starts
    year = (
        ""
        if starts == "01-01"
        else f" A year starts on {starts} (month and day), and is named after its start."
    )
    return [
        Text(
            "SAIDI is the customer minutes lost to failures, and SAIFI the customers interrupted, each "
            "over the customers served. Planned and momentary interruptions are kept apart. Days that no "
            f"export covers are left out, and a part-year is never scaled up.{year}",
            "Indices.",
        ),
        Text(
            "Wear and defects (SYSTEM), and weather and stress (SYSTEM_OFFSET), each get a Weibull failure "
            "rate for each class, by maximum likelihood. The fit counts the assets that did not fail, and "
            "only the ages at which they were observed. It compares old and young assets within each year, "
            "so that better reporting does not pass for ageing. Outside (OFFSET) and unknown causes do not "
            "depend on age.",
            "Ageing.",
        ),
        Text(
            "Each asset grows older year by year, its condition may worsen, and a renewal makes it new. "
            "Its expected failures are weighed by the customers and minutes that such failures have cost. "
            "Outages that no model covers carry on at their own level. The forecast and "
            f"backtest give the figures {results.counting.words}.",
            "Forecast.",
        ),
        Text(
            "An 80\xa0% range allows for doubt about the fitted rates, for chance, for the size of outages, "
            "for stormy years, and for changes in reporting or in how the network is run of the size that "
            "utilities have had before. One year in ten should fall above it, and one below.",
            "Ranges.",
        ),
    ]


def _files(results: Results) -> Grid:
    files = results.tables["source_files"].sort_by([("status", "ascending"), ("source_file", "ascending")])
    digests = {row["file_version"]: row["sha256"][:12] for row in results.rows("file_versions")}
    counts = ("read", "accepted", "rejected", "skipped")
    rows = [
        [
            Cell(row["source_file"], "held back" * (row["status"] == "held_back")),
            digests.get(row["file_version"]),
            *(whole(row[f"rows_{what}"]) for what in counts),
        ]
        for row in files[:MOST_FILES].to_pylist()
    ]
    headers = ["File", "SHA-256 begins", "Rows read", "Accepted", "Rejected", "Skipped"]
    return Grid("", headers, rows, (0, 1), cut_note(len(rows), files.num_rows, "source_files"))
