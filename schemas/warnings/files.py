"""Warnings about the inbox, the store, the merging of files, and publishing."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "file_held_back",
        "Files held back",
        Severity.HIGH,
        "Correct the file, or its block under [sources], as the message says. `gridage check FILE` shows "
        "how it is read.",
        needs_attention=True,
        event="gridage.file.held-back",
    ),
    WarningKind(
        "file_in_doubt",
        "Files that count, though they are in doubt",
        Severity.HIGH,
        "Rows that were accepted earlier are never dropped for a doubt. Correct the file, or its block "
        "under [sources], as the message says. If it is right, run `gridage confirm DIR FILE`.",
        needs_attention=True,
        event="gridage.file.in-doubt",
    ),
    WarningKind(
        "inbox_unreadable",
        "Part of the inbox cannot be read",
        Severity.HIGH,
        "Reconnect the share, or correct the folder's permissions. The next run reads what was missed.",
        in_full=True,
        needs_attention=True,
        event="gridage.inbox.unreadable",
    ),
    WarningKind(
        "store_damaged",
        "The store is damaged",
        Severity.HIGH,
        "Run `gridage verify --repair`. Restore from the backup what it cannot repair.",
        needs_attention=True,
        event="gridage.store.damaged",
    ),
    WarningKind(
        "source_silent",
        "A source has stopped sending files",
        Severity.HIGH,
        "Check the job that exports the files. If the source has ended, list it in quality.ended_sources.",
        in_full=True,
        needs_attention=True,
        event="gridage.source.silent",
    ),
    WarningKind(
        "new_outages_shut_out",
        "New outages lie after observed_to",
        Severity.HIGH,
        "Remove observed_to under [network], or move it to the last day that the exports now cover.",
        in_full=True,
        needs_attention=True,
        event="gridage.outages.shut-out",
    ),
    WarningKind(
        "rows_came_due",
        "Rows that once lay in the future now count",
        Severity.MEDIUM,
        "If the clock was wrong when the file was first read, nothing needs to be done. If not, correct the"
        " dates and export the file again.",
    ),
    WarningKind(
        "run_record_damaged",
        "The record of an earlier run is damaged",
        Severity.LOW,
        "Restore it from the backup, or set it aside with `gridage verify --repair`. No figure depends on"
        " it.",
    ),
    WarningKind(
        "store_repaired",
        "The store was repaired",
        Severity.LOW,
        "Nothing needs to be done. If it happens again, check the disk, and run `gridage verify`.",
        event="gridage.store.repaired",
    ),
    WarningKind(
        "file_unfinished",
        "Files still being written",
        Severity.HIGH,
        "Wait until the file is written and closed. The next run reads it.",
    ),
    WarningKind(
        "rows_vanished",
        "Rows have vanished from a file",
        Severity.HIGH,
        "If the rows were deleted on purpose, run `gridage forget DIR FILE --vanished`. If not, export the "
        "file again. If they are worth over 1 % of a usual year, the run needs attention.",
    ),
    WarningKind(
        "counted_twice",
        "Outages that may count twice",
        Severity.HIGH,
        "If the later file takes the place of the earlier one, withdraw that with `gridage forget`, or set "
        'mode = "replace" under [sources]. If they cover different areas, give each its region.',
        holds_back=True,
    ),
    WarningKind(
        "shared_outage_ids",
        "Files that may number their outages alike",
        Severity.HIGH,
        "If the files number their outages separately, give each a [sources] block of its own.",
        holds_back=True,
    ),
    WarningKind(
        "conflicting_rows",
        "Rows that disagree",
        Severity.HIGH,
        "Keep one row for each key, and export the file again.",
        holds_back=True,
    ),
    WarningKind(
        "many_rows_rejected",
        "Many rows are set aside",
        Severity.HIGH,
        "Correct the rows that the table rejected_rows lists, beginning with the commonest reason.",
    ),
    WarningKind(
        "rows_rejected",
        "Rows set aside",
        Severity.MEDIUM,
        "Correct the rows that the table rejected_rows lists, and export the file again.",
    ),
    WarningKind(
        "updated_after_as_of",
        "Rows updated after the as-of date",
        Severity.LOW,
        "Nothing needs to be done. Only older stored copies of a row can be taken back to an earlier day.",
    ),
    WarningKind(
        "postgres_not_published",
        "PostgreSQL is out of date",
        Severity.HIGH,
        "Check the server, and the keys under [publish]. The next run tries again, even if nothing is new.",
        needs_attention=True,
        event="gridage.publication.failed",
    ),
    WarningKind(
        "postgres_shared",
        "PostgreSQL holds another folder's results",
        Severity.MEDIUM,
        "Give each folder a `schema` of its own under [publish], or run `gridage confirm DIR --postgres`.",
        needs_attention=True,
        event="gridage.publication.refused",
    ),
)
