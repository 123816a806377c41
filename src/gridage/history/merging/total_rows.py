"""A row among the counts of customers that is the total of the others, under a name such as "Company"."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from gridage.history.labels import respell
from gridage.schemas.outcome import UNBOUNDED, Finding, examples_of

#: A total may differ from its parts by this share, as when it was counted on another day.
NEARLY = 0.01


def with_totals_as_network(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts, in which each row that is surely a total names no area, and so is the whole network's."""
    for label in _labels(counts):
        rows = _like_totals(counts, label)
        sure = counts.index.isin(rows.index[rows["sure"]])
        counts = counts.assign(**{name: counts[name].mask(sure) for name in _labels(counts)})
    return counts


def doubts_about_totals(counts: pd.DataFrame, version: int) -> Iterator[Finding]:
    """Doubts about rows that may be totals, in the years for which this file version gives counts."""
    years = counts.loc[counts["version"] == version, "year"]
    for label in _labels(counts):
        rows = _like_totals(counts, label)
        for name, own in rows[~rows["sure"] & rows["year"].isin(years)].groupby("name"):
            message = (
                f'"{name}" has as many customers as all the others together ({examples_of(own)[0]}). If it is'
                f" their total, they count twice and the indices are halved: leave its {label} blank."
            )
            yield Finding("customers_counted_twice", str(name), message, examples_of(own), UNBOUNDED)


def _labels(counts: pd.DataFrame) -> list[str]:
    return [label for label in ("feeder_id", "region") if label in counts]


def _like_totals(counts: pd.DataFrame, label: str) -> pd.DataFrame:
    """The rows of the areas that hold half of the customers in each of their years, with `name` and `sure`.

    It is sure where chance can hardly explain it: the sum is exact, and it is no round sum of only two parts.
    """
    finer = _labels(counts)[: _labels(counts).index(label)]
    rows = counts[counts[label].notna() & counts[finer].isna().all(axis=1)]
    rows = rows.assign(name=respell([rows[label].astype("str")])[0])
    by_year = rows.groupby("year")["customers"]
    others = by_year.transform("sum") - rows["customers"]
    parts = by_year.transform("size") - 1
    gap = (rows["customers"] - others).abs()
    like = ((gap <= NEARLY * others) & (parts > 1))[parts > 0].groupby(rows["name"]).all()
    exact = (gap == 0)[parts > 0].groupby(rows["name"]).all()
    telling = ((parts > 2) | (rows["customers"] % 100 > 0)).groupby(rows["name"]).any()
    rows = rows[rows["name"].isin(like.index[like])]
    return rows.assign(sure=rows["name"].map(exact & telling).astype(bool))
