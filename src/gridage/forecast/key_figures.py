"""The means, shares and changes that the report quotes, worked out from the other published tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.level.past import RECENT_YEARS
from gridage.schemas.arrays import ratio
from gridage.schemas.config.planning import NO_RENEWAL
from gridage.schemas.tables import TABLES
from gridage.schemas.tables.key_figures import MEANINGS, KeyFigure
from gridage.schemas.vocabulary import AGEING_GROUPS

#: With fewer assets than this, a tenth of them says little.
LEAST_RANKED = 100


class _Row(NamedTuple):
    figure: KeyFigure
    value: float
    subject: str | None = None
    first_year: int | None = None
    last_year: int | None = None


class _Tables:
    """A table that a study lacks is empty, and has its declared columns."""

    def __init__(self, frames: Mapping[str, pd.DataFrame]) -> None:
        self.frames = frames

    def __getitem__(self, name: str) -> pd.DataFrame:
        frame = self.frames.get(name)
        return (
            pd.DataFrame(columns=TABLES[name].arrow_schema.names) if frame is None or frame.empty else frame
        )


def key_figures(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The table `key_figures`. A figure that cannot be worked out has no row."""
    tables = _Tables(frames)
    given = (each for each in ("saidi", "failures", "saifi") if tables["forecast"][each].notna().any())
    metric = next(given, "failures")
    with np.errstate(divide="ignore", invalid="ignore"):
        rows = [
            *_scenarios(tables, metric),
            *_money(tables),
            *_estimates(tables, metric),
            *_classes(tables, metric),
            *_fits(tables),
            *_work_ahead(tables),
        ]
    known = pd.DataFrame(
        [row for row in rows if pd.notna(row.value) and np.isfinite(row.value)], columns=_Row._fields
    )
    return known.assign(meaning=known["figure"].map(MEANINGS))


