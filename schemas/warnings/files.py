"""Warnings about the inbox, the store and the merging of files."""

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
        "file_unfinished",
        "Files still being written",
        Severity.HIGH,
        "Wait until the file is written and closed. The next run reads it.",
    ),
    WarningKind(
        "rows_vanished",
        "Rows have vanished from a file",
        Severity.HIGH,
        "If the rows were deleted on purpose, run `gridage forget DIR FILE --vanished`. If not, export "
        "the file again.",
    ),
    WarningKind(
        "counted_twice",
        "Outages that may count twice",
        Severity.HIGH,
        "If one file is a copy of the other, withdraw it with `gridage forget`.",
    ),
    WarningKind(
        "steps_from_several_files",
        "Outages pieced together from several files",
        Severity.HIGH,
        'If the later row corrects the earlier one, withdraw the earlier file, or set mode = "replace" '
        "under [sources].",
    ),
    WarningKind(
        "shared_outage_ids",
        "Files that may number their outages alike",
        Severity.HIGH,
        "If the files number their outages separately, give each a [sources] block of its own.",
    ),
    WarningKind(
        "conflicting_rows",
        "Rows that disagree",
        Severity.HIGH,
        "Keep one row for each key, and export the file again.",
    ),
    WarningKind(
        "rows_rejected",
        "Rows set aside",
        Severity.HIGH,
        "Correct the rows that the table rejected_rows lists, and export the file again.",
    ),
    WarningKind(
        "updated_after_as_of",
        "Rows updated after the as-of date",
        Severity.LOW,
        "Nothing needs to be done. Only older stored copies of a row can be taken back to an earlier day.",
    ),
    WarningKind(
        "unused_source",
        "A source that reads no file",
        Severity.LOW,
        "Correct the `files` pattern of the block, or remove the block.",
    ),
)
