"""A project folder filled as the simulated utility would export its records, slips included.

The slips change no figure: the impossible rows are extra, and the steps and duplicates merge back into
the outages that they came from.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from gridage.demo.settings import TIMEZONE, reclosers_text, targets_text
from gridage.demo.utility import Utility
from gridage.schemas.calendar import TO_THE_YEAR
from gridage.schemas.config.loading import CONFIG_FILE
from gridage.schemas.inputs import INPUTS
from gridage.schemas.vocabulary import STATE_NAMES

README = """\
# A simulated utility

Every asset, outage, inspection and cost here is simulated. None describes a real network.

| Path | Holds |
| --- | --- |
| `gridage.toml` | Costs, cause rules, targets and scenarios |
| `inbox/outages/` | An export a year, with a few impossible rows, restoration steps and duplicates |
| `inbox/assets/` | The register, with a row for each asset's life |
| `inbox/conditions/` | Inspections |
| `inbox/customers/` | Customers served, by year and region |
| `inbox/works/` | The work that was completed since the plan was filed |
| `output/` | After a run: `report.html`, `report.xlsx` and the warehouse, `gridage.duckdb` |

Change a scenario in `gridage.toml`, then run `gridage run .` in this folder.
"""

#: One slip of each kind goes into each of the last years' exports that has at least this many rows.
ROWS_FOR_SLIPS = 30
YEARS_WITH_SLIPS = 3


def write_project(folder: Path, utility: Utility, works: pd.DataFrame | None = None, since: int = 0) -> None:
    """Write gridage.toml, a README and the inbox. Files of the same names are overwritten.

    The outages are written from the year `since` on, so that earlier exports stay as they were.
    """
    inbox = folder / "inbox"
    for kind in INPUTS:
        (inbox / kind).mkdir(parents=True, exist_ok=True)
    regions = set(utility.regional_customers["region"])
    feeders = bool(utility.fleet.network.feeders)
    reclosers = reclosers_text(len(utility.site_ids)) if feeders else ""
    targets = targets_text(len(utility.site_ids), regions, feeders)
    (folder / CONFIG_FILE).write_text(utility.config_text + reclosers + targets, encoding="utf-8")
    (folder / "README.md").write_text(README, encoding="utf-8")

    by_year = utility.outages.groupby(utility.outages["started_at"].dt.year)
    years = [(year, outages) for year, outages in by_year if year >= since]
    for place, (year, outages) in enumerate(years):
        slips = place >= len(years) - YEARS_WITH_SLIPS and len(outages) >= ROWS_FOR_SLIPS
        _write_csv(_outage_export(outages, slips), inbox / "outages" / f"outages-{year}.csv")
    _write_csv(utility.assets, inbox / "assets" / "register.csv")
    if len(utility.conditions):
        states = pd.array(STATE_NAMES, dtype="str").take(utility.conditions["state"].to_numpy() - 1)
        _write_csv(
            _with_dates_as_known(utility.conditions.assign(state=states)),
            inbox / "conditions" / "inspections.csv",
        )
    _write_csv(utility.regional_customers, inbox / "customers" / "customers.csv")
    if works is not None:
        _write_csv(works, inbox / "works" / "completed.csv")


def _with_dates_as_known(conditions: pd.DataFrame) -> pd.DataFrame:
    """An inspection of which only the month or the year is known is written so."""
    if "inspected_precision" not in conditions:
        return conditions
    pattern = "%Y" if conditions["inspected_precision"].max() == TO_THE_YEAR else "%Y-%m"
    dates = conditions["inspected_on"].dt.strftime(pattern)
    return conditions.drop(columns="inspected_precision").assign(inspected_on=dates)


def _outage_export(outages: pd.DataFrame, slips: bool) -> pd.DataFrame:
    if slips:
        outages = _with_steps_and_duplicates(outages)
    export = outages.assign(planned=np.where(outages["planned"], "yes", "no"))
    export.insert(2, "restored_at", _restored_at(outages))
    if slips:
        export = pd.concat([export, _impossible_rows(export)]).sort_index(kind="stable")
    return export


def _restored_at(outages: pd.DataFrame) -> pd.Series:
    """On the local clock, which may have changed meanwhile."""
    start = outages["started_at"].dt.tz_localize(TIMEZONE, ambiguous=np.ones(len(outages), dtype=bool))
    return (start + pd.to_timedelta(outages["duration_minutes"], unit="min")).dt.tz_localize(None)


def _with_steps_and_duplicates(outages: pd.DataFrame) -> pd.DataFrame:
    """Log three outages in two restoration steps each, with the same totals, and list two outages twice."""
    large = outages[(outages["customers"] >= 30) & (outages["duration_minutes"] >= 30) & ~outages["planned"]]
    split = large.iloc[:: max(len(large) // 3, 1)].iloc[:3]
    customers = split["customers"]
    minutes = split["duration_minutes"]
    # Two thirds are back ten minutes sooner than the mean, and the rest so much later that it holds.
    late_customers = customers // 3
    early = split.assign(customers=2 * late_customers, duration_minutes=minutes - 10)
    late = split.assign(customers=late_customers, duration_minutes=minutes + 20)
    rest = split.assign(customers=customers % 3)
    whole = outages.drop(split.index)
    parts = [whole, early, rest[rest["customers"] > 0], late, whole.iloc[[5, -5]]]
    return pd.concat(parts).sort_index(kind="stable")


def _impossible_rows(export: pd.DataFrame) -> pd.DataFrame:
    """An end before the start, and a negative count."""
    backwards = export.iloc[[10]]
    negative = export.iloc[[-10]]
    rows = pd.concat(
        [
            backwards.assign(
                restored_at=backwards["started_at"] - pd.Timedelta(hours=2), duration_minutes=np.nan
            ),
            negative.assign(customers=-1.0),
        ]
    )
    return rows.assign(outage_id=rows["outage_id"] + "X")


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    saved_as = {"_on": pa.date32(), "_at": pa.timestamp("s")}
    times = {
        field.name: saved_as[field.name[-3:]] for field in table.schema if pa.types.is_timestamp(field.type)
    }
    table = table.cast(pa.schema([(field.name, times.get(field.name, field.type)) for field in table.schema]))
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(
            table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        )
