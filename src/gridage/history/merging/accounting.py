"""The account of every file and row: accepted, rejected or skipped."""

from __future__ import annotations

from collections import Counter
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from gridage.history.merging.corrections import within
from gridage.history.merging.doubts import MOST_IN_DOUBT, reason_for, share_in_doubt, usual_year
from gridage.history.merging.in_force import Settled
from gridage.history.merging.merged_input import MergedInput
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.config.network import Network
from gridage.schemas.config.sources import source_for
from gridage.schemas.file_versions import FileVersion, ValidatedFile
from gridage.schemas.inputs import INPUTS
from gridage.schemas.outcome import MOST_EXAMPLES, Finding, Outcome, examples_of, extent_of, some_rows
from gridage.schemas.tables import TABLES

COUNTS = ("rows_read", "rows_accepted", "rows_rejected", "rows_filtered")
#: From this share of an input's rows on, those that are rejected are named on the first screen.
MANY_REJECTED = 0.01


class ValidatedFiles(Protocol):
    """Where the results of validation are kept."""

    def summary(self, version: FileVersion) -> ValidatedFile:
        """What reading the file gave."""

    def frame(self, version: FileVersion, part: Literal["rows", "cancelled", "rejected"]) -> pd.DataFrame:
        """The file's accepted "rows", or its "rejected" ones."""


def account(
    files: ValidatedFiles,
    versions: list[FileVersion],
    inputs: list[MergedInput],
    settled: Settled,
    refused: dict[str, str],
) -> Outcome:
    """A file's counts are those of its latest version, and of the rows that earlier ones still supply."""
    accepted = settled.accepted
    held_back = {number: held.reason for merged in inputs for number, held in merged.held_back.items()}
    conflicts = {number: found for merged in inputs for number, found in merged.findings.items()}
    copies = {number for merged in inputs for number in merged.files.copies}
    by_name: dict[str, list[FileVersion]] = {name: [] for name in refused}
    for version in versions:
        # A file that was saved again with the same rows is still accounted for by its earlier version.
        if not version.forgotten_at and not (version.number in copies and by_name.get(version.source_file)):
            by_name.setdefault(version.source_file, []).append(version)

    rejected = _rejected_rows(files, by_name, settled)
    by_version = Counter(rejected["file_version"].tolist())
    first_rejected = dict[str, list[Any]]()
    for row in rejected.groupby("source_file").head(MOST_EXAMPLES).itertuples():
        first_rejected.setdefault(row.source_file, []).append(row)

    lines = []
    findings = []
    for name, own in sorted(by_name.items()):
        file: dict[str, Any] = {"source_file": name, "reason": refused.get(name), **dict.fromkeys(COUNTS, 0)}
        if own:
            latest = files.summary(own[-1])
            earlier = sum(accepted.get(version.number, 0) for version in own[:-1])
            rejected_earlier = sum(by_version[version.number] for version in own[:-1])
            file |= {
                "reason": file["reason"] or latest.held_back or held_back.get(own[-1].number),
                "rows_read": latest.rows_read + earlier + rejected_earlier,
                "rows_accepted": accepted.get(own[-1].number, 0) + earlier,
                "rows_rejected": by_version[own[-1].number] + rejected_earlier,
                "rows_filtered": latest.rows_filtered,
                "file_version": own[-1].number,
                "years_changed": settled.years_changed.get(own[-1].place),
            }
            if own[-1].number in accepted:
                found = latest.findings + conflicts.get(own[-1].number, [])
                settled_or_said = own[-1].confirmed or any(one.code == "file_in_doubt" for one in found)
                findings += [one for one in found if not (one.extent and settled_or_said)]
        if file["reason"]:
            findings.append(Finding("file_held_back", name, _held_back_message(name, file, len(own))))
        elif file["rows_rejected"] and (file["rows_accepted"] or own[-1].kind == "outages"):
            findings.append(_rejected_finding(name, file["rows_rejected"], first_rejected[name]))
        kind = name.split("/")[0].lower()
        lines.append(
            file
            | {
                "kind": kind if kind in INPUTS else None,
                "status": "held_back" if file["reason"] else "read",
            }
        )

    table = pd.DataFrame(lines, columns=TABLES["source_files"].arrow_schema.names)
    table["rows_skipped"] = table["rows_read"] - table["rows_accepted"] - table["rows_rejected"]
    # A duplicate is listed for as long as the version that holds it is in use.
    dropped = settled.dropped
    in_use = {*accepted, *(own[-1].number for own in by_name.values() if own)}
    dropped = dropped[(dropped["reason"] != "duplicate") | dropped["file_version"].isin(in_use)]
    tables = {"source_files": table, "rejected_rows": rejected, "replaced_rows": dropped}
    return Outcome(tables, findings + _many_rejected(table))


