"""A filed case against what followed: the work that was delivered, and the outturn of the forecast.

All work is valued with the case's own prices and models. So a difference comes from the work alone.
"""

from __future__ import annotations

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

    The work is that of the plan for a planned asset, and renewal for any other. For each forecast year,
    `benefit_YEAR` is the present benefit of doing it then, and `avoided_YEAR` is what it takes off that
    year's SAIDI once it is done. Where the records give no SAIDI, that is in failures.
    """
    programme = result.programme
    parts = []
    for index, fleet in enumerate(programme.basis.fleets):
        values = _values_of_work(result, index, RENEW)
        if (action := programme.rule(index).action) != RENEW:
            planned = np.zeros(len(fleet.rows), dtype=bool)
            for work in (each for each in result.work if each.fleet == index and not each.committed):
                planned[work.assets] = True
            values[planned] = _values_of_work(result, index, action)[planned]
        names = assets[["asset_id", "installed_on"]].iloc[fleet.rows].reset_index(drop=True)
        parts.append(
            names.assign(asset_class=fleet.name, quantity=fleet.weight, by_length=fleet.by_length).join(
                values
            )
        )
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
    """The rows of `delivery`, with each asset's filed values. `work` is from `history.renewals.work_done`.

    A replacement that a failure forced is no delivered work. An asset has one row, for its first job.
    """
    if case.assets.empty:
        return pd.DataFrame()
    ids = pd.concat([case.plan["asset_id"], work["asset_id"]])
    assets = case.assets[among(case.assets["asset_id"], ids)].drop_duplicates("asset_id", keep="last")
    rows = assets.set_index("asset_id").join(_planned(case)).join(_first_work(case, assets, work, history))
    planned = rows["planned_year"].notna()
    forced = rows["forced"].eq(True)
    done = rows["done_on"].notna() & ~forced
    in_time = rows["done_year"] <= case.years["year"].max()
    planned_quantity = rows["planned_length"].where(rows["by_length"], rows["planned_units"])
    rows = rows.assign(
        planned_share=(planned_quantity / rows["quantity"]).fillna(1),
        status=np.select(
            [planned & done, done, rows["planned_year"] < history.calendar.first_forecast_year],
            ["done", "substituted", "outstanding"],
            "not_due",
        ),
        replaced_on_failure=forced,
        quantity=rows["quantity"].where(done, planned_quantity),
        unit=np.where(rows["by_length"], "km", "units"),
        done_on=rows["done_on"].where(done),
        done_year=rows["done_year"].where(done),
        actual_cost=rows["actual_cost"].where(done),
    )[planned | (done & in_time & rows["renewed"].eq(True))]
    level = rows["done_year"].map(case.years.set_index("year")["price_level"])
    benefit = np.full(len(rows), np.nan)
    for year in case.years["year"]:
        benefit = np.where(rows["done_year"] == year, rows[f"benefit_{year}"], benefit)
    rows = rows.assign(baseline=case.name, filed_price=rows["price"] * level, delivered_benefit=benefit)
    return rows.reset_index().sort_values(["planned_year", "done_year", "asset_id"], ignore_index=True)


def delivery_by_class(delivered: pd.DataFrame) -> pd.DataFrame:
    """The table `delivery_by_class`, from the table `delivery`."""
    rows = delivered[delivered["status"] != "not_due"]
    due = rows["status"] != "substituted"
    priced = rows["actual_cost"].notna() & rows["filed_price"].notna()
    parts = rows[
        ["planned_cost", "filed_price", "actual_cost", "planned_benefit", "delivered_benefit"]
    ].assign(
        jobs_due=due,
        jobs_done=rows["status"] == "done",
        jobs_substituted=~due,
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
    return sums.assign(planned_year=jobs["year"].min())


def _first_work(case: FiledCase, assets: pd.DataFrame, work: pd.DataFrame, history: History) -> pd.DataFrame:
    """By asset id, the first work that ended the life which the case knew."""
    installed = work["asset_id"].map(assets.set_index("asset_id")["installed_on"])
    row = work["asset_row"].where(work["asset_row"] >= 0, work["new_asset_row"])
    work = work.assign(
        feeder_id=as_text(history.assets["feeder_id"].iloc[row]).fillna("").array, done_year=work["year"]
    )
    new_units = work.loc[work["action"] == "install", ["done_on", "asset_class", "feeder_id"]].assign(
        nearby=True
    )
    later = pd.merge_asof(
        work[(work["done_on"] >= case.since) & (work["done_on"] > installed)].drop_duplicates("asset_id"),
        new_units,
        on="done_on",
        by=["asset_class", "feeder_id"],
        direction="nearest",
        tolerance=SAME_JOB,
    )
    later["renewed"] = (later["action"] != "retire") | later["nearby"].notna()
    # That a register no longer lists an asset does not show that any work was done.
    vanished = flags(history.assets["retired_by_absence"])[later["asset_row"].to_numpy(np.int64)]
    later = later[later["renewed"] | ~vanished]
    return later.set_index("asset_id")[["done_on", "done_year", "actual_cost", "forced", "renewed"]]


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
            rows["work_not_done"] = _work_not_done(case, delivered, history, name).where(difference.notna())
        rows["major_events"] = np.nan
        if metric is not FAILURES and counting is PLAIN:
            usual = _major_event_share(past[past["whole_year"]], name)
            seen = rows["actual_estimated"] - _column(ordinary, name)
            rows["major_events"] = (seen - usual * rows["filed"]).where(difference.notna())
        rows["rest"] = difference - rows["work_not_done"].fillna(0) - rows["major_events"].fillna(0)
        parts.append(rows.rename_axis("year").reset_index().assign(baseline=case.name, measure=name))
    return pd.concat(parts, ignore_index=True)


def _column(indices: pd.DataFrame, name: str) -> pd.Series:
    """A column that the gridage of an earlier day, or a run with no outages, may lack."""
    return indices.reindex(columns=[name])[name].astype(float)


def _major_event_share(indices: pd.DataFrame, name: str) -> float:
    """The share of an index that major events and excluded outages made over all these years."""
    both = indices.reindex(columns=[name, name + WITHOUT_MAJOR_EVENTS.suffix]).astype(float).dropna()
    return 1 - float(ratio(both.iloc[:, 1].sum(), both.iloc[:, 0].sum(), np.nan))


def _work_not_done(case: FiledCase, delivered: pd.DataFrame, history: History, measure: str) -> pd.Series:
    """By forecast year, what the planned work would have avoided, less what the work that was done avoids.

    A plan's work counts from the start of its year, and work that was done from its day.
    """
    years = case.years["year"].to_numpy()
    shortfall = pd.Series(0.0, years)
    if case.scenario == CURRENT_PRACTICE:  # It promises renewal, and names no assets.
        by_scenario = case.forecast.pivot(index="year", columns="scenario", values=measure)
        shortfall += by_scenario[NO_RENEWAL] - by_scenario[CURRENT_PRACTICE]
    if delivered.empty:
        return shortfall
    # What an asset's own failure has removed is no shortfall of work.
    rows = delivered[~delivered["replaced_on_failure"]]
    for year in years:
        first, end = (pd.Timestamp(day) for day in history.calendar.start_of([year, year + 1]))
        in_place = ((end - rows["done_on"]) / (end - first)).clip(0, 1).fillna(0)
        shortfall[year] += (
            rows[f"avoided_{year}"] * ((rows["planned_year"] <= year) * rows["planned_share"] - in_place)
        ).sum()
    return shortfall
