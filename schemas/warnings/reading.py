"""Warnings about how one file was read."""

from gridage.schemas.warnings.kind import Severity, WarningKind

WARNINGS = (
    WarningKind(
        "no_rows",
        "Files with no rows",
        Severity.HIGH,
        "Export the file again, or withdraw it with `gridage forget`.",
    ),
    WarningKind(
        "nothing_kept",
        "A filter leaves out every row",
        Severity.HIGH,
        "Correct the values under [sources.NAME.keep].",
        holds_back=True,
    ),
    WarningKind(
        "sheet_not_read",
        "Sheets that were not read",
        Severity.HIGH,
        "Give the sheet the same headers as the others, or set `sheet` under [sources].",
        holds_back=True,
    ),
    WarningKind(
        "unit_in_doubt",
        "A unit is in doubt",
        Severity.HIGH,
        "State the unit with duration_unit or length_unit under [sources].",
        holds_back=True,
    ),
    WarningKind(
        "column_in_doubt",
        "A column is in doubt",
        Severity.HIGH,
        'Name the right column under [sources.NAME.columns], or set it to "" if the file has none.',
        holds_back=True,
    ),
    WarningKind(
        "column_not_found",
        "A column that the indices need was not found",
        Severity.HIGH,
        'Name the column under [sources.NAME.columns], or set it to "" if the file has none. If earlier '
        "files have it, this is a doubt about the file, which can hold it back.",
    ),
    WarningKind(
        "cells_blanked",
        "Unreadable cells taken as empty",
        Severity.HIGH,
        "Correct the cells, or translate them under [sources.NAME.values]. Until then their rows count "
        "without that figure. Where over 5 % of a file's rows lose one that the indices need, it is a doubt"
        " about the file.",
        holds_back=True,
    ),
    WarningKind(
        "figures_disagree",
        "A file contradicts itself",
        Severity.HIGH,
        'Under [sources.NAME.columns], name the column that is right, or set the wrong one to "".',
        holds_back=True,
    ),
    WarningKind(
        "versions_in_doubt",
        "Rows that may be versions of one outage",
        Severity.HIGH,
        'Set repeated_ids under [sources] to "versions" or "steps".',
        holds_back=True,
    ),
    WarningKind(
        "twelve_hour_clock",
        "Times that may have lost AM and PM",
        Severity.HIGH,
        "Export times on the 24-hour clock, or a duration.",
        holds_back=True,
    ),
    WarningKind(
        "source_unreachable",
        "A database could not be read",
        Severity.HIGH,
        "Check the server, the password and the query. Until then, the last stored result is used.",
        needs_attention=True,
        event="gridage.source.unreachable",
    ),
    WarningKind(
        "rows_left_out",
        "Rows left out for their status or version",
        Severity.MEDIUM,
        "If that is right, put the keys that `gridage check` prints under [sources], which ends the warning.",
    ),
    WarningKind(
        "dates_in_doubt",
        "Dates that may stand for a month or a year",
        Severity.MEDIUM,
        'Set date_precision under [sources] to "year", "month" or "day".',
    ),
    WarningKind(
        "file_incomplete",
        "A file is only a part of its export",
        Severity.HIGH,
        "Export or copy it again. Put all the pages of a server's reply into one zip file.",
        holds_back=True,
    ),
    WarningKind(
        "clock_change",
        "Times at a change of the clocks",
        Severity.LOW,
        "Export times with their offsets, or set the file's timezone under [sources].",
    ),
    WarningKind(
        "times_incomplete",
        "Times with no date, or dates with no time",
        Severity.MEDIUM,
        "Export the start and the end in full, or a duration.",
    ),
    WarningKind("two_digit_years", "Two-digit years", Severity.LOW, "Export years with four digits."),
)
