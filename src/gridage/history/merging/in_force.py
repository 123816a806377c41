"""The merged input of each kind, and from those the records in force."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.history.merging import additions, corrections
from gridage.history.merging.blank import no_rows
from gridage.history.merging.merged_assets import MergedAssets
from gridage.history.merging.merged_by_key import (
    KeyedInput,
    MergedConditions,
    MergedCustomers,
    MergedTotals,
    MergedWorks,
)
from gridage.history.merging.merged_input import MergedInput
from gridage.history.merging.merged_outages import MergedOutages
from gridage.history.remarks import without_remarks
from gridage.schemas.calendar import Calendar
from gridage.schemas.config import Config
from gridage.schemas.inputs import ASSETS, CONDITIONS, CUSTOMERS, INPUTS, OUTAGES, TOTALS, WORKS
from gridage.schemas.outcome import Finding
from gridage.schemas.tables import TABLES

#: A row cannot interrupt this many times the customers served. If more than a few rows do, it is the count
#: of customers that is wrong, so they all stay.
IMPOSSIBLE_TIMES_SERVED = 10
FEW_ROWS = 3
FEW_SHARE = 0.01
_COUNTED = [
    "version",
    "file",
    "source_file",
    "line",
    "started_at_utc",
    "updated_at",
    "customers",
    "customer_minutes",
]
#: The kinds that need more than their declared key.
_SPECIAL: dict[str, type[MergedInput]] = {
    OUTAGES.name: MergedOutages,
    ASSETS.name: MergedAssets,
    CONDITIONS.name: MergedConditions,
    CUSTOMERS.name: MergedCustomers,
    TOTALS.name: MergedTotals,
    WORKS.name: MergedWorks,
}


class RecordsInForce(NamedTuple):
    """What the stored files say, once corrections and duplicates are settled: a frame for each kind."""

    outages: pd.DataFrame
    assets: pd.DataFrame
    conditions: pd.DataFrame
    customers: pd.DataFrame
    totals: pd.DataFrame
    works: pd.DataFrame
    known_before: np.datetime64 | None = None
    """The day after the as-of date, if there is one."""
    load_point_rows: pd.DataFrame = pd.DataFrame()
    """As in `gridage.history.history.History`."""
    exported_by: np.datetime64 | None = None
    """The day on which the newest outage file was read, or `known_before` if that is earlier."""

    def enough_for_a_run(self, config: Config) -> bool:
        """Whether there are outages, or totals, or a register with a stated curve."""
        stated = any(settings.stated_scale for settings in config.classes.values())
        return bool(len(self.outages) or len(self.totals) or (len(self.assets) and stated))


class Settled(NamedTuple):
    """What the files say, once corrections and duplicates are settled."""

    records: RecordsInForce
    counted: pd.DataFrame
    """Where each outage row in force stands in its file."""
    accepted: dict[int, int]
    """The number of rows in force, by the number of their file version."""
    set_aside: pd.DataFrame
    """Rows that only the other inputs show to be impossible: file_version, line, reason and raw."""
    dropped: pd.DataFrame
    """The table replaced_rows."""
    contested: pd.DataFrame
    """The outage rows that count, though a cancelled row fits them."""
    years_changed: dict[int, str]
    """By the place of a version, the years in which it was the first to give some row."""
    findings: list[Finding]


def merged_input(kind: str, config: Config, known_before: np.datetime64 | None = None) -> MergedInput:
    """An empty merged input of a kind, to which files can be added."""
    return _SPECIAL.get(kind, KeyedInput)(INPUTS[kind], config, known_before)


def rows_in_force(merged: MergedInput) -> pd.DataFrame:
    """The rows that count, of any kind but outages."""
    return merged.in_force() if merged.parts else no_rows(merged.declared.name)


def records_in_force(merged: Mapping[str, MergedInput], config: Config) -> Settled:
    """`merged` has a merged input for every kind."""
    others = {kind: rows_in_force(own) for kind, own in merged.items() if kind != "outages"}
    outages = counted = pd.DataFrame({"version": pd.Series(dtype="int64")})
    end = merged["outages"].known_before
    findings = []
    years_changed = {}
    set_aside = pd.DataFrame()
    contested = pd.DataFrame()
    load_points = pd.DataFrame()
    dropped = pd.DataFrame(columns=TABLES["replaced_rows"].arrow_schema.names)
    stepped = [name for name, source in config.sources.items() if source.repeated_ids == "steps"]
    if merged["outages"].parts and len(rows := merged["outages"].rows):
        outages, replaced, counts, load_points = corrections.settle(rows, config.network, end, stepped)
        served = _most_served(others, config)
        impossible = counts & (rows["customers"] > IMPOSSIBLE_TIMES_SERVED * served).to_numpy()
        if (
            0 < impossible.sum() <= max(FEW_ROWS, FEW_SHARE * counts.sum())
            and impossible.sum() < counts.sum() / 2
        ):
            set_aside = _rejected(rows[impossible], served)
            rows = rows[~impossible].reset_index(drop=True)
            outages, replaced, counts, load_points = corrections.settle(rows, config.network, end, stepped)
        counted = rows.loc[counts, _COUNTED]
        year_of = Calendar.unobserved(config.network.year_starts).year_of
        replaced = replaced.assign(file_version=replaced["version"], year=year_of(replaced["started_at"]))
        dropped = without_remarks(replaced[dropped.columns], outages, config)
        news = rows[["first_version"]].assign(year=year_of(rows["started_at"]))[rows["started_at"].notna()]
        years = news.drop_duplicates().sort_values("year").astype({"year": "str"})
        years_changed = years.groupby("first_version")["year"].agg(", ".join).to_dict()
        findings = _updated_later(counted, end)
        contested = corrections.cancelled_in_vain(rows, counts)
    accepted: Counter[int] = Counter()
    for frame in (counted, *others.values()):
        # The parts of a line were several rows of their file.
        parts = frame.get("parts", pd.Series(1, frame.index))
        accepted.update(parts.groupby(frame["version"]).sum().to_dict())
    if (assets := merged["assets"]).parts:
        accepted |= Counter(additions.rows_used(assets.rows, others["assets"], assets.held_back))
    outages = outages if len(outages) else no_rows("outages")
    records = RecordsInForce(outages, **others, known_before=end, load_point_rows=load_points)
    return Settled(records, counted, dict(accepted), set_aside, dropped, contested, years_changed, findings)


def _most_served(records: Mapping[str, pd.DataFrame], config: Config) -> float:
    """No less than the most customers that any input says the network has served. NaN if none does."""
    counts = [records[kind] for kind in ("customers", "totals")]
    yearly = [rows.groupby("year")["customers"].sum().max() for rows in counts if len(rows)]
    return max((count for count in (*yearly, config.network.customers or 0) if count > 0), default=np.nan)


def _rejected(rows: pd.DataFrame, served: float) -> pd.DataFrame:
    reasons = [
        f"customers is {count:,.0f}, and the whole network serves {served:,.0f}. Correct the value."
        for count in rows["customers"]
    ]
    cells = rows[["outage_id", "started_at", "duration_minutes", "customers"]]
    raw = [
        cells[at : at + 1].to_csv(header=False, index=False, float_format="%.12g").strip()
        for at in range(len(rows))
    ]
    return pd.DataFrame(
        {"file_version": rows["version"], "line": rows["line"], "reason": reasons, "raw": raw}
    )


def _updated_later(counted: pd.DataFrame, end: np.datetime64 | None) -> list[Finding]:
    if end is None or not (late := (counted["updated_at"] >= end).sum()):
        return []
    message = (
        f"Rows of earlier outages count though they were updated after the as-of date: {late:,}. Only a row "
        'with an outage_id, an older stored copy and a source in mode "add" can be taken back to that day.'
    )
    return [Finding("updated_after_as_of", "outages", message)]
