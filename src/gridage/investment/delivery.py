"""A filed case against what followed: the work that was delivered, and the outturn of the forecast.

All work is valued with the case's own prices and models. So a difference comes from the work alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.forecast.cohorts import Snapshot
from gridage.history.arrays import among, as_text, flags
from gridage.history.counting import amounts
from gridage.history.history import History
from gridage.investment.economics import RENEW, WorkAction
from gridage.investment.scenarios import ScenarioResult
from gridage.schemas.arrays import ratio
from gridage.schemas.config.planning import CURRENT_PRACTICE, NO_RENEWAL
from gridage.schemas.counting import COUNTINGS, PLAIN, WITHOUT_MAJOR_EVENTS
from gridage.schemas.metrics import BY_INDEX, FAILURES, MINUTES, Metric
from gridage.schemas.outcome import Finding

#: A retired asset was renewed under a new id if its feeder got a new one of its class within this time.
SAME_JOB = pd.Timedelta(days=366)


class FiledCase(NamedTuple):
    """The tables that a baseline kept. `forecast` has the filed scenario and no renewal."""

    name: str
    scenario: str
    years: pd.DataFrame
    """From `filed_years`."""
    assets: pd.DataFrame
    """From `filed_assets`."""
    plan: pd.DataFrame
    forecast: pd.DataFrame
    indices: pd.DataFrame
    reconciliation: pd.DataFrame

    @property
    def since(self) -> pd.Timestamp:
        """The first day that the case's records did not cover."""
        return pd.Timestamp(self.years["since"].iloc[0])


def filed_years(result: ScenarioResult) -> pd.DataFrame:
    """What a baseline keeps of each forecast year: its price level, and how the forecast was counted."""
    basis = result.programme.basis
    calendar = basis.past.calendar
    return pd.DataFrame(
        {
            "year": basis.years,
            "price_level": result.programme.economics.price_level[: len(basis.years)],
            "since": pd.Timestamp(max(calendar.end, calendar.start_of(basis.years[0]))),
            "major_events": basis.past.counting.name,
            "measure": _leading_metric(result).index,
        }
    )


def filed_assets(assets: pd.DataFrame, result: ScenarioResult) -> pd.DataFrame:
    """What a baseline keeps of each asset in service, so that any later work on it can be valued.

    An asset has a row for the `action` "renew", which is into another class if the plan says so. It has one
    for "refurbish" too, if that is planned or priced in its class. For each forecast year, `benefit_YEAR` is
    the present benefit of doing the work then, and `avoided_YEAR` is what it takes off that year's SAIDI once
    it is done. Where the records give no SAIDI, that is in failures.
    """
    programme = result.programme
    parts = []
    for index, fleet in enumerate(programme.basis.fleets):
        action = programme.rule(index).action
        values = {"renew": _values_of_work(result, index, RENEW)}
        if action.into is not None:
            planned = np.zeros(len(fleet.rows), dtype=bool)
            for work in (each for each in result.work if each.fleet == index and not each.committed):
                planned[work.assets] = True
            values["renew"][planned] = _values_of_work(result, index, action)[planned]
        if action.refurbish or programme.economics.prices[index].refurbishment > 0:
            values["refurbish"] = _values_of_work(result, index, WorkAction(refurbish=True))
        names = assets[["asset_id", "installed_on"]].iloc[fleet.rows].reset_index(drop=True)
        names = names.assign(asset_class=fleet.name, quantity=fleet.weight, by_length=fleet.by_length)
        parts += [names.assign(action=name).join(own) for name, own in values.items()]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _leading_metric(result: ScenarioResult) -> Metric:
    return FAILURES if np.isnan(result.baseline.indices[0, MINUTES]) else MINUTES


def _values_of_work(result: ScenarioResult, index: int, action: WorkAction) -> pd.DataFrame:
    programme = result.programme
    basis = programme.basis
    valuation = programme.valuation
    fleet = basis.fleets[index]
    metric = _leading_metric(result)
    every = (slice(None), fleet.pool.cohort)
    has_value = 1.0 if programme.economics.values_failures(index) else np.nan
    columns = {"price": programme.economics.work_cost(index, action)}
    start = cohorts = Snapshot.at_start(fleet)
    for position, year in enumerate(basis.years):
        benefit = has_value * valuation.money.avoided(index, action, cohorts, *every)
        in_year = valuation.in_year(metric, position)
        avoided = (
            in_year.avoided(index, action, start, *every) * result.baseline.index_factors[position, metric]
        )
        columns[f"benefit_{year}"] = benefit.astype(np.float32)
        columns[f"avoided_{year}"] = avoided.astype(np.float32)
        cohorts = cohorts.a_year_later(valuation.money.of(index).rates)
    return pd.DataFrame(columns)