def first_feeders(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The table `first_feeders`."""
    plan = _Tables(frames)["renewal_plan"]
    first = plan.loc[
        plan["year"] == plan.groupby("scenario", observed=True)["year"].transform("min"),
        ["scenario", "year", "feeder_id", "priority", "cost", "benefit", "reason"],
    ]
    groups = first.sort_values("priority").groupby(["scenario", "year", "feeder_id"], observed=True)
    feeders = groups[["cost", "benefit"]].sum(min_count=1)
    feeders = feeders.assign(assets=groups.size(), reason=groups["reason"].first()).reset_index()
    feeders = feeders.sort_values(["benefit", "cost", "assets"], ascending=False, kind="stable")
    feeders["priority"] = feeders.groupby("scenario", observed=True).cumcount() + 1
    return feeders.sort_values(["scenario", "priority"], ignore_index=True)


def _scenarios(tables: _Tables, metric: str) -> Iterator[_Row]:
    forecast = tables["forecast"]
    indices = tables["reliability_indices"]
    past = tables["reconciliation"].set_index("year")[f"measured_{metric}"].dropna().sort_index()
    recent = past[past.index.isin(indices["year"][indices["whole_year"].astype(bool)])].tail(RECENT_YEARS)
    today = forecast[metric][forecast["scenario"] == NO_RENEWAL].iloc[0]
    if len(recent):
        today = recent.mean()
        yield _Row(KeyFigure.RECENT_MEAN, today, None, recent.index[0], recent.index[-1])
        yield _Row(KeyFigure.RECENT_YEARS, len(recent), None, recent.index[0], recent.index[-1])
    last = forecast["year"].max()
    differences = tables["scenario_differences"]
    avoided = differences[differences["year"] == last].set_index("scenario")[f"{metric}_avoided"]
    for name, value in forecast[forecast["year"] == last].set_index("scenario")[metric].items():
        yield _Row(KeyFigure.CHANGE_ON_TODAY, np.divide(value, today) - 1, name, last, last)
        if name in avoided:
            yield _Row(
                KeyFigure.CHANGE_ON_NO_RENEWAL, np.divide(value, value + avoided[name]) - 1, name, last, last
            )


def _money(tables: _Tables) -> Iterator[_Row]:
    for name, rows in tables["forecast"].set_index("year").sort_index().groupby("scenario"):
        costs = rows.reindex(columns=["renewal_cost", "measure_cost"]).astype(float)
        work = costs["renewal_cost"]
        if work.notna().any():
            spent = work[work > 0] if work.any() else work
            yield _Row(KeyFigure.YEARLY_COST, spent.mean(), name, spent.index[0], spent.index[-1])
        spending = costs.sum(axis=1)
        if len(years := spending.index[spending > 0]):
            spending = spending.loc[years[0] : years[-1]]
            yield _Row(KeyFigure.TOTAL_SPENDING, spending.sum(), name, years[0], years[-1])
            yield _Row(KeyFigure.LEAST_YEARLY_SPENDING, spending.min(), name, years[0], years[-1])
            yield _Row(KeyFigure.MOST_YEARLY_SPENDING, spending.max(), name, years[0], years[-1])
            yield _Row(KeyFigure.MOST_LATER_SPENDING, spending.iloc[1:].max(), name, years[0] + 1, years[-1])
    for name, rows in tables["target_summary"].groupby("scenario"):
        incentives = rows["expected_incentive"].astype(float)
        yield _Row(KeyFigure.TOTAL_INCENTIVE, incentives.sum(min_count=1), name)
        yield _Row(KeyFigure.TOTAL_PENALTY, incentives.clip(upper=0).sum(min_count=1), name)


def _estimates(tables: _Tables, metric: str) -> Iterator[_Row]:
    index = "saidi" if metric == "saidi" else "saifi"
    indices, implausible = tables["reliability_indices"], tables["implausible_outages"]
    started = implausible.loc[~implausible["in_forecast"].astype(bool), "started_at"]
    places = np.searchsorted(pd.to_datetime(indices["period_start"]), pd.to_datetime(started), side="right")
    indices = indices[~np.isin(np.arange(len(indices)), places - 1)]
    sums = indices[[index, f"{index}_estimated"]].astype(float).dropna().sum()
    yield _Row(KeyFigure.ADDED_BY_ESTIMATES, np.divide(sums[f"{index}_estimated"], sums[index]) - 1)


def _classes(tables: _Tables, metric: str) -> Iterator[_Row]:
    by_group = tables["indices_by_cause_group"]
    amounts = by_group["customer_minutes" if metric == "saidi" else "failures"]
    ageing = amounts[by_group["cause_group"].isin(AGEING_GROUPS)].sum()
    yield _Row(KeyFigure.AGEING_SHARE, np.divide(ageing, amounts.sum()))
    for name, profile in tables["age_profile"].groupby("asset_class"):
        size = profile["in_service"].sum()
        yield _Row(KeyFigure.IN_SERVICE, size, name)
        yield _Row(KeyFigure.MEAN_AGE, np.divide((profile["age"] + 0.5) @ profile["in_service"], size), name)
    classes = tables["forecast_by_class"]
    last = classes[(classes["scenario"] == NO_RENEWAL) & (classes["year"] == classes["year"].max())]
    for name, year, share in zip(
        last["asset_class"], last["year"], last[metric] / last[metric].sum(), strict=True
    ):
        yield _Row(KeyFigure.SHARE_OF_LAST_YEAR, share, name, year, year)


def _fits(tables: _Tables) -> Iterator[_Row]:
    joins = tables["join_shares"]
    models = tables["models"]
    for figure in (KeyFigure.JOINED_TO_ASSET, KeyFigure.JOINED_TO_DEVICE, KeyFigure.JOINED_TO_FEEDER):
        yield _Row(figure, np.divide(joins[figure.value].sum(), joins["failures"].sum()))
    for model in (
        models[models["cause_group"].isin(AGEING_GROUPS)].dropna(subset="forecast_shape").itertuples()
    ):
        subject = f"{model.asset_class} {model.cause_group}"
        yield _Row(KeyFigure.RATE_AT_TWICE_THE_AGE, 2 ** (model.forecast_shape - 1), subject)


def _work_ahead(tables: _Tables) -> Iterator[_Row]:
    risk = tables["asset_risk"][["rank", "quantity", "expected_customer_minutes", "expected_failures"]]
    risk = risk[risk["rank"].notna()]
    wave = tables["replacement_wave"]
    if len(risk) >= LEAST_RANKED:
        minutes = risk["expected_customer_minutes"]
        values = (minutes if minutes.sum() > 0 else risk["expected_failures"]).to_numpy(float)
        # A row may stand for many units, and the tenth is one of units.
        units = risk["quantity"].to_numpy(float)
        order = np.argsort(-ratio(values, units), kind="stable")
        units, values = (np.append(0, own[order].cumsum()) for own in (units, values))
        top = np.interp(units[-1] / 10, units, values)
        yield _Row(KeyFigure.RISKIEST_TENTH_SHARE, np.divide(top, values[-1]))
    if len(wave) and wave["cost"].notna().all():
        yearly = wave.groupby("year")["cost"].sum()
        yield _Row(KeyFigure.WAVE_MEAN_COST, yearly.mean(), None, yearly.index[0], yearly.index[-1])
        yield _Row(KeyFigure.WAVE_PEAK_COST, yearly.max(), None, yearly.idxmax(), yearly.idxmax())
