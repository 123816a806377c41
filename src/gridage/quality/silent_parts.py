"""Parts of the network that the outage exports seem to leave out, while the rest is covered."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from gridage.history.history import History
from gridage.schemas.outcome import Finding
from gridage.schemas.text import listed

#: A part is silent when it has no failure where its usual year, or its share of the assets, gives this many.
DUE = 25
#: A year is judged when this share of its failures has a region.
LABELLED = 0.9


def silent_parts(history: History) -> Iterator[Finding]:
    """Warnings about a region with no failure in some years, and about a large part with none at all."""
    failures = history.outages.loc[history.outages["counted"], ["year", "asset_row", "region"]]
    # Voltage levels are not judged by year, since exports recode them too often.
    if silent := _in_some_years(failures):
        yield Finding(
            "part_missing_in_years",
            "region",
            f"A region that usually has many failures has none in some years: {listed(silent)}. If an "
            "export is missing, those years' indices and the forecast are too low: add it, or declare the "
            "span with `missing` under [regions.NAME] in gridage.toml. A change of name does no harm.",
        )
    for label in ("region", "voltage_level"):
        what = label.replace("_", " ")
        if silent := _throughout(failures, history.assets[label]):
            yield Finding(
                "part_never_fails",
                label,
                f"No failure names an asset of a large {what} of the register: {listed(silent)}. If the "
                "exports do not cover it, every rate is too low: add its outages, or leave its assets out "
                "with `keep` under [sources].",
            )


def _in_some_years(failures: pd.DataFrame) -> list[str]:
    """What is due is a region's usual share of that year's failures, which suits part-years too."""
    counts = failures.groupby(["year", "region"]).size().unstack(fill_value=0)
    counts = counts[counts.sum(axis=1) >= LABELLED * failures.groupby("year").size()[counts.index]]
    totals = counts.sum(axis=1)
    usual = counts.div(totals, axis=0).where(counts > 0).median()
    silent = (counts == 0) & (totals.to_numpy()[:, None] * usual.to_numpy() >= DUE) & ((counts > 0).sum() > 1)
    return [
        f"{part} ({', '.join(map(str, counts.index[silent[part]]))})"
        for part in usual[silent.any()].sort_values(ascending=False, kind="stable").index
    ]


def _throughout(failures: pd.DataFrame, parts: pd.Series) -> list[str]:
    struck = parts.take(failures["asset_row"][failures["asset_row"] >= 0])
    due = parts.value_counts() * len(struck) / max(len(parts), 1)
    return due.index[(due >= DUE) & ~due.index.isin(struck.unique())].tolist()