def delivery(case: FiledCase, work: pd.DataFrame, history: History) -> pd.DataFrame:
    """The rows of `delivery`. `work` is from `history.renewals.work_done`.

    A replacement that a failure forced is no delivered work. An asset has one row, for its first job. For
    each forecast year, `shortfall_YEAR` is what its planned work would have avoided, less what the real work
    does. A plan's work counts from the start of its year, and real work from its day.
    """
    if case.assets.empty:
        return pd.DataFrame()
    ids = pd.concat([case.plan["asset_id"], work["asset_id"]])
    values = case.assets[among(case.assets["asset_id"], ids)]
    values = values.drop_duplicates(["asset_id", "action"], keep="last").set_index(["asset_id", "action"])
    facts = ["installed_on", "asset_class", "quantity", "by_length"]
    rows = values[facts].groupby("asset_id").first().join(_planned(case))
    rows = rows.join(_first_work(case, rows, work, history))
    planned = rows["planned_year"].notna()
    forced = rows["forced"].eq(True)
    done = rows["done_on"].notna() & ~forced
    years = case.years.set_index("year")
    planned_quantity = rows["planned_length"].where(rows["by_length"], rows["planned_units"])
    rows = rows.assign(
        baseline=case.name,
        planned_share=(planned_quantity / rows["quantity"]).fillna(1),
        status=np.select(
            [
                done & (rows["action"] == rows["planned_action"]),
                done,
                rows["planned_year"] < history.calendar.first_forecast_year,
            ],
            ["done", "substituted", "outstanding"],
            "not_due",
        ),
        replaced_on_failure=forced,
        quantity=rows["quantity"].where(done, planned_quantity),
        unit=np.where(rows["by_length"], "km", "units"),
        **rows[["action", "done_on", "done_year", "actual_cost"]].where(done),
    )[planned | (done & (rows["done_year"] <= years.index.max()) & rows["renewed"].eq(True))]

    as_planned, as_done = (
        values.reindex(pd.MultiIndex.from_arrays([rows.index, rows[name].astype("str")])).set_axis(rows.index)
        for name in ("planned_action", "action")
    )
    # A planned job may prove to have been done before the first forecast year.
    valued_in = rows["done_year"].clip(lower=years.index.min())
    rows["filed_price"] = as_done["price"] * valued_in.map(years["price_level"])
    rows["delivered_benefit"] = np.nan
    for year in years.index:
        rows["delivered_benefit"] = rows["delivered_benefit"].mask(
            valued_in == year, as_done[f"benefit_{year}"]
        )
        first, end = (pd.Timestamp(day) for day in history.calendar.start_of([year, year + 1]))
        in_place = ((end - rows["done_on"]) / (end - first)).clip(0, 1)
        promised = as_planned[f"avoided_{year}"] * rows["planned_share"] * (rows["planned_year"] <= year)
        # What an asset's own failure has removed is no shortfall of work.
        shortfall = promised.sub(as_done[f"avoided_{year}"] * in_place, fill_value=0)
        rows[f"shortfall_{year}"] = shortfall.mask(rows["replaced_on_failure"], 0)
    return rows.reset_index().sort_values(["planned_year", "done_year", "asset_id"], ignore_index=True)


def assumed_refurbishments(delivered: pd.DataFrame) -> Iterator[Finding]:
    """A warning about the jobs that `delivery` takes as refurbishments, and the models as renewals."""
    if len(delivered) and len(ids := delivered.query("action_assumed == True and action == 'refurbish'")):
        first = ids.iloc[0]
        message = (
            f"Rows of inbox/works/ complete jobs that {first['baseline']} planned as refurbishments, and "
            f"give no action: {len(ids):,}, such as {first['asset_id']}. The forecast takes those assets as "
            "new. If they were only refurbished, add the column action, with the word refurbish."
        )
        yield Finding("works_not_used", first["baseline"], message)