def _many_rejected(files: pd.DataFrame) -> list[Finding]:
    """A finding for each kind of input that loses enough rows to move the figures."""
    sums = files[files["status"] == "read"].groupby("kind")[["rows_rejected", "rows_accepted"]].sum()
    shares = sums["rows_rejected"] / sums.sum(axis=1)
    message = "{:.1%} of the rows in inbox/{}/ are set aside, and every figure lacks them."
    return [
        Finding("many_rows_rejected", kind, message.format(share, kind))
        for kind, share in shares[shares >= MANY_REJECTED].items()
    ]


def _rejected_rows(
    files: ValidatedFiles, by_name: dict[str, list[FileVersion]], settled: Settled
) -> pd.DataFrame:
    """Those of each file's latest version, and of earlier ones that still supply rows.

    A bad row that several versions of a file hold is listed for the latest of them.
    """
    names = {version.number: name for name, own in by_name.items() for version in own}
    frames = {
        version.number: files.frame(version, "rejected")
        for own in by_name.values()
        for version in own
        if (version is own[-1] or version.number in settled.accepted) and files.summary(version).rows_rejected
    }
    parts = [pd.concat(frames, names=["file_version"]).reset_index(level=0)] if frames else []
    parts += [settled.set_aside] if len(settled.set_aside) else []
    if not parts:
        return pd.DataFrame(columns=TABLES["rejected_rows"].arrow_schema.names)
    rows = pd.concat(parts, ignore_index=True)
    rows["source_file"] = rows["file_version"].map(names)
    latest = rows.groupby(["source_file", "raw"], dropna=False)["file_version"].transform("max")
    return rows[rows["file_version"] == latest].sort_values(
        ["source_file", "file_version", "line"], kind="stable", ignore_index=True
    )


def _held_back_message(name: str, file: dict[str, Any], stored_versions: int) -> str:
    if stored_versions > 1:
        return (
            f"The latest version of {name} is held back; {file['rows_accepted']:,} rows of earlier ones still"
            f" count. {file['reason']}\nTo do without it, run `gridage forget DIR {name} --latest`."
        )
    withdraw = f"\nTo do without it, run `gridage forget DIR {name}`." if stored_versions else ""
    return f"{name} is held back, so the figures lack its rows. {file['reason']}{withdraw}"


def _rejected_finding(name: str, count: int, first: list[Any]) -> Finding:
    message = (
        f"Rows of {name} are set aside: {count:,}, all in the table rejected_rows. The first is line "
        f"{first[0].line}: {first[0].reason}"
    )
    return Finding("rows_rejected", name, message, [(name, row.line) for row in first])


def unused_sources(config: Config, versions: list[FileVersion]) -> list[Finding]:
    """A finding for each [sources] block that reads no file."""
    used = {source_for(config.sources, version.source_file)[0] for version in versions}
    message = (
        "[sources.{}] in gridage.toml reads no file. Its `files` is a pattern under inbox/, and the first"
        " block that matches wins."
    )
    return [
        Finding("setting_without_effect", name, message.format(name))
        for name in config.sources
        if name not in used
    ]


def vanished_rows(files: ValidatedFiles, counted: pd.DataFrame, merged: MergedInput) -> list[Finding]:
    """Rows that still count, though their file was saved again without them and covers their time.

    A confirmed version vouches for all that had vanished by then.
    """
    by_file = merged.files.versions_by_file()
    outdated = ~counted["version"].isin([versions[-1].number for versions in by_file.values()])
    findings = []
    for number, earlier in counted[outdated].groupby("file"):
        latest = by_file[number][-1]
        name = latest.source_file
        file = files.summary(latest)
        if file.held_back or latest.number in merged.held_back:
            continue
        confirmed = max((version.number for version in by_file[number] if version.confirmed), default=0)
        gone = earlier[within(earlier, number, file.starts) & (earlier["version"] >= confirmed)]
        if len(gone):
            first = gone.iloc[0]
            message = (
                f"Rows have vanished from the middle of {name}, or are now rejected or filtered, since it was"
                f" first read: {len(gone):,}, such as line {first['line']} of its stored version"
                f" {first['version']}. They still count. If they were deleted on purpose, withdraw them with"
                f" `gridage forget DIR {name} --vanished`."
            )
            doubt = Finding("rows_vanished", name, message, examples_of(gone), extent_of(gone))
            findings.append(_weighed(doubt, counted))
    return findings


