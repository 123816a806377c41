"""A row among the counts of customers that is the total of the others, under a name such as "Company"."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from gridage.history.labels import respell
from gridage.schemas.outcome import UNBOUNDED, Finding, examples_of

#: A total may differ from its parts by this share, as when it was counted on another day.
NEARLY = 0.01


def with_totals_as_network(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts, in which a row that is surely a total names no area, and so is the whole network's.

    It is dropped if its year has the network's count already.
    """
    for label in _labels(counts):
        rows = _like_totals(counts, label)
        sure = rows[rows["sure"]]
        counts = counts.drop(index=sure.index[sure["year"].isin(_of_network(counts).index)])
        is_total = counts.index.isin(sure.index)
        counts = counts.assign(**{name: counts[name].mask(is_total) for name in _labels(counts)})
    return counts.reset_index(drop=True)


def doubts_about_totals(counts: pd.DataFrame, version: int) -> Iterator[Finding]:
    """Doubts about rows that may be totals, in the years for which this file version gives counts."""
    years = counts.loc[counts["version"] == version, "year"]
    counts = with_totals_as_network(counts)
    for label in _labels(counts):
        rows = _like_totals(counts, label)
        for name, own in rows[~rows["sure"] & rows["year"].isin(years)].groupby("name"):
            message = (
                f'"{name}" has as many customers as all the others together ({examples_of(own)[0]}). If it is'
                f" their total, they count twice and the indices are halved: leave its {label} blank. If it"
                f" is not, add a row with a blank {label} and the whole network's count."
            )
            yield Finding("customers_counted_twice", str(name), message, examples_of(own), UNBOUNDED)


def _labels(counts: pd.DataFrame) -> list[str]:
    return [label for label in ("feeder_id", "region") if label in counts]


def _of_network(counts: pd.DataFrame) -> pd.Series:
    """The whole network's count by year, from the rows that name no area."""
    return counts[counts[_labels(counts)].isna().all(axis=1)].groupby("year")["customers"].sum()


def _like_totals(counts: pd.DataFrame, label: str) -> pd.DataFrame:
    """The rows of the areas that hold half of the customers in each of their years, with `name` and `sure`.

    The network's own count decides, in any year that has one: a total is nearer to all of that than to half.
    Otherwise it is sure where chance can hardly explain it: the sum is exact, and no round sum of two parts.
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
    share = (rows["customers"] / rows["year"].map(_of_network(counts))).groupby(rows["name"]).mean()
    rows = rows[rows["name"].isin(like.index[like]) & ~(rows["name"].map(share) < 0.75)]
    return rows.assign(sure=rows["name"].map(share.notna() | (exact & telling)).astype(bool))
