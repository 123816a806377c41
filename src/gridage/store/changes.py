"""What changed from one recorded run to another: the forecast, the files, the settings and the version."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from gridage.schemas.config import Config
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.file_versions import FileVersion, kind_of
from gridage.schemas.numbers import figure, percent
from gridage.schemas.outcome import Finding
from gridage.schemas.text import listed
from gridage.store.past_years import Restatement, in_sentences, restatements
from gridage.store.runs import Run, publications
from gridage.store.store import Store

#: The settings that can change the indices of a past year. A new source comes with a file, which is named.
WHAT_COUNTS = re.compile(r"assessment|causes|sources\..+\.|network\.(?!name|currency|.*switching)")


class Move(NamedTuple):
    """The forecast with no renewal in two runs, in the last year that both have."""

    measure: str
    year: int
    before: float
    after: float

    @property
    def share(self) -> float:
        """The change, as a share of the earlier figure. From nothing to something counts as 1."""
        return self.after / self.before - 1 if self.before else float(self.after > 0)

    def __str__(self) -> str:
        subject = f"With no renewal, the forecast of {'SAIDI' if self.measure == 'saidi' else 'failures'}"
        before = figure(self.before)
        after = figure(self.after) + " minutes" * (self.measure == "saidi")
        if figure(self.before) == figure(self.after):
            return f"{subject} in {self.year} is still {after}."
        verb = "rose" if self.share > 0 else "fell"
        return f"{subject} in {self.year} {verb} by {percent(abs(self.share))}, from {before} to {after}."


def forecast_move(before: Run, after: Run) -> Move | None:
    """In SAIDI where both runs have it, and else in failures. None if they have no year in common."""
    old, new = (
        {row["year"]: row for row in run.forecast if row["scenario"] == NO_RENEWAL} for run in (before, after)
    )
    if (year := max(old.keys() & new.keys(), default=None)) is not None:
        for measure in ("saidi", "failures"):
            if None not in (old[year][measure], new[year][measure]):
                return Move(measure, year, old[year][measure], new[year][measure])
    return None


def forecast_moved(store: Store, run: Run, config: Config) -> list[Finding]:
    """A finding if the forecast has moved by more than `[alerts] forecast_move` since the last run."""
    earlier = publications(store)
    move = forecast_move(earlier[-1], run) if earlier else None
    if move is None or abs(move.share) <= config.alerts.forecast_move:
        return []
    message = f"{move} The earlier figure is from run {earlier[-1].run_id}. `gridage compare DIR` says why."
    return [Finding("forecast_moved", move.measure, message)]


def causes_of_change(before: Run, after: Run, versions: list[FileVersion]) -> dict[str, list[str]]:
    """Sentences on what differs, under "data", "settings" and "version". `versions` is the whole ledger's."""
    causes = {"data": _data(before, after, versions), "settings": [], "version": []}
    if keys := _changed_keys(before.stated_settings, after.stated_settings):
        causes["settings"] = [f"Settings changed: {listed(keys, 8)}."]
    if before.version != after.version:
        causes["version"] = [f"gridage went from version {before.version} to {after.version}."]
    elif before.code != after.code:
        causes["version"] = ["Another build of gridage, or of its libraries, was used."]
    return causes


def what_changed(before: Run, after: Run, versions: list[FileVersion]) -> list[str]:
    """A few sentences: how the forecast moved, which past years did, and then what else differs."""
    move = forecast_move(before, after)
    causes = causes_of_change(before, after, versions)
    restated = in_sentences(restated_years(before, after, versions), other_cause(causes))
    lines = [line for own in causes.values() for line in own]
    return (
        [str(move)] * bool(move)
        + restated
        + (lines or ["The files, the settings and the version are the same."])
    )