def still_counting(
    contested: pd.DataFrame, counted: pd.DataFrame, versions: list[FileVersion]
) -> list[Finding]:
    """A finding for each file whose rows count, though a cancelled row fits them.

    It is no doubt if the cancelled row came in an earlier run, because the later file is believed.
    """
    if contested.empty:
        return []
    read_at = {version.number: version.read_at for version in versions}
    confirmed = [version.number for version in versions if version.confirmed]
    findings = []
    for name, rows in contested[~contested["version"].isin(confirmed)].groupby("source_file"):
        first = rows.iloc[0]
        message = (
            f"Outages still count, though a cancelled row fits them: {some_rows(rows)}, beside"
            f" {first['source_file_notice']}, line {first['line_notice']}. That row was read first, or does"
            " not say which outage it means. To withdraw one, give it the status Cancelled in its own file."
        )
        undecided = rows[rows["version_notice"].map(read_at) >= rows["version"].map(read_at)]
        doubt = Finding("conflicting_rows", name, message, examples_of(rows), extent_of(undecided))
        findings.append(_weighed(doubt, counted))
    return findings


def _weighed(doubt: Finding, counted: pd.DataFrame) -> Finding:
    """A doubt about rows that count already. To hold a file back would not drop them, so a large one needs
    attention instead.
    """
    share = share_in_doubt([doubt], [usual_year(counted)])
    if share <= MOST_IN_DOUBT:
        return doubt
    reason = reason_for([doubt], share, doubt.subject, "outages")
    return Finding("file_in_doubt", doubt.subject, reason, doubt.examples)


def passed_over(files: ValidatedFiles, counted: pd.DataFrame, merged: MergedInput) -> list[Finding]:
    """Versions that were held back and then saved over, and whose time nothing has made good.

    So it goes with an export of each day under one name. A file that came later can make it good too.
    """
    findings = []
    for number, versions in merged.files.versions_by_file().items():
        for version in versions[:-1]:
            file = files.summary(version)
            held = merged.held_back.get(version.number)
            if not (file.starts and (file.held_back or held)):
                continue
            others = counted[(counted["file"] == number) | (counted["file"] > version.number)]
            if not within(others.assign(file=number), number, file.starts).any():
                name = version.source_file
                message = (
                    f"Version {version.number} of {name} was held back and then saved over, so the figures"
                    f" lack its outages, which begin on {file.starts[0][:10]}. Export those again under"
                    f" another name. `gridage stored DIR {name} --version {version.number}` prints what was"
                    f" read. To do without it, run `gridage forget DIR {name} --version {version.number}`."
                )
                findings.append(Finding("file_in_doubt", name, message))
    return findings


def shut_out(outages: pd.DataFrame, versions: list[FileVersion], network: Network) -> list[Finding]:
    """Outages after `observed_to` that arrived after the first load, when the key may have been right."""
    own = [version for version in versions if version.kind == "outages" and not version.forgotten_at]
    if network.observed_to is None or not own:
        return []
    later = [version.number for version in own if version.read_at != own[0].read_at]
    beyond = outages["started_at"] >= np.datetime64(network.observed_to) + DAY
    rows = outages.loc[beyond & outages["first_version"].isin(later), ["source_file", "line", "started_at"]]
    if rows.empty:
        return []
    message = (
        f"Outages up to {rows['started_at'].max():%Y-%m-%d} have arrived since the first load, but"
        f" observed_to = {network.observed_to} keeps them out of every figure: {len(rows):,}, such as"
        f" {examples_of(rows)[0]}. Remove that key under [network], or move it."
    )
    return [Finding("new_outages_shut_out", "outages", message, examples_of(rows))]


def nothing_to_measure(accounts: Outcome) -> str:
    """Why no outage is left, from the tables that `account` made."""
    files = accounts.tables["source_files"]
    rejected = accounts.tables["rejected_rows"]
    lines = ["There is no outage to measure, so nothing was published."]
    for file in files.itertuples():
        if file.status == "held_back":
            lines.append(f"{file.source_file} is held back: {file.reason}")
        elif file.kind == "outages":
            lines.append(
                f"{file.source_file}: {file.rows_read:,} rows, of which {file.rows_rejected:,} rejected, "
                f"{file.rows_filtered:,} left out by `keep`, and the rest superseded or after the as-of date."
            )
    lines += [f"{row.source_file}, line {row.line}: {row.reason}" for row in rejected.head(5).itertuples()]
    if len(lines) == 1:
        lines.append(
            "Put outage exports in inbox/outages/. `gridage check FILE` shows how one would be read."
        )
        lines.append(
            "Yearly figures in inbox/totals/ are enough too. So is a register in inbox/assets/, if "
            "[classes.NAME] in gridage.toml states each class's shape, and its scale or mean_life."
        )
    return "\n".join(lines)