def delivery_by_class(delivered: pd.DataFrame) -> pd.DataFrame:
    """The table `delivery_by_class`, from the table `delivery`."""
    rows = delivered[delivered["status"] != "not_due"]
    due = rows["planned_year"].notna()
    priced = rows["actual_cost"].notna() & rows["filed_price"].notna()
    parts = rows[
        ["planned_cost", "filed_price", "actual_cost", "planned_benefit", "delivered_benefit"]
    ].assign(
        jobs_due=due,
        jobs_done=rows["status"] == "done",
        jobs_substituted=rows["status"] == "substituted",
        quantity_due=rows["quantity"] * due,
        quantity_done=rows["quantity"] * (rows["status"] != "outstanding"),
        spent=rows["actual_cost"].where(priced),
        price=rows["filed_price"].where(priced),
    )
    by_class = parts.groupby([rows["baseline"], rows["asset_class"], rows["unit"]]).sum(min_count=1)
    whole = parts.drop(columns=["quantity_due", "quantity_done"]).groupby(rows["baseline"]).sum(min_count=1)
    table = pd.concat([by_class.reset_index(), whole.reset_index()], ignore_index=True)
    return table.assign(cost_over_price=table["spent"] / table["price"] - 1).drop(columns=["spent", "price"])


def _planned(case: FiledCase) -> pd.DataFrame:
    """By asset id. A row of many units may be renewed over several years, and those are added up."""
    plan = case.plan
    first = plan["year"] == plan.groupby("asset_id")["year"].transform("min")
    # A later job on the same asset renews the plan's own new unit, which is younger than the first job's.
    original = first | (plan["age"] > plan.groupby("asset_id")["age"].transform("first"))
    jobs = plan[original].groupby("asset_id")
    sums = jobs[["length_km", "quantity", "cost", "benefit"]].sum(min_count=1)
    sums.columns = ["planned_length", "planned_units", "planned_cost", "planned_benefit"]
    return sums.assign(planned_year=jobs["year"].min(), planned_action=jobs["action"].first())


def _first_work(case: FiledCase, assets: pd.DataFrame, work: pd.DataFrame, history: History) -> pd.DataFrame:
    """By asset id, the first work on the life which the case knew. The planned kind of work goes first.

    `assets` has, by id, the `installed_on` of that life and any `planned_action`. A planned job counts even
    if it was done before the filing, and the records had not caught up.
    """
    row = work["asset_row"].where(work["asset_row"] >= 0, work["new_asset_row"])
    work = work.assign(
        feeder_id=as_text(history.assets["feeder_id"].iloc[row]).fillna("").array, done_year=work["year"]
    )
    new_units = work.loc[work["action"] == "install", ["done_on", "asset_class", "feeder_id"]]
    work = work.join(assets[["installed_on", "planned_action"]], on="asset_id")
    # The case knew of a refurbishment before its time, though the asset kept its install date.
    unknown = (work["done_on"] >= case.since) | (
        work["planned_action"].notna() & (work["action"] != "refurbish")
    )
    later = pd.merge_asof(
        work[unknown & (work["done_on"] > work["installed_on"])],
        new_units.assign(nearby=True),
        on="done_on",
        by=["asset_class", "feeder_id"],
        direction="nearest",
        tolerance=SAME_JOB,
    )
    later["renewed"] = (later["action"] != "retire") | later["nearby"].notna()
    # That a register no longer lists an asset does not show that any work was done.
    vanished = flags(history.assets["retired_by_absence"])[later["asset_row"].to_numpy(np.int64)]
    later = later[later["renewed"] | ~vanished]
    refurbished = (later["action"] == "refurbish") | (
        later["action_assumed"] & (later["planned_action"] == "refurbish")
    )
    later["action"] = np.where(refurbished, "refurbish", "renew")
    later["other_kind"] = later["action"] != later["planned_action"]
    first = later.sort_values("other_kind", kind="stable").drop_duplicates("asset_id").set_index("asset_id")
    return first[["action", "action_assumed", "done_on", "done_year", "actual_cost", "forced", "renewed"]]