def restated_years(
    before: Run, after: Run, versions: list[FileVersion], between: Sequence[Run] = ()
) -> list[Restatement]:
    """The figures of past years that have moved. `between` are the publications between the two runs.

    A year is put down to the files that changed its outages, to counts of customers, totals and files that
    were withdrawn, and to the settings that say what counts. If there is none of those, it is put down to any
    outage file that has changed.
    """
    # A run as of an earlier day lacks the later years, and restates nothing by that.
    day = min(_last_whole_day(run) for run in (before, after))
    old, new = (_in_force(versions, run.ledger_length or 0) for run in (before, after))
    changed = {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
    outage_files = {name for name in changed if kind_of(name) == "outages"}
    withdrawn = {name for name in outage_files if new.get(name, 0) < old.get(name, 0)}
    counts = {name for name in changed if kind_of(name) in ("customers", "totals")}
    counting = filter(WHAT_COUNTS.match, _changed_keys(before.stated_settings, after.stated_settings))
    keys = sorted({".".join(key.split(".")[:2]) for key in counting})
    found = []
    for one in restatements(before.history, after.history, day) if after.history else ():
        named = {name for run in (*between, after) for name in run.restated_by.get(str(one.year), ())}
        files = named | withdrawn | counts
        found.append(one._replace(files=sorted(files if files or keys else outage_files), settings=keys))
    return found


def _last_whole_day(run: Run) -> str:
    """Its as-of date, or the day before it started by the network's clock."""
    zone = run.stated_settings.get("network", {}).get("timezone", "UTC")
    day = datetime.fromisoformat(run.started_at).astimezone(ZoneInfo(zone)).date() - timedelta(days=1)
    return run.as_of or day.isoformat()


def other_cause(causes: dict[str, list[str]]) -> str:
    """What restated a year, if no file or setting is named."""
    names = {"settings": "the settings", "version": "the change of version"}
    return (
        " or ".join(name for part, name in names.items() if causes[part]) or "a decision on the stored files"
    )


def _data(before: Run, after: Run, versions: list[FileVersion]) -> list[str]:
    old, new = (_in_force(versions, run.ledger_length or 0) for run in (before, after))
    files = {
        "New files": new.keys() - old.keys(),
        "Changed files": {name for name in old.keys() & new.keys() if old[name] != new[name]},
        "Files no longer used": old.keys() - new.keys(),
    }
    lines = [f"{label}: {listed(sorted(names))}." for label, names in files.items() if names]
    if not lines and before.ledger_length != after.ledger_length:
        lines.append("The files are the same. A baseline was filed, or something was confirmed or withdrawn.")
    if before.as_of != after.as_of:
        lines.append(f"The as-of date went from {before.as_of or 'none'} to {after.as_of or 'none'}.")
    return lines


def _in_force(versions: list[FileVersion], length: int) -> dict[str, int]:
    """The latest version of each file after so many entries of the ledger."""
    return {
        each.source_file: each.number
        for each in versions
        if each.number <= length < (each.forgotten_at or length + 1)
    }


def _changed_keys(old: Any, new: Any, path: str = "") -> list[str]:
    """The paths of the keys that differ. Blocks in a list, such as scenarios, go by their names."""
    if old == new:
        return []
    tables = [_as_table(value) for value in (old, new)]
    if tables[0] is None or tables[1] is None or (path.count(".") and None in (old, new)):
        return [path]
    return [
        changed
        for key in tables[0] | tables[1]
        for changed in _changed_keys(tables[0].get(key), tables[1].get(key), f"{path}.{key}".lstrip("."))
    ] or [path]


def _as_table(value: Any) -> dict[str, Any] | None:
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        return {item.get("name", item.get("policy", str(place))): item for place, item in enumerate(value, 1)}
    return {} if value is None else value if isinstance(value, dict) else None


def files_by_year(source_files: Iterable[dict[str, Any]], since: int) -> dict[str, list[str]]:
    """For each year, the files that have changed its outages since the ledger had `since` entries."""
    files: dict[str, list[str]] = {}
    for file in source_files:
        if (file["file_version"] or 0) > since:
            for year in re.findall(r"\d+", file["years_changed"] or ""):
                files.setdefault(year, []).append(file["source_file"])
    return files
