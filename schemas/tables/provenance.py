"""Runs, files and what became of each row."""

from gridage.schemas.columns import Column, Table
from gridage.schemas.inputs import INPUTS
from gridage.schemas.tables.forecast import FORECAST

SOURCE_FILE = Column("source_file", "text", "The file's path under inbox/.")
LINE = Column("line", "integer", "The line of that file, or the row of its sheet, as an editor numbers it.")
FILE_VERSION = Column(
    "file_version", "integer", "The stored content of that file which is meant: see file_versions."
)
RUN_ID = Column("run_id", "text", "The run, named after its start in UTC.")

TABLES = (
    Table(
        "runs",
        "One row for each run of the pipeline, failed ones too.",
        (
            RUN_ID,
            Column("started_at", "timestamp", "When it started."),
            Column("status", "text", "completed, failed or interrupted."),
            Column("version", "text", "The version of gridage."),
            Column("is_current", "boolean", "This is the run that made this warehouse."),
            Column(
                "finished_at", "timestamp", "When it ended. Null for the current run and interrupted ones."
            ),
            Column("as_of", "date", "Its as-of date, if it had one."),
            Column("replay_of", "text", "The earlier run whose figures it made again, if any."),
            Column("same_as", "text", "Where nothing was new, the earlier run whose output it left."),
            Column("files_held_back", "integer", "How many whole files it held back."),
            Column("error", "text", "Why it failed."),
            Column(
                "ledger_length",
                "integer",
                "The store's last ledger entry then. The view run_files lists the files.",
            ),
            Column("configuration", "text", "Its gridage.toml."),
            Column("changes", "text", "What changed since the last publication. Set for the current run."),
            Column("network", "text", "The network's name. Set for the current run."),
            Column("currency", "text", "The currency of all costs, if configured. Set for the current run."),
            Column(
                "year_starts", "text", "The reporting year's first month and day. Set for the current run."
            ),
        ),
    ),
    Table(
        "assumptions",
        "One row for each setting that bears on the figures.",
        (
            Column("setting", "text", "Its key in gridage.toml. A block of a list goes by its name."),
            Column("value", "text", "The value that was used. Null if there is none."),
            Column("unit", "text", "The value's unit."),
            Column("basis", "text", "default, stated in gridage.toml, or fitted to the records."),
            Column("comment", "text", "The comment that stands beside it in gridage.toml, or just above it."),
            Column("meaning", "text", "What the setting does."),
        ),
    ),
    Table(
        "source_files",
        "One row for each file in use. Accepted, rejected and skipped rows add up to the rows read.",
        (
            SOURCE_FILE,
            Column("kind", "text", f"One of {', '.join(INPUTS)}."),
            Column("status", "text", "read or held_back."),
            Column("reason", "text", "Why it is held back, and the cure."),
            Column(
                "rows_read",
                "integer",
                "The rows of its latest version, and those that earlier versions still supply.",
            ),
            Column("rows_accepted", "integer", "Rows in force."),
            Column("rows_rejected", "integer", "Rows set aside in rejected_rows."),
            Column(
                "rows_skipped",
                "integer",
                "Rows that are duplicate, superseded or filtered, or in a file held back.",
            ),
            Column(
                "rows_filtered", "integer", "Of the skipped rows, those that `keep` or their status left out."
            ),
            FILE_VERSION,
            Column(
                "years_changed",
                "text",
                "The years whose outages that version added to or changed.",
            ),
        ),
    ),
    Table(
        "file_versions",
        "One row for each content that a file has had. `gridage stored` gives it back.",
        (
            Column("file_version", "integer", "The entry of the store's ledger that added it."),
            SOURCE_FILE,
            Column("read_at", "timestamp", "When it was first read."),
            Column("size", "integer", "Its size.", "bytes"),
            Column("sha256", "text", "Its SHA-256 digest."),
            Column("forgotten_at", "integer", "The ledger entry that withdrew it, if any."),
        ),
    ),
    Table(
        "rejected_rows",
        "One row for each input row that was set aside.",
        (
            SOURCE_FILE,
            LINE,
            Column("reason", "text", "What is wrong, and the cure."),
            Column("raw", "text", "The row's cells in the columns that are used.", seldom_repeats=True),
            FILE_VERSION,
        ),
    ),
    Table(
        "replaced_rows",
        "One row for each outage row that was dropped. A row that a later file only repeats is not listed.",
        (
            SOURCE_FILE,
            LINE,
            FILE_VERSION,
            Column("outage_id", "text", "The export's own id.", seldom_repeats=True),
            Column("started_at", "timestamp", "The start that it gave."),
            Column("duration_minutes", "number", "The duration that it gave.", "minutes"),
            Column("customers", "number", "The customers that it gave."),
            Column("customer_minutes", "number", "The customer minutes that it gave."),
            Column("cause", "text", "The cause that it gave."),
            Column("asset_id", "text", "The asset that it named.", seldom_repeats=True),
            Column("year", "integer", "The reporting year of its start."),
            Column("reason", "text", "duplicate, cancelled, or replaced by a later file."),
        ),
    ),
    Table(
        "implausible_outages",
        "One row for each failure that lasts longer than max_duration_days, or alone outweighs a usual year.",
        (
            Column("outage_key", "text", "The key that `gridage confirm --outage` takes."),
            Column("outage_id", "text", "The export's own id."),
            Column("started_at", "timestamp", "Its start."),
            Column("measure", "text", "What is too large: duration_minutes, customers or customer_minutes."),
            Column("duration_minutes", "number", "The elapsed time of its longest step.", "minutes"),
            Column("customers", "number", "Customers interrupted."),
            Column("customer_minutes", "number", "Customer minutes lost."),
            Column("usual_years", "number", "Its customer minutes over those of the median year."),
            Column("in_storm", "boolean", "Far more failures than usual began within a day of it."),
            Column("confirmed", "boolean", "It was confirmed, and its values have not changed since."),
            Column(
                "in_forecast",
                "boolean",
                "Its size feeds the forecast: it is confirmed, or a storm explains it.",
            ),
            SOURCE_FILE,
            Column("line", "integer", "The line of that file with the step that is too large."),
        ),
    ),
    Table(
        "warnings",
        "One row for each finding that bears on how far the figures can be trusted.",
        (
            Column("code", "text", "The kind of finding."),
            Column("subject", "text", "The file, class, year or scenario that it is about."),
            Column("message", "text", "What was found, and what to do."),
            Column("title", "text", "The kind of finding, in words."),
            Column(
                "severity", "text", "high: it changes the figures. medium: it weakens the forecast. Else low."
            ),
            Column("cure", "text", "What to do about findings of this kind."),
            Column("examples", "text", "The file and line of a few rows that show it, if it is about rows."),
        ),
    ),
    Table(
        "forecast_history",
        "One row for each completed run, scenario and year: how the forecast has moved.",
        FORECAST.columns,
    ),
)
