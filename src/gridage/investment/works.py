"""Committed and forbidden work, from inbox/works/."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridage.forecast.basis import ForecastBasis
from gridage.history.renewals import open_works
from gridage.schemas.arrays import Floats, Integers
from gridage.schemas.errors import ConfigError
from gridage.schemas.inputs import COMMITTED
from gridage.schemas.outcome import Finding, examples_of, some_rows


class Works(NamedTuple):
    """Assets are numbered with the classes end to end, and years from the first forecast year.

    A committed year may lie outside the years of work. `stated_cost` is in the money of its year, or NaN.
    A forbidden year is NaN for every year.
    """

    committed: Integers
    committed_year: Integers
    stated_cost: Floats
    forbidden: Integers
    forbidden_year: Floats
    findings: list[Finding]


def resolve_works(rows: pd.DataFrame | None, assets: pd.DataFrame, basis: ForecastBasis) -> Works:
    """Find the assets that the rows name. Raises ConfigError for work that is committed and forbidden."""
    if rows is None or rows.empty:
        none = np.zeros(0, dtype=np.int64)
        return Works(none, none, np.zeros(0), none, np.zeros(0), [])
    rows, findings = open_works(rows, assets, int(basis.years[0] + basis.first_work_year))
    rows = rows.assign(item=_items(rows["asset_id"], assets, basis), year=rows["year"] - basis.years[0])
    unknown = rows[rows["item"] < 0]
    rows = rows[rows["item"] >= 0]
    committed = rows[rows["status"] == COMMITTED]
    forbidden = rows[rows["status"] != COMMITTED]
    committed = committed.fillna({"year": basis.first_work_year}).drop_duplicates(
        ["item", "year"], keep="last"
    )
    both = committed.merge(forbidden, on="item", suffixes=("", "_forbidden"))
    for row in both[both["year_forbidden"].isna() | (both["year_forbidden"] == both["year"])].itertuples():
        raise ConfigError(
            f"inbox/works/: the renewal of {row.asset_id} in {basis.years[0] + int(row.year)} is both "
            f"committed and forbidden{_lines(row._asdict())}. Keep one of the two rows."
        )
    if len(unknown):
        message = (
            f"Rows of inbox/works/ name no asset in service, and are not used: {some_rows(unknown)}, with "
            f"{unknown['asset_id'].iloc[0]}. Check the ids against the register."
        )
        findings.append(Finding("works_not_used", "asset_id", message, examples_of(unknown)))
    if len(outside := committed[~committed["year"].between(basis.first_work_year, len(basis.years) - 1)]):
        message = (
            f"Committed renewals that fall outside the years in which work is planned are in no scenario: "
            f"{len(outside):,}, such as {outside['asset_id'].iloc[0]} in "
            f"{basis.years[0] + int(outside['year'].iloc[0])}. Plans treat them as their own work, and do "
            "not repeat it. If the work is done, mark it as completed. If not, correct the year."
        )
        findings.append(Finding("works_not_used", "year", message, examples_of(outside)))
    committed = committed.sort_values(["year", "item"])
    return Works(
        committed["item"].to_numpy(np.int64),
        committed["year"].to_numpy(np.int64),
        committed["cost"].to_numpy(float),
        forbidden["item"].to_numpy(np.int64),
        forbidden["year"].to_numpy(float),
        findings,
    )


def _items(ids: pd.Series, assets: pd.DataFrame, basis: ForecastBasis) -> Integers:
    """The asset in service with each id, or −1."""
    item = np.full(len(assets), -1)
    rows = np.concatenate([np.zeros(0, dtype=np.int64), *(fleet.rows for fleet in basis.fleets)])
    item[rows] = np.arange(len(rows))
    named = np.flatnonzero(assets["asset_id"].isin(ids).to_numpy() & (item >= 0))
    known = dict(zip(assets["asset_id"].iloc[named], item[named], strict=True))
    return np.array([known.get(each, -1) for each in ids], dtype=np.int64)


def _lines(row: dict[str, Any]) -> str:
    if "source_file" not in row:
        return ""
    lines = (f"{row[f'source_file{end}']}, line {row[f'line{end}']}" for end in ("", "_forbidden"))
    return f" ({' and '.join(lines)})"