def outturn(
    case: FiledCase, delivered: pd.DataFrame, history: History, indices: pd.DataFrame, adjusted: pd.DataFrame
) -> pd.DataFrame:
    """The rows of `baseline_outturn`, from `delivery`, `reliability_indices` and `adjusted_indices`.

    For a forecast year, actual_estimated − filed = work_not_done + major_events + rest.
    """
    counting = COUNTINGS[case.years["major_events"].iloc[0]]
    forecast = case.forecast[case.forecast["scenario"] == case.scenario].set_index("year")
    idle = case.forecast[case.forecast["scenario"] == NO_RENEWAL].set_index("year")
    then = case.indices.set_index("year")
    now = indices.set_index("year")
    if counting is not PLAIN:
        then[f"failures{counting.suffix}"] = case.reconciliation.set_index("year")["measured_failures"]
        if len(history.outages):
            counted = amounts(history, counting)["failures"].groupby(history.outages["year"]).sum()
            now[f"failures{counting.suffix}"] = counted
    past = then[then.index < forecast.index.min()]
    whole = now[now["whole_year"]]
    network = adjusted[adjusted["region"].isna() & adjusted["voltage_level"].isna()].set_index("year")
    estimated = network[network["major_events"] == counting.name]
    ordinary = network[network["major_events"] == WITHOUT_MAJOR_EVENTS.name]
    parts = []
    for name, metric in BY_INDEX.items():
        column = name + counting.suffix
        rows = pd.DataFrame({"filed": pd.concat([_column(past, column), forecast[name]])})
        rows["filed_p10"] = forecast[f"{name}_p10"]
        rows["filed_p90"] = forecast[f"{name}_p90"]
        rows["promised_reduction"] = idle[name] - forecast[name]
        rows["is_forecast"] = rows.index.isin(forecast.index)
        # Part of a year cannot be held against the forecast of a whole one.
        rows["actual"] = pd.concat(
            [_column(now, column).reindex(past.index), _column(whole, column).reindex(forecast.index)]
        )
        filled_in = _column(estimated, name).reindex(rows.index).fillna(rows["actual"])
        rows["actual_estimated"] = filled_in.where(rows["actual"].notna())
        difference = (rows["actual_estimated"] - rows["filed"]).where(rows["is_forecast"])
        rows["work_not_done"] = np.nan
        if name == case.years["measure"].iloc[0]:
            rows["work_not_done"] = _work_not_done(case, delivered, name).where(difference.notna())
        rows["major_events"] = np.nan
        if metric is not FAILURES and counting is PLAIN:
            usual = _major_event_share(past[past["whole_year"]], name)
            seen = rows["actual_estimated"] - _column(ordinary, name)
            rows["major_events"] = (seen - usual * rows["filed"]).where(difference.notna())
        rows["rest"] = difference - rows["work_not_done"].fillna(0) - rows["major_events"].fillna(0)
        parts.append(rows.rename_axis("year").reset_index().assign(baseline=case.name, measure=name))
    return pd.concat(parts, ignore_index=True).assign(counting=counting.name)


def _column(indices: pd.DataFrame, name: str) -> pd.Series:
    """A column that the gridage of an earlier day, or a run with no outages, may lack."""
    return indices.reindex(columns=[name])[name].astype(float)


def _major_event_share(indices: pd.DataFrame, name: str) -> float:
    """The share of an index that major events and excluded outages made over all these years."""
    both = indices.reindex(columns=[name, name + WITHOUT_MAJOR_EVENTS.suffix]).astype(float).dropna()
    return 1 - float(ratio(both.iloc[:, 1].sum(), both.iloc[:, 0].sum(), np.nan))


def _work_not_done(case: FiledCase, delivered: pd.DataFrame, measure: str) -> pd.Series:
    """By forecast year, what the planned work would have avoided, less what the work that was done avoids."""
    shortfall = pd.Series(
        {year: _column(delivered, f"shortfall_{year}").sum() for year in case.years["year"]}
    )
    if case.scenario == CURRENT_PRACTICE:  # It promises renewal, and names no assets.
        by_scenario = case.forecast.pivot(index="year", columns="scenario", values=measure)
        shortfall += by_scenario[NO_RENEWAL] - by_scenario[CURRENT_PRACTICE]
    return shortfall
